// The element-wise work of the active-set method, built for each instruction set.
//
// Slot i has an unknown w and an equation, (K w)_i = right_i. One of the two is prescribed, and the
// other is the slot's *output*:
//
//                      prescribed       output
//     free variable    the equation     w, its value
//     fixed variable    w, at a bound     (K w)_i - right_i, minus its multiplier
//     free row         the equation     w, its multiplier         (an equality, or at a bound)
//     fixed row         w = 0            (K w)_i, its value        (an inactive inequality)
//
// The point is optimal when the free equations hold and each output lies within [low, high].
#pragma once

#include "kernels/sizes.hpp"

namespace solver_arrow {

struct ActiveView {
    int slots;  ///< A multiple of eight, like every length here.
    const double *is_variable, *is_inequality, *scale, *inverse_scale, *cost_diagonal, *target;
    const double *bound[2], *present[2];
    double* working_set;  ///< -1 at the lower bound, 1 at the upper one, else 0.
    double *fixed, *right, *low, *high;
    double *unknowns, *output, *residual;
    double* leeway;  ///< By how much rounding may put an output out of bounds.
};

struct Balance {
    Sizes residual, size;
    double multiplier;  ///< The largest, which unlike the sizes does not depend on the origin.
    double gradient;    ///< The largest term of the cost's gradient, as far as P's diagonal shows.
};

/// Beyond the rounding of its terms, an equation may miss by `least` plus `share` of those terms.
/// The last stays within `most`, and both within `cap` in the user's units.
struct Allowance {
    Sizes least;
    double share;
    Sizes most;
    double cap;
    double absolute;  ///< What a row or a bound may miss by in any case, in the user's units.
};

struct Violations {
    int count;
    int worst;  ///< A slot; -1 if there is none.
};

/// What the latest residual says of the point, in the user's units.
struct Totals {
    Sizes residual;
    double largest_net;  ///< Of the variables' bounds.
    double gap, objective;
    double terms;  ///< The sizes of those that make up the objective.
    bool clipped;  ///< Then the point has moved since, and the rest is void.
};

/// The diagonal of a SchurSystem.
struct DiagonalView {
    int slots;
    const double *is_variable, *cost_diagonal, *fixed;
    double rho, switched_delta;
    double* own;  ///< For the fixed slots, should they be freed.
    double* diagonal;
};

struct ActivePasses {
    void (*set_diagonal)(const DiagonalView&);
    /// The factors that turn a solution for this diagonal into outputs.
    void (*set_outputs)(double* to_output, const double* fixed, const double* diagonal, int length);
    /// Turns net multipliers into the working set of those that are above `least` in size.
    void (*press_on_bounds)(double* net, const double* has_lower, const double* has_upper,
                            double least, int length);
    /// Sets fixed, right, low, high and the prescribed unknowns from `working_set`.
    void (*apply_working_set)(const ActiveView&);
    /// residual = diag(P) w, to which the rest of K w is then added.
    void (*begin_product)(const ActiveView&);
    /// From K w in `residual`, the outputs and the residual.
    Balance (*balance)(const ActiveView&);
    /// sizes = |w|, and `leeway` gets the terms of each equation that are not off the diagonal.
    void (*begin_terms)(const ActiveView&, double* sizes);
    /// From the terms in `leeway`, the leeway and what each equation is allowed. True if all hold.
    bool (*weigh)(const ActiveView&, const Allowance&, double* allowed);
    /// output += change, and the free unknowns follow. Returns the size of the change.
    Sizes (*add_change)(const ActiveView&, const double* change);
    /// Outputs out of bounds by more than their leeway and the margin.
    Violations (*violations)(const ActiveView&, Sizes margin);
    /// Adds to a list of slots, most wrong first, those nearest to switching whose `skip` is
    /// negative. Returns its new size, at most `room`. The first slot keeps its place.
    int (*nearest_to_switching)(const ActiveView&, const int* skip, int* list, int room);
    /// Takes the free unknowns from the outputs.
    void (*keep_outputs)(const ActiveView&);
    /// The same within their bounds. The outputs become the net multipliers of the variables.
    Totals (*round_off)(const ActiveView&);

    /// y = start + Σ weights[k] vectors[k]. Without a start, from zero.
    void (*combine)(double* y, const double* start, const double* const* vectors,
                    const double* weights, int count, int length);
    /// rows[k] += factor u[k] u
    void (*add_outer_product)(double* const* rows, int count, const double* u, double factor,
                              int length);
    void (*multiply)(double* y, const double* factors, int length);
    double (*largest)(const double* x, int length);
    /// Lists where a and b differ, and returns how often. Without b, where a is not zero.
    int (*differences)(const double* a, const double* b, int length, int* list);

    static const ActivePasses avx512, avx2, sse, portable;
};

}  // namespace solver_arrow
