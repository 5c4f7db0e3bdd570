// Iterative refinement of K w = r, on the factor of a nearby matrix M.
//
// A plain step is w += M⁻¹(r - K w). Where that gains little, as when the proximal terms of M hold
// back nearly dependent rows, the generalised conjugate residual method (GCR) takes over, with M as
// its preconditioner. If that gains nothing either, r lies outside the range of K.
#pragma once

#include "active/equations.hpp"

namespace solver_arrow {

enum class Refinement {
    converged,
    stalled,       ///< The rounds or the budget ran out, or the numbers overflowed.
    inconsistent,  ///< No change reduces the residual, or only one that inflates the multipliers.
};

class Refiner {
public:
    explicit Refiner(Equations& equations);

    /// Leaves the equations measured. `before` is their error before the latest plain step.
    Refinement refine(double before);

private:
    /// The largest residual, times its weight if there are any.
    double largest(const double* weight = nullptr) const;
    /// Writes the change that minimises the weighted residual. False if the budget is spent.
    bool minimise_residual(const double* weight, double* change);

    Equations& eq_;
    const int slots_;
    Scratch memory_;
};

}  // namespace solver_arrow
