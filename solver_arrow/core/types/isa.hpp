#pragma once

#include <string_view>
#include <vector>

namespace solver_arrow {

/// An instruction set that the kernels are built for.
enum class Isa { automatic, avx512, avx2, sse, portable };

/// The instruction sets that this build has and this processor runs, best first.
std::vector<Isa> available_isas();

/// The best set for `automatic`, else `wanted`. Throws std::invalid_argument if it cannot run.
Isa resolve(Isa wanted);

std::string_view name_of(Isa isa);

/// Throws std::invalid_argument for an unknown name.
Isa isa_named(std::string_view name);

/// The rate of multiply-adds on registers that this core sustains, in FLOP/s.
double fma_peak(Isa isa);

}  // namespace solver_arrow
