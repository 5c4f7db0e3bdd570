#pragma once

#include "active/schur_system.hpp"

namespace solver_arrow {

/// A point with its active bounds, and the equations that they make. It solves them without the
/// proximal terms and down to rounding, by refinement on a SchurSystem.
class Equations : public ActiveView {
public:
    Equations(const ScaledProblem& problem, KktSystem& kkt, SchurSystem& system,
              const Settings& settings);
    Equations(const Equations&) = delete;

    /// Call when `working_set` and `unknowns` hold a new guess, or the problem has changed.
    void begin();
    /// Call when `right` and the fixed variables' `unknowns` are new, and no output has bounds.
    void begin_unbounded();

    /// Brings the outputs and the residual up to date with the unknowns. Returns the largest
    /// residual as a share of the point's size.
    double measure();

    enum class Care {
        /// Each equation holds to the rounding of its own terms. That test does not depend on
        /// units, and a far origin loosens it only as much as it blurs the data.
        rounding,
        /// For a factor that converges fast, so that errors are not much above residuals: far
        /// below the tolerance in its own terms, in the user's units and beside the multipliers.
        tolerance,
        /// Among dependent equations rounding spreads: each may miss by that of the largest.
        spread,
        /// Bounds that cannot all hold may miss by a share of their own terms that is too small
        /// for a proof of infeasibility.
        contradiction,
    };
    bool hold(Care care);

    /// Moves the outputs by one solve with the factor. Returns the size of the move.
    Sizes refine();

    /// The same by a Krylov method, which also removes what the proximal terms hold back.
    Sizes accelerate();
    /// Whether a move dwarfs the multipliers of the latest measure.
    bool is_boundless(Sizes move) const;

    /// Clips what the leeway let pass, and turns the outputs into the variables' net multipliers.
    Totals round_off() { return passes.round_off(*this); }

    const ActivePasses& passes;

private:
    Floor floor_for(Care care) const;

    KktSystem& kkt_;
    SchurSystem& system_;
    const double tolerance_;
    Buffer storage_;
    double* work_;
    Scratch krylov_;
    Sizes size_{};
    double error_ = 0, multiplier_ = 0;
    bool fresh_ = true;
};

}  // namespace solver_arrow
