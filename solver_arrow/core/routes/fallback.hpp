#pragma once

#include "problem/optimality.hpp"

namespace solver_arrow {

inline bool is_unfinished(Status status) {
    return status == Status::max_iter || status == Status::time_limit ||
           status == Status::numerical_error;
}

/// Makes the point of a solve without an answer fit for use, and for the next warm start.
///
/// x is clipped to its bounds, and multipliers whose rounding would swamp the tolerance are
/// dropped. The warm start, treated alike, stays unless the new point violates the constraints no
/// more, and is better in the objective plus a charge for those violations. It is also better if
/// all its residuals are below the start's violation.
class Fallback {
public:
    Fallback(const Problem& problem, const Settings& settings);

    /// The estimated time of `complete` with a warm start, in the unit of Costs.
    static double cost(const Problem& problem);

    /// Call before the solve, which may overwrite these points, of which some may be null. A warm
    /// start in one is copied.
    void remember(const std::optional<WarmStart>& guess,
                  std::initializer_list<const Point*> points);
    /// That warm start, which no route overwrites.
    const std::optional<WarmStart>& guess() const { return guess_; }

    /// Also writes the figures of the point to `info`. A solve that has done no work has no point
    /// to compare.
    void complete(Result& result, bool has_worked);

private:
    void copy_start();
    Optimality tidy(Point& point);
    double merit(const Optimality& measured, const Point& multipliers) const;

    const Problem& problem_;
    const Settings& settings_;
    FinalCheck check_;
    Point start_;
    std::optional<WarmStart> guess_;
};

}  // namespace solver_arrow
