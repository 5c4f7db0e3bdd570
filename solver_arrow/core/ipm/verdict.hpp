#pragma once

#include <optional>

#include "ipm/iterate.hpp"
#include "problem/optimality.hpp"

namespace solver_arrow {

/// Decides when to stop, and fills in the result. The iterate's own measures only say when a check
/// is worth its time: every status comes from a Judge, on the user's data.
class Verdict {
public:
    Verdict(const Problem& problem, const Settings& settings, const Iterate& iterate);

    void reset() { best_excess_ = kInfinity; }

    /// From the iterate's measures.
    Optimality estimate() const;

    /// `latest` is the direction that led to the iterate, if any.
    std::optional<Status> decide(const DirectionView* latest);

    /// Puts the best iterate in the result, unless decide() has put the solution there.
    Result& conclude(Status status);

private:
    bool passes(const double* unknowns, const double* net);
    std::optional<Status> seek_certificate(const DirectionView* latest);

    const Problem& problem_;
    const Settings& settings_;
    const Iterate& it_;
    Judge judge_;
    Result result_;
    Buffer best_unknowns_, best_net_;
    Measures previous_{};
    double best_excess_ = kInfinity;
};

}  // namespace solver_arrow
