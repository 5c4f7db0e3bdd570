// Solves with a factor for several right-hand sides at once, a lane of a vector each. The factor is
// read once for all of them, and no sum crosses lanes, so a batch costs less than two single
// solves.
#pragma once

#include "kernels/panel_kernels.hpp"

namespace solver_arrow {

inline constexpr int kMostLanes = 8;

/// A batch holds `lanes` values for one slot after another.
struct BatchKernels {
    int lanes;
    /// x = D⁻¹ x on some tiles.
    void (*divide)(const FactorView&, int begin, int end, double* x);
    /// x = L⁻¹ (x - C x) on the panels' rows.
    void (*forward)(const FactorView&, int begin, int end, double* x);
    /// x = L⁻ᵀ x on the panels' rows, and x -= D⁻¹ Cᵀ x on the columns of C.
    void (*backward)(const FactorView&, int begin, int end, double* x);
    /// Writes each lane, times `factor`, to a vector of its own, and clears the batch.
    void (*unpack)(double* x, const double* factor, int slots, double* const* vectors);

    static const BatchKernels avx512, avx2, sse, portable;
};

}  // namespace solver_arrow
