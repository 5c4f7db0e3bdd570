// The element-wise work on the user's own vectors, built for each instruction set. These vectors
// have any length and alignment.
#pragma once

namespace solver_arrow {

/// What some values, each between two sides and with a multiplier, add to the conditions.
struct SideSums {
    double violation;  ///< The largest.
    double value;      ///< The largest that has a side.
    double support;    ///< Σ multiplier × the side that it presses on
};

struct GradientSums {
    double residual, term;  ///< The largest.
    double xPx, cx;
    double everything;  ///< Not finite if any term is not.
};

struct UserPasses {
    SideSums (*sides)(const double* value, const double* multiplier, const double* lower,
                      const double* upper, int length);
    /// For Px + c + Aᵀy + Gᵀz + z_box, given these five terms.
    GradientSums (*gradient)(const double* x, const double* const (&terms)[5], int length);

    static const UserPasses avx512, avx2, sse, portable;
};

}  // namespace solver_arrow
