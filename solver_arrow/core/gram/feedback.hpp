// The optimum of a controller's QP without its limits, as a feedback law.
//
// This is the Riccati recursion, one variable at a time, so it needs no stages. From the last
// variable back, each is written in terms of earlier ones,
//
//     x_j = e_j − Σ law_ji x_i,
//
// a state by its equality and an input by minimising over it, and is then substituted into the
// cost. An input that deviates from its law by v_j / √pivot_j adds v_j² / 2 to the cost. Such a
// deviation meets the feedback of all later inputs, so it decays on an unstable plant too.
#pragma once

#include <functional>
#include <span>

#include "gram/kernel.hpp"
#include "gram/roles.hpp"
#include "gram/sparse_rows.hpp"
#include "problem/problem.hpp"
#include "support/buffer.hpp"

namespace solver_arrow::gram {

class Feedback {
public:
    /// Throws Unsuitable unless the cost is strictly convex in each input, or does not contain it.
    Feedback(const Problem& qp, const Roles& roles, const Kernel& kernel);

    /// The inputs, in the order of time: entry k of v belongs to the k-th.
    const std::vector<Index>& inputs() const { return inputs_; }
    /// Those that the cost does not contain. They count as if they had a weight of 1.
    const std::vector<Index>& idle_inputs() const { return idle_; }
    std::size_t entries() const { return law_.value.size(); }

    /// The optimum for the linear cost `c`, which is overwritten. `x` holds the fixed variables.
    /// `y` gets the multipliers of the equalities, unless it is empty. `adjust` may change each
    /// variable as soon as it is found, and the later ones then follow their law from there.
    void solve(std::span<double> c, std::span<const double> b, std::span<double> x,
               std::span<double> y, const std::function<void(Index)>& adjust = {}) const;

    /// The same for many deviations at once. `table` has a row of `width` for each variable, which
    /// holds the value of a fixed one, the v of an input, and else zeros.
    void propagate(Buffer& table, int width) const;

private:
    struct Step {
        Index variable, equality;  // An input has none.
        double pivot, coefficient;
    };

    const Kernel& kernel_;
    std::vector<Step> steps_;  // From the last variable back.
    SparseRows law_,
        coupling_;  // For each step. The cost's terms between a state and earlier ones.
    std::vector<Index> inputs_, idle_;
};

}  // namespace solver_arrow::gram
