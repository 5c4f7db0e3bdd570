#include "kernels/dispatch.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "kernels/panel_kernels.hpp"
#include "support/message.hpp"
#include "support/stopwatch.hpp"

namespace solver_arrow {
namespace {

constexpr std::array<std::string_view, 5> kNames{"auto", "avx512", "avx2", "sse", "portable"};

}  // namespace

std::vector<Isa> available_isas() {
    std::vector<Isa> isas;
#if defined(ARROW_X86)
    const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#if defined(ARROW_EMULATE_AVX512)
    const bool avx512 = true;
#else
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl");
#endif
    if (avx2 && avx512) isas.push_back(Isa::avx512);
    if (avx2) isas.push_back(Isa::avx2);
    if (__builtin_cpu_supports("sse4.1")) isas.push_back(Isa::sse);
#endif
    isas.push_back(Isa::portable);
    return isas;
}

std::string_view name_of(Isa isa) { return kNames[static_cast<int>(isa)]; }

Isa isa_named(std::string_view name) {
    const auto found = std::ranges::find(kNames, name);
    if (found == kNames.end()) {
        reject("isa must be 'auto', 'avx512', 'avx2', 'sse' or 'portable', not '", name, "'");
    }
    return static_cast<Isa>(found - kNames.begin());
}

Isa resolve(Isa wanted) {
    static const std::vector<Isa> isas = available_isas();
    if (wanted == Isa::automatic) return isas.front();
    if (std::ranges::find(isas, wanted) != isas.end()) return wanted;
    std::string names;
    for (Isa isa : isas) names += message(names.empty() ? "" : ", ", name_of(isa));
    reject("isa '", name_of(wanted), "' is not available on this CPU, which runs: ", names);
}

double fma_peak(Isa isa) {
    const PanelKernels& kernels = built_for<PanelKernels>(isa);
    double best = 0;
    for (int burst = 0; burst < 30; ++burst) {
        double sink = 1;
        const Stopwatch watch;
        const double flops = kernels.burn(500'000, &sink);
        best = std::max(best, flops / watch.seconds());
    }
    return best;
}

}  // namespace solver_arrow
