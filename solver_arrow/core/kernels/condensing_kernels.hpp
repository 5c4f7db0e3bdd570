// The two sweeps of condensing, over the stages of stages.hpp from `begin` to before `end`.
//
// Their vectors hold one window after another, each padded to whole quads, so a carried input
// stands in them twice. The pointers are to the window of `begin`. Nothing is scaled.
#pragma once

#include "kernels/stages.hpp"

namespace solver_arrow {

/// Forming a condensed problem takes this many of its columns through each sweep.
inline constexpr int kColumnsInSweep = 4;

struct CondensingKernels {
    /// For some vectors, which lie `apart`.
    struct Sweeps {
        /// Forwards, s⁺ += F w.
        void (*simulate)(const StagesView&, int begin, int end, double* w, int apart);
        /// Backwards, g += (H + diag(weights)) w + Fᵀg⁺, where g⁺ is the next window's g of s.
        void (*pull_back)(const StagesView&, int begin, int end, const double* w, double* g,
                          int apart);
    };
    Sweeps one, columns;

    static const CondensingKernels avx512, avx2, sse, portable;
};

}  // namespace solver_arrow
