#include "solve/method.hpp"

#include <algorithm>
#include <utility>

#include "active/guess.hpp"

namespace solver_arrow {
namespace {

/// The active-set method is rescaled whenever it has just stalled, alone or in polishing.
constexpr Attempt kAttempts[] = {Attempt::warm_start,          Attempt::active_set,
                                 Attempt::rescaled_active_set, Attempt::interior_point,
                                 Attempt::rescaled_active_set, Attempt::rescaled_interior_point};

/// What the active-set method may spend on correcting a guess, in interior-point iterations.
constexpr double kWarmAllowance = 4, kColdAllowance = 8;
/// A cold solve starts with it if the bounds that are expected to be active cost at most the first.
/// It goes on if those that its first solve shows to be wrong cost at most the second.
constexpr double kMostExpected = 6, kMostAtFirst = 6.5;
/// The share of the variables' freedom that bounds are expected to take away.
constexpr double kActiveShare = 0.42;
/// On the Riccati back end a try needs little refinement and seldom fails. So a cold solve always
/// starts with one, and all of those limits are this many times as high.
constexpr double kRiccatiPatience = 2;
/// For a cold try there that follows a warm one.
constexpr double kSecondAllowance = 2, kSecondAtFirst = 1;
/// A pivot below this share of the largest weight may be what is left of a cancellation.
constexpr double kFlat = 1e-12;
/// The interior point's vectors are a fifth of the memory, and many problems never need them.
constexpr Index kMostSlotsAhead = 100'000;

}  // namespace

Method::Method(const Problem& problem, std::unique_ptr<Model> model, const Settings& settings,
               Budget& budget)
    : problem_(problem),
      settings_(settings),
      budget_(budget),
      model_(std::move(model)),
      is_riccati_(model_->backend().is_recursion()),
      reduction_(model_->pattern.reduction),
      matrix_(*model_, settings.isa),
      kkt_(matrix_, budget),
      scaled_(problem, reduction_, matrix_, settings),
      active_set_(scaled_, kkt_, settings),
      answer_(problem, settings, scaled_),
      predicted_(scaled_.slots()) {
    if (scaled_.slots() <= kMostSlotsAhead || !may_wait(settings)) set_up_interior_point();
    load_vectors();
}

void Method::set_up_interior_point() {
    if (!screen_)
        screen_.emplace(interior_.emplace(scaled_, kkt_, settings_.isa).iterate(), kkt_, settings_);
}

void Method::load(const Changes& changes) {
    const auto& few = changes.few;
    if (few && changes.matrices.none() && behind_ == Behind::nothing)
        return scaled_.load_changes(problem_, *few);
    postpone(changes);
    catch_up();
}

void Method::postpone(const Changes& changes) {
    behind_ = std::max(behind_, changes.matrices.any() ? Behind::matrices : Behind::vectors);
}

void Method::catch_up() {
    if (behind_ == Behind::matrices) matrix_.load(settings_.keep_scaling);
    if (std::exchange(behind_, Behind::nothing) != Behind::nothing) load_vectors();
}

/// The recursion without any bound or row needs only that, and fails without it.
bool Method::is_convex_on_dynamics() {
    Buffer& diagonal = predicted_;
    for (Index i = 0; i < scaled_.slots(); ++i)
        diagonal[i] = scaled_.is_variable[i] > 0 ? scaled_.cost_diagonal[i] : -kFixed;
    return kkt_.factor(diagonal.data(), {.rho = kFlat * std::max(matrix_.curvature(), 1e-100)});
}

void Method::reset() {
    if (!std::exchange(has_proposal_, false)) answer_.reset();
    outcome_ = Outcome::gave_up;
    polished_ = factored_at_solution_ = has_centre_ = has_interior_unit_ = false;
}

Result& Method::solve(const std::optional<WarmStart>& guess, Attempt last) {
    reset();
    std::optional<Status> status;
    for (const Attempt attempt : kAttempts) {
        status = run(attempt, guess);
        if (status || budget_.stop() || attempt == last) break;
    }
    factored_at_solution_ = polished_;
    return conclude(status);
}

Result& Method::judge(const Proposal& proposal) {
    has_proposal_ = false;
    reset();
    if (proposal.is_exact) {
        std::copy_n(proposal.unknowns, scaled_.slots(), active_set_.unknowns());
        std::copy_n(proposal.net, scaled_.slots(), active_set_.working_set());
        active_set_.passes().press_on_bounds(active_set_.working_set(), scaled_.has_bound[0].data(),
                                             scaled_.has_bound[1].data(), 0, scaled_.slots());
        polished_ = active_set_.confirm() &&
                    answer_.accept(active_set_.unknowns(), active_set_.net(), active_set_.totals());
        if (polished_) return conclude(Status::solved);
    }
    if (proposal.unknowns) answer_.consider(proposal.unknowns, proposal.net);
    if (proposal.ray && answer_.proves_infeasible(proposal.ray))
        return conclude(Status::primal_infeasible);
    has_proposal_ = !budget_.stop();
    return conclude(std::nullopt);
}

Result& Method::conclude(std::optional<Status> status) {
    Result& result = answer_.result();
    result.status = status.value_or(budget_.stop().value_or(Status::numerical_error));
    result.info.finished_exactly = polished_;
    if (answer_.is_found()) answer_.optimality().write_to(result.info);
    return result;
}

std::optional<Status> Method::run(Attempt attempt, const std::optional<WarmStart>& guess) {
    switch (attempt) {
        case Attempt::warm_start:
            if (!guess) break;
            begin(attempt, matrix_.is_matched());
            guess_from_start(scaled_, kkt_, active_set_.passes(), *guess, active_set_.unknowns(),
                             active_set_.working_set(), predicted_.data());
            return run_active_set(
                {.allowance = kWarmAllowance, .keep_factor = settings_.keep_factor});
        case Attempt::active_set:
            if (!starts_with_active_set() || outcome_ == Outcome::in_doubt) break;
            begin(attempt, false);
            if (!guess_is_promising()) break;
            // A guess that was too far off is the sign of a hard step, on which pivots seldom pay.
            if (is_riccati_ && guess)
                return run_active_set(
                    {.allowance = kSecondAllowance, .most_at_first = kSecondAtFirst});
            return run_active_set({.allowance = kColdAllowance, .most_at_first = kMostAtFirst});
        case Attempt::interior_point:
            begin(attempt, false);
            return run_interior_point(false);
        case Attempt::rescaled_active_set:
            if (!scaling_is_suspect()) break;
            begin(attempt, true);
            std::fill_n(active_set_.unknowns(), scaled_.slots(), 0);
            return run_active_set({.allowance = kColdAllowance});
        case Attempt::rescaled_interior_point:
            begin(attempt, true);
            return run_interior_point(true);
        case Attempt::none:
            break;
    }
    return std::nullopt;
}

void Method::begin(Attempt attempt, bool matched) {
    budget_.spent.attempt = attempt;
    // An unfinished working set can be far off. An interior point, even the first, heeds all
    // bounds.
    const bool is_interior =
        attempt == Attempt::interior_point || attempt == Attempt::rescaled_interior_point;
    budget_.reserve_last_unit(!is_interior && !answer_.has_interior_point());
    if (matched == matrix_.is_matched()) return;
    answer_.result();
    has_centre_ = false;
    matched ? matrix_.match(budget_, costs()) : matrix_.load(true);
    load_vectors();
}

bool Method::scaling_is_suspect() const {
    const bool stuck = outcome_ == Outcome::stalled || outcome_ == Outcome::in_doubt;
    return stuck && is_curved() && !matrix_.is_matched();
}

bool Method::starts_with_active_set() const {
    return settings_.exact_finish && settings_.active_set_first && is_curved();
}

/// Writes the cold guess, and tells whether few bounds are expected to be active.
bool Method::guess_is_promising() {
    const int fixed = guess_from_cost(scaled_, active_set_.unknowns(), active_set_.working_set());
    const double expected =
        std::clamp<double>(kActiveShare * (matrix_.freedom() - fixed), 0, scaled_.bounds);
    // With the widest vectors, so that the choice is the same on every processor.
    return is_riccati_ ||
           costs().pivots(expected, 0, kMostLanes) <= kMostExpected * costs().iteration();
}

std::optional<Status> Method::run_active_set(ActiveSet::Trial trial) {
    const int factorizations = budget_.spent.factorizations;
    if (is_riccati_ && budget_.spent.attempt != Attempt::interior_point) {
        trial.allowance *= kRiccatiPatience;
        trial.most_at_first *= kRiccatiPatience;
    }
    trial.unit = unit();
    trial.trust_scaling = matrix_.is_matched() || !is_curved();
    outcome_ = active_set_.solve(trial);
    polished_ = outcome_ == Outcome::solved &&
                answer_.accept(active_set_.unknowns(), active_set_.net(), active_set_.totals());

    if (!polished_ && active_set_.has_point())
        answer_.consider(active_set_.unknowns(), active_set_.net());
    has_centre_ = active_set_.has_point() && budget_.spent.attempt != Attempt::warm_start;

    // The try that ends a solve counts as an iteration if it has factorised.
    if (polished_ && budget_.spent.iterations == 0) report(answer_.optimality(), false);
    if ((polished_ || budget_.stop()) && budget_.spent.factorizations > factorizations) {
        ++budget_.spent.iterations;
        if (polished_) report(answer_.optimality(), false);
    }
    return polished_ ? std::optional(Status::solved) : std::nullopt;
}

std::optional<Status> Method::run_interior_point(bool is_last) {
    if (budget_.must_stop()) return std::nullopt;
    set_up_interior_point();
    // A try that gave up may still have come much nearer to the solution than the origin is.
    interior_->start(has_centre_ ? active_set_.unknowns() : nullptr);
    outcome_ = Outcome::gave_up;
    screen_->start(problem_);
    PolishSchedule schedule(settings_.exact_finish && is_curved());
    std::ranges::fill(predicted_, 0);
    for (;; ++budget_.spent.iterations) {
        if (budget_.wants_reports()) report(answer_.measure(interior_->iterate()), true);
        const Screen::Reading now = screen_->read();
        if (const auto infeasible = check_iterate(now)) return infeasible;
        const bool has_polished = polish_if_due(schedule, now);
        if (polished_) return Status::solved;
        const bool is_over = answer_.is_found() ? stops_polishing(schedule)
                             : is_last          ? now.converged && interior_->stalls().has_settled()
                                                : is_stuck(now, has_polished);
        if (is_over || !interior_->step(now.excess)) break;
    }
    // Along a direction that is flat, or indefinite by rounding, the components never settle and no
    // other scaling helps. The norms then decide, but a limit never loosens the test.
    if (!answer_.is_found() && !budget_.stop() && (is_last || problem_.is_slightly_indefinite))
        answer_.accept_best();
    const bool is_answered = answer_.is_found() && budget_.stop() != Status::interrupted;
    return is_answered ? std::optional(Status::solved) : std::nullopt;
}

/// Offers the iterate as an answer, or as the best point so far. Returns a status that it proves.
std::optional<Status> Method::check_iterate(const Screen::Reading& now) {
    const Iterate& it = interior_->iterate();
    if (now.excess <= 1) answer_.accept(it, screen_->has_inflated_multipliers());
    const DirectionView* const direction = interior_->move().direction;
    if (!direction || answer_.is_found()) return std::nullopt;
    answer_.consider(it, now.normwise);
    if (now.dual_ray && answer_.proves(Status::primal_infeasible, it, *direction))
        return Status::primal_infeasible;
    if (now.primal_ray && answer_.proves(Status::dual_infeasible, it, *direction))
        return Status::dual_infeasible;
    return std::nullopt;
}

/// Returns whether it has tried.
bool Method::polish_if_due(PolishSchedule& schedule, const Screen::Reading& now) {
    if (!settings_.exact_finish || !interior_->move().direction) return false;
    const Iterate& it = interior_->iterate();
    // About half of the bounds whose prediction has just changed are still wrong.
    const double wrong = interior_->predict_working_set(predicted_.data()) / 2.0;
    const double cost = costs().pivots(wrong, 0, kkt_.backend().batch_size()) / costs().iteration();
    if (!schedule.is_due(now.converged, it.mu(), cost)) return false;

    has_interior_unit_ = true;
    it.uncentred(active_set_.unknowns());
    std::ranges::copy(predicted_, active_set_.working_set());
    const double allowance = schedule.allowance(now.converged, budget_.spent.iterations);
    if (!run_active_set({.allowance = allowance, .is_polishing = true}))
        schedule.note_failure(now.converged, it.mu());
    return true;
}

/// Whether an interior point that has passed the final check is as good as the answer will get.
bool Method::stops_polishing(const PolishSchedule& schedule) const {
    return schedule.has_given_up() || interior_->stalls().held_back() ||
           interior_->stalls().hopeless();
}

/// Whether the other scaling promises more than going on.
bool Method::is_stuck(const Screen::Reading& now, bool has_polished) const {
    // Before the end, polishing also stalls on a problem that is infeasible.
    const bool is_telling = has_polished && (now.converged || outcome_ == Outcome::in_doubt);
    const bool held_back = is_curved() && !now.converged && interior_->stalls().held_back();
    return (is_telling && scaling_is_suspect()) || held_back || interior_->stalls().hopeless();
}

double Method::unit() const {
    return is_curved() ? matrix_.curvature() : has_interior_unit_ ? interior_->weights().unit() : 1;
}

Result& Method::decline(Status status) {
    answer_.reset();
    Result& result = answer_.result();
    result.status = status;
    return result;
}

void Method::factor_at_solution() {
    if (std::exchange(factored_at_solution_, true)) return;
    if (!polished_) {
        has_interior_unit_ = true;
        guess_from_interior(scaled_, kkt_, WarmStart::from(result()), unit(),
                            active_set_.unknowns(), active_set_.working_set(), predicted_.data());
    }
    active_set_.adopt_working_set(unit());
}

void Method::active_sides(std::span<int> of_rows, std::span<int> of_variables) {
    factor_at_solution();
    scaled_.unscale_working_set(active_set_.working_set(), of_rows, of_variables);
}

bool Method::solve_linearised(const Point& right, Point& change) {
    factor_at_solution();
    scaled_.scale_right(problem_, right, active_set_.right(), active_set_.unknowns());
    const bool converged = active_set_.solve_equations();
    scaled_.unscale(problem_, active_set_.unknowns(), active_set_.net(), change);
    scaled_.complete_change(problem_, right, change);
    return converged;
}

void Method::report(const Optimality& point, bool interior) const {
    if (!budget_.wants_reports()) return;
    Progress progress{
        0, point.objective, point.primal.size, point.dual.size, point.gap.size, 0, 0, 0, 1, 1};
    if (interior) {
        progress.mu = interior_->iterate().mu();
        progress.rho = interior_->weights().rho();
        progress.delta = interior_->weights().delta();
        progress.primal_step = interior_->move().primal;
        progress.dual_step = interior_->move().dual;
    }
    budget_.report(progress);
}

Structure Method::structure() const {
    Structure structure = kkt_.backend().structure();
    for (auto* nodes : {&structure.order, &structure.condensed}) {
        for (Index& node : *nodes) node = reduction_.source_of[node];
    }
    return structure;
}

}  // namespace solver_arrow
