#pragma once

#include "active/pivoting.hpp"

namespace solver_arrow {

/// Solves the QP exactly from a guess of its active bounds: it solves their equations, checks the
/// signs, and corrects the bounds, all within a budget. It finishes the interior-point method, and
/// serves warm starts.
class ActiveSet {
public:
    ActiveSet(const ScaledProblem& problem, KktSystem& kkt, const Settings& settings);

    /// Write the guess here: the unknowns, and -1, 0 or 1 for each slot's active bound.
    double* unknowns() { return equations_.unknowns; }
    double* working_set() { return equations_.working_set; }
    const ActivePasses& passes() const { return equations_.passes; }

    using Cancelled = std::function<bool()>;
    struct Trial {
        double budget;         ///< For the corrections, in the unit of Costs.
        double most_at_first;  ///< It gives up at once if the first wrong bounds would cost more.
        double unit;           ///< The size of multipliers over that of variables.
        bool keep_factor;
        bool lenient;  ///< No other scaling would do better: see Equations::hold.
    };
    enum class Outcome {
        solved,
        gave_up,   ///< The guess was too far off, or there is no solution.
        stalled,   ///< The equations could not be solved.
        in_doubt,  ///< The bounds seem to contradict each other by a hair. A lenient try can tell.
    };
    Outcome solve(const Trial& trial, const Cancelled& cancelled);

    /// What it would cost to correct this many bounds.
    double price(double sides) const { return pivoting_.price(sides, 0); }
    /// The same with the widest vectors.
    double least_price(double sides) const { return pivoting_.price(sides, 0, kMostLanes); }

    /// Once solved, the multipliers of the variables' bounds.
    const double* net() const { return equations_.output; }
    const Totals& totals() const { return totals_; }

    /// Factorises for the bounds of a solution that was found in another way.
    void adopt_working_set(double unit);

    /// Solves the equations of the latest bounds for other right sides, and for other values of the
    /// fixed variables, given in unknowns(). False if they have no solution.
    double* right() { return equations_.right; }
    bool solve_equations();

private:
    void choose_weights(double unit, bool bold);
    /// Whether the factor at hand can serve the guess.
    bool follow_working_set();
    bool factor(const Cancelled& cancelled);
    bool correct_working_set(int wrong, Sizes margin, const Cancelled& cancelled);

    const Costs& costs_;
    const bool rows_are_factorised_;
    SchurSystem system_;
    Equations equations_;
    Pivoting pivoting_;
    Weights weights_{};
    Totals totals_{};
    double unit_ = 1, budget_ = 0;
    /// Whether refinement has been seen to converge fast with the factor at hand.
    bool is_fast_ = false;
    int fewest_wrong_ = 0;
    /// What the switched slots have cost since the factorisation.
    double rent_ = 0;
};

}  // namespace solver_arrow
