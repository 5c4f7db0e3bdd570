#pragma once

#include "condensing/choice.hpp"
#include "condensing/condensed_qp.hpp"
#include "condensing/growth.hpp"
#include "solve/method.hpp"

namespace solver_arrow {

/// Solves the condensed problem with the arrow Cholesky, and proposes its expanded solution to the
/// full problem's method. That one decides, so digits that are lost here never reach an answer.
class Condensing {
public:
    /// Nothing unless it is safe, and cheaper than the full problem. `scaled` is that of the
    /// model's method. It keeps references to all but the choice.
    static std::unique_ptr<Condensing> if_cheaper(const StagewiseQp& model,
                                                  const ScaledProblem& scaled,
                                                  const CondensingChoice& choice,
                                                  const Settings& settings, Budget& budget);

    Condensing(const StagewiseQp& model, const ScaledProblem& scaled, int length,
               const Settings& settings, Budget& budget);

    /// Call once the model's method has the new values. False if they end its service: new matrices
    /// for which it is too dear or not safe, or other states with bounds.
    bool load(const Changes& changes);

    /// It lives until the next solve.
    Proposal solve(const std::optional<WarmStart>& guess);

    /// An exact proposal after a step of refinement, which regains the digits that forming the
    /// matrices has lost.
    Proposal refine();

    Structure structure() const;

private:
    bool form_matrices();
    bool form_vectors();
    std::optional<WarmStart> reduced(const std::optional<WarmStart>& guess);

    const StagewiseQp& model_;
    const ScaledProblem& scaled_;
    const Settings& settings_;
    Budget& budget_;
    const int length_;
    bool pays_for_new_matrices_ = false;
    Growth growth_;
    CondensedQp qp_;
    std::optional<KktPattern> pattern_;
    std::optional<Method> method_;
    Point point_;
    Buffer unknowns_, net_, direction_, net_of_direction_;
    std::vector<double> reach_;  // The largest entry of each row of the condensed G.
    std::vector<Index> blurred_rows_;
};

}  // namespace solver_arrow
