// The seam between the algorithms and the linear algebra.
#pragma once

#include <functional>

#include "cost/model.hpp"
#include "factor/layout.hpp"
#include "kernels/batch_kernels.hpp"
#include "support/team.hpp"

namespace solver_arrow {

/// What a back end may add to the diagonal to keep its pivots away from zero: ρ for a variable,
/// and -δ for a row.
struct Proximal {
    double rho = 0, delta = 0;

    bool operator==(const Proximal&) const = default;
};

/// Factorises, solves and multiplies with K = diag(d) + [P Cᵀ; C 0], where P lacks its diagonal.
///
/// A Model gives it the values. Vectors are in the slots of layout(), where padding counts as an
/// equality without entries. Nothing allocates once the first values are in.
class Backend {
public:
    virtual ~Backend() = default;

    virtual const Structure& structure() const = 0;
    virtual const Layout& layout() const = 0;
    virtual Team& team() = 0;
    virtual Costs costs() const = 0;

    /// For values that are just in: powers of two that bring the entries of K near 1 or below,
    /// where P has this diagonal. With `keep`, the last ones may stay if they still suit the
    /// values.
    virtual void choose_scale(const double* diagonal, bool keep, double* scale) = 0;
    /// K = diag(scale) K diag(scale). Call it once for each load of the values.
    virtual void set_scale(const double* scale) = 0;
    /// False if these values lack a form that set-up found. Nothing below may then be called.
    virtual bool takes_values() const { return true; }

    /// False if a pivot has the wrong sign. A diagonal entry of kFixed in size fixes its unknown.
    /// Where a back end uses a smaller one instead, it writes that to `diagonal`. A long
    /// factorisation asks `cancelled` now and then, and is void if it says so.
    virtual bool factor(double* diagonal, Proximal proximal,
                        const std::function<bool()>& cancelled) = 0;
    /// Whether it eliminates the dynamics exactly, and so needs proximal terms only now and then.
    virtual bool is_recursion() const { return false; }
    /// Whether the latest factor is that of K itself, with all its pivots far from zero.
    virtual bool is_exact() const = 0;
    /// Such rows cost the factor as many digits as δ is small.
    virtual bool eliminates_rows_first() const = 0;

    /// Overwrites the right-hand side with the solution.
    virtual void solve(double* x) = 0;
    /// Solves for a batch (see BatchKernels), writes each solution times `factor` to a vector of
    /// its own, and clears the batch. `first` is the least first_step() of its nonzeros.
    virtual void solve_batch(double* batch, Index first, const double* factor,
                             double* const* solutions) = 0;
    /// Where the first sweep of a solve meets the slot.
    virtual Index first_step(Index slot) const = 0;
    virtual int batch_size() const = 0;

    /// y += K x and y += |K| x, off the diagonal.
    virtual void add_product(const double* x, double* y) = 0;
    virtual void add_size_product(const double* x, double* y) = 0;
    /// With u = x + y split into variables and multipliers, adds Px to `cost` and Cᵀy to `coupled`
    /// in the slots of the variables. In those of the rows the two gain Cx between them.
    virtual void add_products(const double* u, const double* x, const double* y, double* cost,
                              double* coupled) = 0;
};

}  // namespace solver_arrow
