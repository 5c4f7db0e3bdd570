#pragma once

#include "routes/direct.hpp"
#include "routes/fallback.hpp"
#include "states/condensing.hpp"

namespace solver_arrow {

/// The two routes to an answer, under one budget: the condensed problem where that is cheaper, and
/// the full one otherwise, or where the first gives no clear answer.
class Routes {
public:
    Routes(Problem& problem, const Settings& settings, Curvature curvature);

    void load(const Changes& changes, Curvature curvature);
    Result& solve(const std::optional<WarmStart>& guess, const Monitor& monitor);

    StagewiseQp* stagewise() const { return direct_.stagewise(); }

    const Result& result() const {
        return was_direct_ ? direct_.latest().result() : condensing_->result();
    }
    void active_sides(std::span<int> of_rows, std::span<int> of_variables) {
        was_direct_ ? direct_.latest().active_sides(of_rows, of_variables)
                    : condensing_->active_sides(of_rows, of_variables);
    }
    bool solve_linearised(const Point& right, Point& change) {
        return was_direct_ ? direct_.latest().solve_linearised(right, change)
                           : condensing_->solve_linearised(right, change);
    }
    Structure structure() const {
        return condensing_ ? condensing_->structure() : direct_.first().structure();
    }

private:
    Result& solve_condensed(const std::optional<WarmStart>& guess);

    Budget budget_;
    Fallback fallback_;
    Direct direct_;
    std::unique_ptr<Condensing> condensing_;
    bool was_direct_ = true;
};

}  // namespace solver_arrow
