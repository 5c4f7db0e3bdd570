#pragma once

#include <cstdint>

namespace solver_arrow {

/// What an unknown of the KKT matrix stands for. Variables have positive pivots and rows negative
/// ones. All equalities share one diagonal value, so what they add to Ψ can be cached.
enum class Node : std::uint8_t { variable, equality, inequality };

}  // namespace solver_arrow
