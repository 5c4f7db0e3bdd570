#pragma once

namespace solver_arrow {

/// The size of a factorisation.
struct Cost {
    double flops = 0;
    double entries = 0;
    double pivots = 0;
    double handicap = 0;  ///< Time that the counts do not show.

    /// potrf, trsm and syrk on a diagonal block with rows below it.
    static Cost of_block(double size, double below) {
        return {size * size * size / 3 + below * size * size + below * below * size,
                size * (size + 1) / 2 + below * size, size};
    }

    Cost& operator+=(const Cost& other) {
        flops += other.flops;
        entries += other.entries;
        pivots += other.pivots;
        handicap += other.handicap;
        return *this;
    }

    /// The time of one iteration, counted in flops of the fast kernels. Each of four triangular
    /// sweeps reads every entry at a third of their speed, and each pivot stalls the pipeline.
    double time() const { return flops + kTimePerEntry * entries + 500 * pivots + handicap; }

    static constexpr double kTimePerEntry = 24;
};

}  // namespace solver_arrow
