#include "ipm/interior_point.hpp"

#include <cmath>

#include "ipm/pace.hpp"
#include "ipm/watch.hpp"

namespace solver_arrow {
namespace {

/// A warm start is dropped if one of its first affine steps is short, which costs at most these.
constexpr int kTurnsOnTrial = 3;
constexpr double kStepOfGoodGuess = 0.8, kStepOfUselessGuess = 0.1;

}  // namespace

InteriorPoint::InteriorPoint(const Problem& problem, const Settings& settings)
    : problem_(problem),
      settings_(settings),
      reduction_(problem),
      matrix_(problem, reduction_, settings),
      kkt_(matrix_, reduction_),
      scaled_(problem, reduction_, matrix_),
      it_(scaled_, kkt_, settings.isa),
      start_(it_),
      newton_(it_, kkt_),
      verdict_(problem, settings, it_) {
    load_vectors();
}

void InteriorPoint::load_vectors() {
    scaled_.load_vectors(problem_);
    it_.note_sides();
}

Result& InteriorPoint::solve(const std::optional<WarmStart>& guess, const Monitor& monitor) {
    Watch watch(monitor, settings_.time_limit);
    reset();
    std::optional<Status> status;
    if (guess && start_.warm(problem_, *guess)) status = iterate(watch, Attempt::warm);
    // Where rounding stalls one attempt, another with other weights seldom stalls too.
    for (Attempt attempt : {Attempt::first, Attempt::eager, Attempt::last}) {
        if (status) break;
        start_.cold();
        status = iterate(watch, attempt);
    }
    return finish(status.value_or(Status::numerical_error));
}

std::optional<Status> InteriorPoint::iterate(Watch& watch, Attempt attempt) {
    const std::function<bool()> cancelled = [&watch] { return watch.stop().has_value(); };
    newton_.reset(Regularisation(attempt == Attempt::eager));
    if (attempt >= Attempt::eager) newton_.take_care();
    Pace pace;
    Move move;
    for (int turn = 0;; ++turn) {
        const Optimality now = verdict_.estimate();
        watch.report({iterations_, now.objective, now.primal.size, now.dual.size, now.gap.size,
                      it_.mu(), newton_.weights().rho(), newton_.weights().delta(), move.primal,
                      move.dual});
        if (const auto status = verdict_.decide(move.direction)) return status;
        if (iterations_ == settings_.max_iter) return Status::max_iter;
        pace.note_excess(now.excess(settings_));
        if (!std::isfinite(now.gap.size + it_.mu())) return std::nullopt;
        if (pace.hopeless() && attempt != Attempt::last) return std::nullopt;
        if (pace.slow()) newton_.take_care();

        const bool factored = newton_.factor(cancelled);
        if (const auto status = watch.stop()) return status;
        ++iterations_;
        if (!factored) return std::nullopt;

        const Move affine = newton_.predict();
        const bool on_trial = attempt == Attempt::warm && turn < kTurnsOnTrial;
        if (on_trial && turn == 0 && affine.shorter() < kStepOfGoodGuess) {
            if (!start_.mend(*affine.direction)) return std::nullopt;
        } else if (on_trial && affine.shorter() < kStepOfUselessGuess) {
            return std::nullopt;
        } else if (pace.jammed(affine.shorter())) {
            start_.escape(*affine.direction);
        } else {
            move = newton_.correct(affine);
            pace.note_step(move.shorter());
            it_.advance(*move.direction, move.primal, move.dual);
            it_.measure();
        }
    }
}

void InteriorPoint::reset() {
    kkt_.effort = {};
    iterations_ = 0;
    verdict_.reset();
}

Result& InteriorPoint::decline(Status status) {
    reset();
    return finish(status);
}

Result& InteriorPoint::finish(Status status) {
    Result& result = verdict_.conclude(status);
    result.info.iterations = iterations_;
    result.info.factorizations = kkt_.effort.factorizations;
    result.info.factor_time = kkt_.effort.factor_time;
    result.info.kkt_solve_time = kkt_.effort.solve_time;
    return result;
}

Structure InteriorPoint::structure() const {
    Structure structure = kkt_.structure();
    for (auto* nodes : {&structure.order, &structure.condensed}) {
        for (Index& node : *nodes) node = reduction_.source_of[node];
    }
    return structure;
}

}  // namespace solver_arrow
