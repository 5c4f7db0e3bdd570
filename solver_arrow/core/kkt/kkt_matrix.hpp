#pragma once

#include "cost/budget.hpp"
#include "cost/model.hpp"
#include "kkt/matching.hpp"
#include "kkt/passes.hpp"
#include "models/model.hpp"
#include "support/buffer.hpp"

namespace solver_arrow {

/// A model's [P Cᵀ; C 0] with its scaling. Vectors are in the slots of the back end's layout.
class KktMatrix {
public:
    /// It keeps a reference to the model.
    KktMatrix(Model& model, Isa isa);

    Backend& backend() { return backend_; }
    const Layout& layout() const { return layout_; }

    /// Takes the problem's values, and chooses their scaling, unless it is to be kept and still
    /// suits them.
    void load(bool keep_scaling);

    /// Trades that scaling for the one of Matching, until the next load(). Changes nothing
    /// if the budget runs out first.
    void match(Budget& budget, const Costs& costs);
    bool is_matched() const { return matched_; }

    /// The largest entry of the scaled P.
    double curvature() const { return curvature_; }

    /// How many more variables have curvature than the equalities need, and so about how many
    /// bounds can be active. If negative, the cost is linear along some of the equalities, and only
    /// bounds make the solution unique. Variables outside all equalities, like slacks, do not
    /// count.
    int freedom() const { return freedom_; }

    /// On the nodes: both triangles, without the diagonal and without values.
    const SparseMatrix& pattern() const { return pattern_; }

    /// Counts the changes of the values.
    std::uint64_t version() const { return version_; }

    /// visit(slot, value) for the entries off the diagonal.
    template <class Visit>
    void for_each_in_column(Index slot, Visit&& visit) const {
        const Index node = layout_.node_at[slot];
        for (Index k = pattern_.start[node]; k < pattern_.start[node + 1]; ++k) {
            const Index other = layout_.slot_of[pattern_.index[k]];
            visit(other, model_.value(pattern_.entry[k]) * scale[slot] * scale[other]);
        }
    }

    template <class Test>
    bool all_neighbours(Index slot, Test&& test) const {
        return std::ranges::all_of(pattern_.column(layout_.node_at[slot]),
                                   [&](Index node) { return test(layout_.slot_of[node]); });
    }

private:
    void apply_scale();

    Model& model_;
    const Reduction& reduction_;
    const ScalingPasses& passes_;
    const KktPattern& pattern_;
    Backend& backend_;
    const Layout& layout_;

public:
    Buffer diagonal;              ///< Of P.
    Buffer scale, inverse_scale;  ///< The user's unknown is scale times ours: a power of two.

private:
    Matching matching_;
    Buffer is_tied_;  // 1 for the variables in equalities.
    int equalities_ = 0, freedom_ = 0;
    double curvature_ = 0;
    bool matched_ = false;
    std::uint64_t version_ = 0;
};

}  // namespace solver_arrow
