#pragma once

#include "models/stagewise_qp.hpp"
#include "problem/convexity.hpp"
#include "solve/method.hpp"

namespace solver_arrow {

/// Solves the full problem on the cheaper of the two back ends. The arrow Cholesky takes over where
/// the Riccati recursion gives no answer, and only the recursion takes an indefinite cost.
class Direct {
public:
    Direct(Problem& problem, const Settings& settings, Budget& budget, Curvature curvature);

    /// Call once the problem has these values.
    void load(const Changes& changes, Curvature curvature);
    /// As in Method, and `non_convex` if the cost is so on the dynamics.
    Result& solve(const std::optional<WarmStart>& guess);
    Result& judge(const Proposal& proposal) { return (latest_ = first_)->judge(proposal); }

    /// Null unless the problem has stages.
    const StagePlan* stages() const { return stages_ ? &*stages_ : nullptr; }
    const Reduction& reduction() const { return pattern_.reduction; }
    /// Makes the recursion the usual back end, or no longer.
    void prefer_riccati(bool prefers);

    /// The method that a solve starts on, and the one that ended the latest.
    const Method& first() const { return *first_; }
    Method& latest() const { return *latest_; }
    bool is_riccati(const Method& method) const { return &method == riccati_.get(); }
    /// The model that takes blocks, if the recursion is the usual back end.
    StagewiseQp* stagewise() const { return prefers_riccati_ ? stagewise_ : nullptr; }
    /// Those that a solve may overwrite. Either may be null.
    std::array<const Point*, 2> results() const {
        return {cholesky_ ? &cholesky_->result() : nullptr,
                riccati_ ? &riccati_->result() : nullptr};
    }

private:
    /// These set a method up at its first use, and bring its values up to date. Null if it does not
    /// fit in memory_limit, or does not take the problem.
    Method* cholesky();
    Method* riccati();
    void set_up_cholesky();
    void set_up_riccati();
    bool riccati_is_cheaper();
    void choose_first();

    Problem& problem_;
    const Settings& settings_;
    Budget& budget_;
    Curvature curvature_;
    KktPattern pattern_;
    std::optional<StagePlan> stages_;
    std::unique_ptr<Method> cholesky_, riccati_;
    StagewiseQp* stagewise_ = nullptr;
    Method *first_ = nullptr, *latest_ = nullptr;
    bool prefers_riccati_ = false, cholesky_fits_ = true, is_convex_ = true;
};

}  // namespace solver_arrow
