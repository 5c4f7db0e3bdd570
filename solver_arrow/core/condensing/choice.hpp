#pragma once

#include "models/kkt_pattern.hpp"
#include "riccati/stage_plan.hpp"

namespace solver_arrow {

/// Groups of `length` stages keep only the states at their start. The last stage starts none.
inline bool starts_group(Index stage, Index stages, int length) {
    return stage % length == 0 && (stage == 0 || stage + 1 < stages);
}

/// The cost model's view of condensing a problem, which follows from its sizes alone.
class CondensingChoice {
public:
    /// `full` are the costs without condensing.
    CondensingChoice(const Problem& problem, const Reduction& reduction, const StagePlan& plan,
                     const Costs& full);

    static constexpr int kLongest = 128;

    /// The cheapest length of a group up to `most`, for matrices that stay. Zero if none pays.
    int best_length(int most = kLongest) const;
    /// Whether groups of this length pay, if their problem has these costs.
    bool pays(int length, const Costs& condensed, bool has_new_matrices) const;

private:
    /// What a stage brings to the condensed problem.
    struct Extent {
        double states, inputs;
        double bounded_states = 0, rows = 0;
        double entries;  ///< Those that the two sweeps read.
    };
    struct Estimate {
        Costs solving;
        double forming;
    };

    Estimate estimate(int length) const;
    double cost(int length, const Costs& condensed, bool has_new_matrices) const;

    std::vector<Extent> extents_;
    double slacks_ = 0, sweeps_;
    double factorizations_;  // In a typical solve, if the matrices stay.
    Costs full_;
};

}  // namespace solver_arrow
