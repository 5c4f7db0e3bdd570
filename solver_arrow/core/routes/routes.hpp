#pragma once

#include "routes/fallback.hpp"
#include "states/condensing.hpp"

namespace solver_arrow {

/// The two routes to an answer, under one budget: the condensed problem where that is cheaper, and
/// the full one otherwise, or where the first gives no clear answer.
class Routes {
public:
    Routes(const Problem& problem, const Settings& settings);

    void load(const NewValues& values);
    Result& solve(const std::optional<WarmStart>& guess, const Monitor& monitor, bool is_convex);

    const Result& result() const { return was_full_ ? full_.result() : condensing_->result(); }
    void active_sides(std::span<int> of_rows, std::span<int> of_variables) {
        was_full_ ? full_.active_sides(of_rows, of_variables)
                  : condensing_->active_sides(of_rows, of_variables);
    }
    bool solve_linearised(const Point& right, Point& change) {
        return was_full_ ? full_.solve_linearised(right, change)
                         : condensing_->solve_linearised(right, change);
    }
    Structure structure() const {
        return condensing_ ? condensing_->structure() : full_.structure();
    }

private:
    Result& iterate(const std::optional<WarmStart>& guess);

    const Problem& problem_;
    const Settings& settings_;
    Budget budget_;
    Fallback fallback_;
    Method full_;
    std::unique_ptr<Condensing> condensing_;
    bool was_full_ = true, may_return_ = false;
    int steady_updates_ = 0;  // Since the matrices changed.
};

}  // namespace solver_arrow
