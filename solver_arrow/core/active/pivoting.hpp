#pragma once

#include "active/equations.hpp"

namespace solver_arrow {

/// Corrects the active bounds one at a time, by the dual method of Goldfarb and Idnani (1983), on
/// the columns of a SchurSystem. It moves the outputs and the bounds, and factorises nothing.
class Pivoting {
public:
    Pivoting(Equations& equations, SchurSystem& system, const Costs& costs, Budget& budget);

    enum class End {
        optimal,
        paused,    ///< After the number of pivots that was asked for.
        costly,    ///< The allowance or the Schur complement is used up, or that has lost its
                   ///< accuracy.
        conflict,  ///< A violated bound contradicts the active ones.
    };

    /// Switches the system's slots to the bounds of the equations. False if that costs too much.
    bool follow_working_set(double allowance);

    /// Pivots until no output is out of bounds by more than the margin.
    End run(Sizes margin, double& allowance, double most_pivots);

    /// Bounds that are dependent, and contradict each other by a little, leave a residual that each
    /// refinement only adds to their multipliers. This skips ahead to where the first reaches zero,
    /// and releases its bound. False if none does before the multipliers inflate.
    bool release_dependent(double& allowance);

    /// Releases every bound whose multiplier is wrong and activates every violated one, without
    /// telling the system.
    void switch_all(Sizes margin);

    /// What this many pivots would cost, with some slots switched already.
    double cost(double pivots, int switched) const {
        return costs_.pivots(pivots, switched, system_.batch_size());
    }

private:
    End release(Index slot, bool move);
    End activate(Index slot);
    Index worst_multiplier(double margin) const;
    /// The worst bound of its kind among those with a column, unless that is far less wrong.
    Index with_column_or(Index worst, double margin);
    /// The active bound whose multiplier first reaches zero along the response, within `step`.
    Index blocker(double sign, double& step) const;
    bool can_probe(Index slot);
    void list_differences(const double* a, const double* b, std::vector<Index>& list);
    void set_side(Index slot, double side);
    void move_outputs(double step);
    double excess(Index slot) const {
        return std::max(eq_.low[slot] - eq_.output[slot], eq_.output[slot] - eq_.high[slot]);
    }

    Equations& eq_;
    SchurSystem& system_;
    const Costs& costs_;
    Budget& budget_;
    Buffer response_;
    std::vector<Index> found_, active_, list_;
    double allowance_ = 0;
};

}  // namespace solver_arrow
