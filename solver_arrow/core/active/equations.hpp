#pragma once

#include "active/schur_system.hpp"

namespace solver_arrow {

/// A point with its working set, and the optimality conditions that they make:
///
///     P x + c + Cᵀy = 0 for the free variables,     C x = its bound for the active rows.
///
/// The factor has proximal terms and these equations do not, so refinement removes them.
///
/// The equations *hold* when each one misses by no more than the rounding of its own terms. That
/// test does not depend on units, and a far origin loosens it only as much as it blurs the data.
class Equations : public ActiveView {
public:
    Equations(const ScaledProblem& problem, KktSystem& kkt, SchurSystem& system,
              const Settings& settings);
    Equations(const Equations&) = delete;

    /// Call when `working_set` and `unknowns` hold a new guess, or the problem has changed.
    void begin();
    /// Call when `right` and the fixed variables' `unknowns` are new, and no output has bounds.
    void begin_unbounded();
    /// Call when pivots have moved the outputs.
    void follow_outputs();
    void note_new_factor() { converges_fast_ = false; }

    /// Brings the outputs and the residual up to date with the unknowns. Returns the largest
    /// residual as a share of the point's size.
    double measure();
    /// The same for unknowns that were set from outside, whatever sizes came before.
    double measure_anew();
    /// The largest measured residual of a row.
    double infeasibility() const { return measured_.residual.primal; }
    /// `is_accurate` says that the errors are not much above the residuals, whatever the factor.
    bool hold(bool is_accurate = false);
    /// Whether they hold but for a contradiction that is too small for a proof of infeasibility.
    bool nearly_hold();
    /// Whether the measured residual is no more than the rounding of the largest terms.
    bool is_at_rounding() const;

    /// For each equation, one over the rounding of its own terms, or else of the largest ones.
    const double* weights(bool componentwise);

    /// x = M⁻¹x, with the factor's matrix M. False if the budget is spent, as in step().
    bool precondition(double* x);
    /// product = K x
    void multiply(const double* x, double* product);
    /// Moves the outputs, and with them the free unknowns.
    void add(const double* change);
    /// One plain step of refinement, from the measured residual.
    bool step();
    /// The size of the latest change.
    Sizes moved() const { return moved_; }
    /// Counts the solves.
    int solves = 0;

    /// Whether the measured multipliers are over `ratio` times the gradient, and mostly cancel
    /// along rows that are dependent, or nearly so. Their rounding would hide any residual.
    /// With `may_be_needed`, those that cancel only nearly do not count.
    bool multipliers_have_grown(double ratio, bool may_be_needed);
    /// How many times a change of the outputs can be added before it inflates the multipliers.
    double room_for(const double* change) const;
    /// Sets them to zero, and measures again.
    double clear_multipliers();

    /// Clips what the leeway let pass, and turns the outputs into the variables' net multipliers.
    Totals round_off() { return passes.round_off(*this); }

    const ActivePasses& passes;

private:
    Allowance rounding() const;
    Allowance contradiction() const;
    bool is_within(const Allowance& allowance);

    KktSystem& kkt_;
    SchurSystem& system_;
    const double tolerance_, drift_;
    Buffer storage_;
    double *work_, *multipliers_;
    Balance measured_{};
    Sizes size_{}, moved_{};
    double error_ = 0;
    int steps_ = 0;  ///< Changes of the unknowns since begin().
    bool has_stepped_ = false, converges_fast_ = false;
};

}  // namespace solver_arrow
