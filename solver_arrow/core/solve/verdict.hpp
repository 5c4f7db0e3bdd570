#pragma once

#include <optional>

#include "active/passes.hpp"
#include "ipm/iterate.hpp"
#include "problem/certificate.hpp"
#include "problem/optimality.hpp"

namespace solver_arrow {

/// Decides when to stop, and fills in the result. The iterate's own measures only say when a check
/// is worth its time: every status follows from the user's data.
class Verdict {
public:
    Verdict(const Problem& problem, const Settings& settings, const Iterate& iterate);

    void reset();
    /// Call when the interior-point method starts.
    void note_start();

    /// From the iterate's measures.
    Optimality estimate() const;
    /// From the user's data.
    Optimality measure_iterate();

    /// Keeps the iterate if it is the best so far. True if it may well meet the tolerances.
    bool note_iterate(double excess);

    /// Moves the best iterate into the result. Call before the scaling changes.
    void keep_best();

    /// Makes a point the answer if it meets the tolerances on the user's data.
    bool accept(const double* unknowns, const double* net);
    /// The same for a point whose residual is known. Scaling by powers of two is exact, so that is
    /// the residual on the user's data, and a clear pass needs no second look.
    bool accept_exact(const double* unknowns, const double* net, const Totals& totals);
    bool accept_iterate() { return accept(iterate(), it_.net); }
    bool has_answer() const { return has_answer_; }
    const Optimality& of_answer() const { return of_answer_; }
    /// Whether this solve has had an iterate.
    bool has_best() const { return best_excess_ < kInfinity; }

    /// `latest` is the direction that led to the iterate, if any.
    std::optional<Status> seek_certificate(const DirectionView* latest);

    /// Without an answer, puts the best iterate in the result.
    Result& conclude(Status status);
    const Result& result() const { return result_; }

private:
    const double* iterate();
    bool take_trial(const Optimality& found);

    const Problem& problem_;
    const Settings& settings_;
    const Iterate& it_;
    FinalCheck check_;
    Certifier certifier_;
    Result result_;
    Point trial_, centre_;
    Buffer uncentred_, best_unknowns_, best_net_;
    Optimality of_answer_;
    bool has_answer_ = false, best_is_scaled_ = false;
    Measures previous_{};
    double best_excess_ = kInfinity, primal_scale_ = 0;
};

}  // namespace solver_arrow
