#pragma once

#include "active/active_set.hpp"
#include "ipm/interior_point.hpp"
#include "ipm/screen.hpp"
#include "problem/new_values.hpp"
#include "solve/answer.hpp"
#include "solve/polish_schedule.hpp"

namespace solver_arrow {

/// Whether set-up may leave something until a solve needs it.
inline bool may_wait(const Settings& settings) {
    return settings.may_allocate && settings.time_limit == kInfinity &&
           settings.max_iter >= Settings{}.max_iter;
}

/// What another route has found, in the slots of a method's scaled problem.
struct Proposal {
    const double *unknowns = nullptr, *net = nullptr;  ///< Null without a point.
    const double* ray = nullptr;  ///< Multipliers that may prove infeasibility.
    bool is_near = false;         ///< The point makes a good warm start,
    bool is_exact = false;        ///< or even solves its working set.
};

/// Both algorithms on one problem, with all the memory that its pattern needs. A solve goes through
/// the attempts of `Attempt` in their order, until one gives a status or the budget is spent.
/// It keeps references to the problem, the settings and the budget.
class Method {
public:
    Method(const Problem& problem, std::unique_ptr<Model> model, const Settings& settings,
           Budget& budget);

    /// Call once the problem has these values, which must keep the kinds of its unknowns.
    void load(const Changes& changes);
    /// In place of load(), for a method that may not be needed. catch_up() must come before its
    /// use.
    void postpone(const Changes& changes);
    void catch_up();

    /// See Backend.
    bool takes_values() const { return kkt_.backend().takes_values(); }
    /// Whether the cost is convex where the dynamics hold. Only the Riccati back end can tell.
    bool is_convex_on_dynamics();

    /// Of `info`, only a solution's own figures are set: the budget has the counts. Unless the
    /// status is `solved`, the point is the best that was met, and may be outside its bounds.
    Result& solve(const std::optional<WarmStart>& guess, Attempt last);
    /// Checks a proposal on this problem, without a factor. If the status is unfinished, the result
    /// has the proposal's point, which is then also the best so far in the next solve().
    Result& judge(const Proposal& proposal);
    /// A result of zeros with this status.
    Result& decline(Status status);

    /// For the solution just found: see Solver.
    const Result& result() const { return answer_.solution(); }
    void active_sides(std::span<int> of_rows, std::span<int> of_variables);
    bool solve_linearised(const Point& right, Point& change);

    Structure structure() const;
    const ScaledProblem& scaled() const { return scaled_; }
    const Costs& costs() const { return kkt_.costs(); }

private:
    using Outcome = ActiveSet::Outcome;

    void set_up_interior_point();
    void reset();
    Result& conclude(std::optional<Status> status);
    /// Nothing if the attempt does not apply, or gives up.
    std::optional<Status> run(Attempt attempt, const std::optional<WarmStart>& guess);
    std::optional<Status> run_active_set(ActiveSet::Trial trial);
    std::optional<Status> run_interior_point(bool is_last);

    // The checkpoints of an interior-point iteration.
    std::optional<Status> check_iterate(const Screen::Reading& now);
    bool polish_if_due(PolishSchedule& schedule, const Screen::Reading& now);
    bool stops_polishing(const PolishSchedule& schedule) const;
    bool is_stuck(const Screen::Reading& now, bool has_polished) const;

    void load_vectors() { scaled_.load_vectors(problem_); }
    void begin(Attempt attempt, bool matched);
    bool scaling_is_suspect() const;
    bool starts_with_active_set() const;
    bool guess_is_promising();

    void factor_at_solution();
    void report(const Optimality& point, bool interior) const;
    bool is_curved() const { return matrix_.freedom() >= 0; }
    /// The size of multipliers over that of variables.
    double unit() const;

    const Problem& problem_;
    const Settings& settings_;
    Budget& budget_;
    const std::unique_ptr<Model> model_;
    const bool is_riccati_;
    const Reduction& reduction_;
    KktMatrix matrix_;
    KktSystem kkt_;
    ScaledProblem scaled_;
    std::optional<InteriorPoint> interior_;
    std::optional<Screen> screen_;
    ActiveSet active_set_;
    Answer answer_;
    Buffer predicted_;
    Outcome outcome_ = Outcome::gave_up;  ///< Of this solve's latest active-set try.
    enum class Behind { nothing, vectors, matrices } behind_ = Behind::nothing;
    bool has_centre_ = false, has_interior_unit_ = false, has_proposal_ = false;
    bool polished_ = false, factored_at_solution_ = false;
};

}  // namespace solver_arrow
