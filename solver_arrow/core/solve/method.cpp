#include "solve/method.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "active/guess.hpp"
#include "solve/finish_timing.hpp"
#include "solve/watch.hpp"

namespace solver_arrow {
namespace {

/// What the active-set method may spend on correcting a start, in interior-point iterations.
constexpr double kWarmBudget = 4;
constexpr double kColdBudget = 8;
/// A cold solve starts with it if the bounds that are expected to be active cost at most the first.
/// It goes on if those that its first solve shows to be wrong cost at most the second.
constexpr double kMostExpected = 6;
constexpr double kMostAtFirst = 6.5;
/// The share of the variables' freedom that bounds are expected to take away.
constexpr double kActiveShare = 0.42;
/// The share of the bounds whose prediction has just changed that are expected to be wrong still.
constexpr double kWrongShare = 0.5;

}  // namespace

Method::Method(const Problem& problem, const Settings& settings)
    : problem_(problem),
      settings_(settings),
      reduction_(problem),
      matrix_(problem, reduction_, settings),
      kkt_(matrix_, reduction_),
      scaled_(problem, reduction_, matrix_, settings),
      interior_(scaled_, kkt_, settings.isa),
      componentwise_(interior_.iterate(), kkt_, settings),
      active_set_(scaled_, kkt_, settings),
      verdict_(problem, settings, interior_.iterate()),
      predicted_(scaled_.slots()) {
    load_vectors();
}

void Method::load(const NewValues& values) {
    if (values.has_matrices()) matrix_.load(settings_.keep_scaling);
    const auto changes = values.few_changes();
    if (changes && !values.has_matrices()) return scaled_.load_changes(problem_, *changes);
    load_vectors();
}

Result& Method::solve(const std::optional<WarmStart>& guess, Watch& watch) {
    reset();
    if (guess) {
        guess_from_start(scaled_, kkt_, active_set_.passes(), *guess, active_set_.unknowns(),
                         active_set_.working_set(), predicted_.data());
        const Outcome outcome = try_active_set(watch, kWarmBudget, settings_.keep_factor);
        if (outcome == Outcome::solved || (outcome == Outcome::in_doubt && settle_doubt(watch)))
            return conclude(Status::solved);
    }
    return conclude(solve_cold(watch).value_or(Status::numerical_error));
}

std::optional<Status> Method::solve_cold(Watch& watch) {
    for (const bool matched : {false, true}) {
        rescale(matched);
        const std::optional<Outcome> direct = solve_directly(watch);
        if (direct == Outcome::solved) return Status::solved;
        if (direct && direct != Outcome::gave_up && !matched) continue;
        const double* centre = direct ? active_set_.unknowns() : best_point();
        if (const auto status = iterate(watch, Manner::plain, centre)) return status;
    }
    rescale(false);
    if (const auto status = iterate(watch, Manner::eager, nullptr)) return status;
    return iterate(watch, Manner::careful, best_point());
}

std::optional<Method::Outcome> Method::solve_directly(Watch& watch) {
    if (!settings_.exact_finish || !is_curved() || settings_.max_iter <= kMostExpected)
        return std::nullopt;
    const int fixed = guess_from_cost(scaled_, active_set_.unknowns(), active_set_.working_set());
    const double expected =
        std::clamp<double>(kActiveShare * (matrix_.freedom() - fixed), 0, scaled_.bounds);
    const bool promising = active_set_.least_price(expected) <= kMostExpected * iteration_price();
    // After a failed attempt, even a try that gives up leaves a centre that is worth its price.
    if (!(promising && settings_.active_set_first) && !matrix_.is_matched()) return std::nullopt;
    return try_active_set(watch, kColdBudget, false, kMostAtFirst);
}

std::optional<Status> Method::iterate(Watch& watch, Manner manner, const double* centre) {
    interior_.start(manner, centre);
    componentwise_.note_start();
    verdict_.note_start();
    std::ranges::fill(predicted_, 0);
    const Iterate& it = interior_.iterate();
    const Move& move = interior_.move();
    const bool may_rescale = manner == Manner::plain && !matrix_.is_matched() && is_curved();
    FinishTiming timing(settings_.exact_finish && is_curved());
    int stalls = 0;
    bool has_predicted = false;
    for (;; ++iterations_) {
        if (watch.wants_reports()) report(watch, verdict_.measure_iterate(), true);
        if (!verdict_.has_answer()) {
            if (const auto status = verdict_.seek_certificate(move.direction)) return status;
        }
        double excess = verdict_.estimate().excess(settings_);
        const bool converged = verdict_.note_iterate(excess);

        if (settings_.exact_finish && move.direction && iterations_ < settings_.max_iter) {
            const int changes = interior_.predict_working_set(predicted_.data());
            // The first prediction has none before it to agree with.
            const double price = std::exchange(has_predicted, true)
                                     ? active_set_.price(kWrongShare * changes) / iteration_price()
                                     : kInfinity;
            if (timing.is_due(converged, it.mu(), move.shorter(), price)) {
                it.uncentred(active_set_.unknowns());
                std::ranges::copy(predicted_, active_set_.working_set());
                if (!is_curved()) unit_ = interior_.weights().unit();
                const Outcome outcome =
                    try_active_set(watch, timing.budget(converged, iterations_), false);
                if (outcome == Outcome::solved) return Status::solved;
                if (outcome == Outcome::in_doubt && may_rescale)
                    return settle_doubt(watch) ? std::optional(Status::solved) : std::nullopt;
                stalls += outcome == Outcome::stalled;
                timing.note_failure(converged, it.mu());
            }
        }
        if (converged) excess = std::max(excess / 2, componentwise_.excess());
        if (excess <= 1 && verdict_.accept_iterate() && timing.has_given_up())
            return Status::solved;

        const StallDetector& pace = interior_.pace();
        const bool stuck = (pace.hopeless() && manner != Manner::careful) ||
                           (verdict_.has_answer() && pace.held_back()) ||
                           (may_rescale && (stalls >= 2 || pace.held_back()));
        const bool at_limit = iterations_ == settings_.max_iter;
        if (!at_limit && !stuck && interior_.step(excess, watch.cancelled())) continue;
        if (watch.stop() == Status::interrupted) return Status::interrupted;
        if (verdict_.has_answer()) return Status::solved;
        return at_limit ? Status::max_iter : watch.stop();
    }
}

Method::Outcome Method::try_active_set(Watch& watch, double budget, bool keep_factor,
                                       double most_at_first) {
    const int factorizations = kkt_.effort.factorizations;
    const double unit = is_curved() ? matrix_.curvature() : unit_;
    const Outcome outcome =
        active_set_.solve({budget * iteration_price(), most_at_first * iteration_price(), unit,
                           keep_factor, matrix_.is_matched() || !is_curved()},
                          watch.cancelled());
    if (outcome != Outcome::solved) return outcome;
    if (!verdict_.accept_exact(active_set_.unknowns(), active_set_.net(), active_set_.totals()))
        return Outcome::gave_up;

    exact_ = true;
    if (iterations_ == 0) report(watch, verdict_.of_answer(), false);
    if (kkt_.effort.factorizations > factorizations && iterations_ < settings_.max_iter) {
        ++iterations_;
        report(watch, verdict_.of_answer(), false);
    }
    return outcome;
}

bool Method::settle_doubt(Watch& watch) {
    rescale(true);
    return try_active_set(watch, kWarmBudget, false) == Outcome::solved;
}

void Method::rescale(bool matched) {
    if (matched == matrix_.is_matched()) return;
    verdict_.keep_best();
    matched ? matrix_.match() : matrix_.load(true);
    load_vectors();
}

const double* Method::best_point() {
    if (!verdict_.has_best()) return nullptr;
    verdict_.keep_best();
    scaled_.scale_guess({result().x}, active_set_.unknowns(), predicted_.data());
    return active_set_.unknowns();
}

void Method::factor_at_solution() {
    if (exact_ || factored_at_solution_) return;
    std::ranges::fill(predicted_, 0);
    if (interior_.move().direction) interior_.predict_working_set(predicted_.data());
    std::ranges::copy(predicted_, active_set_.working_set());
    active_set_.adopt_working_set(is_curved() ? matrix_.curvature() : interior_.weights().unit());
    factored_at_solution_ = true;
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

void Method::report(Watch& watch, const Optimality& point, bool interior) const {
    Progress progress{iterations_,
                      point.objective,
                      point.primal.size,
                      point.dual.size,
                      point.gap.size,
                      0,
                      0,
                      0,
                      1,
                      1};
    if (interior) {
        progress.mu = interior_.iterate().mu();
        progress.rho = interior_.weights().rho();
        progress.delta = interior_.weights().delta();
        progress.primal_step = interior_.move().primal;
        progress.dual_step = interior_.move().dual;
    }
    watch.report(progress);
}

double Method::iteration_price() const { return kkt_.costs().iteration(); }

void Method::reset() {
    kkt_.effort = {};
    iterations_ = 0;
    unit_ = 1;
    exact_ = factored_at_solution_ = false;
    verdict_.reset();
}

Result& Method::decline(Status status) {
    reset();
    return conclude(status);
}

Result& Method::conclude(Status status) {
    Result& result = verdict_.conclude(status);
    result.info.iterations = iterations_;
    result.info.finished_exactly = exact_;
    result.info.factorizations = kkt_.effort.factorizations;
    result.info.factor_time = kkt_.effort.factor_time;
    result.info.kkt_solve_time = kkt_.effort.solve_time;
    return result;
}

Structure Method::structure() const {
    Structure structure = kkt_.structure();
    for (auto* nodes : {&structure.order, &structure.condensed}) {
        for (Index& node : *nodes) node = reduction_.source_of[node];
    }
    return structure;
}

}  // namespace solver_arrow
