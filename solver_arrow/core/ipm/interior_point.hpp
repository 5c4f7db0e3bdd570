#pragma once

#include "ipm/newton.hpp"
#include "ipm/start.hpp"
#include "ipm/verdict.hpp"

namespace solver_arrow {

class Watch;

/// The proximal interior-point method, with all the memory that one pattern of a problem needs.
/// It keeps references to the problem and the settings.
class InteriorPoint {
public:
    InteriorPoint(const Problem& problem, const Settings& settings);

    /// Whether the same variables are fixed, and the same rows free or equalities, as at set-up.
    bool fits_bounds() const { return reduction_.fits(problem_); }

    void load_matrices() { matrix_.load(); }
    void load_vectors();

    Result& solve(const std::optional<WarmStart>& guess, const Monitor& monitor);

    /// A result with this status, without iterating.
    Result& decline(Status status);

    Structure structure() const;

private:
    enum class Attempt { warm, first, eager, last };

    /// Iterates from the current start. Returns nothing if it gives that start up.
    std::optional<Status> iterate(Watch& watch, Attempt attempt);
    void reset();
    Result& finish(Status status);

    const Problem& problem_;
    const Settings& settings_;
    Reduction reduction_;
    KktMatrix matrix_;
    KktSystem kkt_;
    ScaledProblem scaled_;
    Iterate it_;
    Start start_;
    Newton newton_;
    Verdict verdict_;
    int iterations_ = 0;
};

}  // namespace solver_arrow
