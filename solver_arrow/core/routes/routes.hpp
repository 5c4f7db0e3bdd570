#pragma once

#include "condensing/condensing.hpp"
#include "routes/direct.hpp"
#include "routes/fallback.hpp"

namespace solver_arrow {

/// The two routes to an answer, under one budget: the condensed problem where that is cheaper, and
/// the full one otherwise, or where the first gives no clear answer.
class Routes {
public:
    Routes(Problem& problem, const Settings& settings, Curvature curvature);

    void load(const Changes& changes, Curvature curvature);
    Result& solve(const std::optional<WarmStart>& guess, const Monitor& monitor);

    StagewiseQp* stagewise() const { return direct_.stagewise(); }

    /// The method that has the latest solution.
    Method& latest() const { return direct_.latest(); }
    Structure structure() const {
        return condensing_ ? condensing_->structure() : direct_.first().structure();
    }

private:
    void consider_condensing(const Problem& problem, const Settings& settings);
    Result& solve_on_some_route(const std::optional<WarmStart>& guess);

    Budget budget_;
    Fallback fallback_;
    Direct direct_;
    std::unique_ptr<Condensing> condensing_;
};

}  // namespace solver_arrow
