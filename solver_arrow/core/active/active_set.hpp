#pragma once

#include "active/pivoting.hpp"
#include "active/refiner.hpp"

namespace solver_arrow {

/// Solves the QP exactly from a guess of its working set:
///
///     repeat   solve the equations of the working set
///              if each bound holds and each multiplier has its sign, that point is optimal
///              else correct the working set, by dual pivots or all at once
///
/// It serves warm starts, solves many cold problems alone, and polishes interior points.
///
/// Invariant: a solution's multipliers have not grown along dependent rows. Either they are not
/// much larger than they need to be, or they were solved for from zero, which gives those of least
/// norm.
class ActiveSet {
public:
    ActiveSet(const ScaledProblem& problem, KktSystem& kkt, const Settings& settings);

    /// Write the guess here: the unknowns, and -1, 0 or 1 for each slot's active bound.
    double* unknowns() { return equations_.unknowns; }
    double* working_set() { return equations_.working_set; }
    const ActivePasses& passes() const { return equations_.passes; }

    /// Costs are in interior-point iterations.
    struct Trial {
        double allowance;                  ///< What the corrections may cost before it gives up.
        double unit = 1;                   ///< The size of multipliers over that of variables.
        double most_at_first = kInfinity;  ///< The same for the first wrong bounds alone.
        bool keep_factor = false;
        bool trust_scaling = false;  ///< No other scaling would do better.
        bool is_polishing = false;   ///< The multipliers are an interior point's, not a caller's.
    };
    enum class Outcome {
        solved,
        gave_up,  ///< The guess was too far off, there is no solution, or the budget is spent.
        stalled,  ///< The equations could not be solved.
        /// The bounds seem to contradict each other by a hair. Bad units can look the same, as in
        /// integrators with tiny steps, so only a trusted scaling can tell.
        in_doubt,
    };
    Outcome solve(const Trial& trial);

    /// Whether the guess, which another factor has solved for, is the solution as it stands.
    bool confirm();

    /// Whether the latest try came as far as a point, which unknowns() and net() then hold.
    bool has_point() const { return has_point_; }
    /// The multipliers of the variables' bounds.
    const double* net() const { return equations_.output; }
    /// What the residual of a solution says of it.
    const Totals& totals() const { return totals_; }

    /// Factorises for the working set of a solution that was found in another way.
    void adopt_working_set(double unit);

    /// Solves the equations of the latest working set for another right side, and for other values
    /// of the fixed variables, given in unknowns(). False if they have no solution.
    double* right() { return equations_.right; }
    bool solve_equations();

private:
    Outcome iterate(const Trial& trial, bool from_zero);
    /// Refines the solution of the working set. Nothing if that has changed the set or its factor.
    std::optional<Outcome> refine(double before, bool trust_scaling);
    bool correct_working_set(int wrong, Sizes margin);
    int count_wrong(Sizes margin) { return passes().violations(equations_, margin).count; }

    void choose_weights(double unit, bool bold);
    bool reuse_factor();
    bool factor();

    KktSystem& kkt_;
    const Costs& costs_;
    SchurSystem system_;
    Equations equations_;
    Refiner refiner_;
    Pivoting pivoting_;
    Weights weights_{};
    Totals totals_{};
    double unit_ = 1;
    double allowance_ = 0;  ///< What is left of the trial's, in the unit of Costs.
    double schur_cost_ =
        0;  ///< What the Schur complement and slow refinement have cost this factor.
    int fewest_wrong_ = 0;
    bool has_point_ = false;
};

}  // namespace solver_arrow
