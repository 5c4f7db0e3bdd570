// The element-wise work on the user's own vectors, built for each instruction set. These vectors
// have any length and alignment.
#pragma once

namespace solver_arrow {

/// What some values, each between two bounds and with a multiplier, add to the conditions.
struct BoundSums {
    double violation;  ///< The largest.
    double value;      ///< The largest that has a bound.
    double support;    ///< Σ multiplier × the bound that it presses on
};

struct GradientSums {
    double residual, term;  ///< The largest.
    double xPx, cx;
    double everything;  ///< Not finite if any term is not.
};

/// Where new values differ from the old ones, as long as that is in few places.
struct Differences {
    int* places;
    int room, count;  ///< A count beyond the room means many.
};

struct BoundsView {
    const double *lower, *upper;
};

struct NewBounds {
    bool valid;
    bool same_equal, same_absent;  ///< Whether the same pairs of bounds are equal, and both absent.
};

struct UserPasses {
    bool (*all_finite)(const double* values, int length);
    /// NaN is not.
    bool (*all_between)(const double* values, BoundsView, int length);
    /// Copies new values, and lists `first` plus each position that changes. False unless finite.
    bool (*take_values)(const double* given, const double* old, double* to, int length, int first,
                        Differences&);
    /// The same for pairs of bounds, which become infinite from `infinite_from` on.
    NewBounds (*take_bounds)(BoundsView given, BoundsView old, double* lower, double* upper,
                             double infinite_from, int length, int first, Differences&);
    BoundSums (*bounds)(const double* value, const double* multiplier, const double* lower,
                        const double* upper, int length);
    /// For Px + c + Aᵀy + Gᵀz + z_box, given these five terms.
    GradientSums (*gradient)(const double* x, const double* const (&terms)[5], int length);

    static const UserPasses avx512, avx2, sse, portable;
};

}  // namespace solver_arrow
