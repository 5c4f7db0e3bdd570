#pragma once

#include "active/passes.hpp"
#include "ipm/iterate.hpp"
#include "problem/certificate.hpp"
#include "problem/optimality.hpp"

namespace solver_arrow {

/// The result of a solve as it takes shape. Points and rays come in the scaled problem's slots, and
/// become an answer only by a check on the user's own data. Until then it keeps the best point.
class Answer {
public:
    Answer(const Problem& problem, const Settings& settings, const ScaledProblem& scaled);

    void reset();

    /// Makes an active-set solution the answer if it passes the final check.
    bool accept(const double* unknowns, const double* net, const Totals& totals);
    /// The same for an interior point.
    bool accept(const Iterate& iterate, bool may_have_grown);
    /// The same for the best interior point, of an attempt that can get no further.
    bool accept_best();
    bool is_found() const { return is_found_; }
    const Optimality& optimality() const { return optimality_; }

    /// Whether the iterate, or the direction that led to it, is a certificate of that kind.
    bool proves(Status infeasible, const Iterate& iterate, const DirectionView& direction);

    /// The same for multipliers that were found beside the best point.
    bool proves_infeasible(const double* ray);

    /// Keeps an interior point if its excess is the least so far.
    void consider(const Iterate& iterate, double excess);
    /// Keeps where the active-set method gave up, unless there is an interior point.
    void consider(const double* unknowns, const double* net);
    bool has_interior_point() const { return best_excess_ < kInfinity; }
    /// The answer, or the best point, or else zero. Call it before the scaling changes.
    Result& result();
    const Result& solution() const { return result_; }

    Optimality measure(const Iterate& iterate);

private:
    void unscale(const Iterate& iterate);
    bool take_trial(const Optimality& found);

    const Problem& problem_;
    const Settings& settings_;
    const ScaledProblem& scaled_;
    FinalCheck check_;
    Certifier certifier_;
    Result result_;
    Point trial_, centre_;
    Buffer uncentred_, best_unknowns_, best_net_;
    Optimality optimality_;
    double best_excess_ = kInfinity;
    enum class Best { none, scaled, in_result } best_ = Best::none;
    bool is_found_ = false;
};

}  // namespace solver_arrow
