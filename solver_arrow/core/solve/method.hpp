#pragma once

#include "active/active_set.hpp"
#include "ipm/componentwise.hpp"
#include "ipm/interior_point.hpp"
#include "problem/new_values.hpp"
#include "solve/verdict.hpp"

namespace solver_arrow {

class Watch;

/// The whole method, with all the memory that one pattern of a problem needs. It keeps references
/// to the problem and the settings.
class Method {
public:
    Method(const Problem& problem, const Settings& settings);

    /// Call once the problem has these values, which must keep the kinds of its unknowns.
    void load(const NewValues& values);
    void load_vectors() { scaled_.load_vectors(problem_); }

    Result& solve(const std::optional<WarmStart>& guess, Watch& watch);

    /// A result with this status, without iterating.
    Result& decline(Status status);

    /// For the solution just found: see Solver.
    const Result& result() const { return verdict_.result(); }
    void active_sides(std::span<int> of_rows, std::span<int> of_variables);
    bool solve_linearised(const Point& right, Point& change);

    Structure structure() const;
    const Costs& costs() const { return kkt_.costs(); }

private:
    using Manner = InteriorPoint::Manner;
    using Outcome = ActiveSet::Outcome;

    std::optional<Status> solve_cold(Watch& watch);
    /// The active-set method from no guess. Nothing if it is not worth a try.
    std::optional<Outcome> solve_directly(Watch& watch);
    /// The interior-point method from a new start. Nothing if it gives that start up.
    std::optional<Status> iterate(Watch& watch, Manner manner, const double* centre);
    /// From the guess in the active set. The budget counts iterations.
    Outcome try_active_set(Watch& watch, double budget, bool keep_factor,
                           double most_at_first = kInfinity);

    /// Tries the latest bounds again, scaled by the matching. Returns whether that solves the QP.
    bool settle_doubt(Watch& watch);
    void rescale(bool matched);
    const double* best_point();
    void factor_at_solution();
    void report(Watch& watch, const Optimality& point, bool interior) const;
    bool is_curved() const { return matrix_.freedom() >= 0; }
    double iteration_price() const;
    void reset();
    Result& conclude(Status status);

    const Problem& problem_;
    const Settings& settings_;
    Reduction reduction_;
    KktMatrix matrix_;
    KktSystem kkt_;
    ScaledProblem scaled_;
    InteriorPoint interior_;
    ComponentwiseTest componentwise_;
    ActiveSet active_set_;
    Verdict verdict_;
    Buffer predicted_;
    double unit_ = 1;
    int iterations_ = 0;
    bool exact_ = false, factored_at_solution_ = false;
};

}  // namespace solver_arrow
