#pragma once

#include "states/condensing.hpp"

namespace solver_arrow {

/// The two routes to an answer: without the states where that is cheaper, and else, or where that
/// gives no clear answer, on the problem as it is. It has the interface of a Method.
class Routes {
public:
    Routes(const Problem& problem, const Settings& settings);

    void load(const NewValues& values);
    Result& solve(const std::optional<WarmStart>& guess, const Monitor& monitor);
    Result& decline(Status status) { return direct_.decline(status); }

    const Result& result() const { return was_direct_ ? direct_.result() : condensing_->result(); }
    void active_sides(std::span<int> of_rows, std::span<int> of_variables) {
        was_direct_ ? direct_.active_sides(of_rows, of_variables)
                    : condensing_->active_sides(of_rows, of_variables);
    }
    bool solve_linearised(const Point& right, Point& change) {
        return was_direct_ ? direct_.solve_linearised(right, change)
                           : condensing_->solve_linearised(right, change);
    }
    Structure structure() const {
        return condensing_ ? condensing_->structure() : direct_.structure();
    }

private:
    const Problem& problem_;
    const Settings& settings_;
    Method direct_;
    std::unique_ptr<Condensing> condensing_;
    bool was_direct_ = true, may_return_ = false;
    int steady_updates_ = 0;  // Since the matrices changed.
};

}  // namespace solver_arrow
