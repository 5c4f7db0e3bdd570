#include "cost/budget.hpp"

#include <cmath>

namespace solver_arrow {
namespace {

constexpr double kSecondsBetweenQuestions = 0.05;

}  // namespace

void Budget::start(const Monitor& monitor, FloatMode::Word callers) {
    clock_ = {};
    monitor_ = &monitor;
    callers_mode_ = callers;
    asked_at_ = objective_offset = 0;
    spent = {.work = 1};
    steps_left_ = kStepsPerUnit;
    unit_ = Unit::empty;
    stop_.reset();
}

void Budget::lift() {
    monitor_ = nullptr;
    stop_.reset();
}

bool Budget::allows_factorization() {
    if (!monitor_) return true;
    if (unit_ == Unit::empty ? is_late() : !open_unit()) return false;
    unit_ = Unit::factorisation;
    return true;
}

bool Budget::allows_solve() {
    if (!monitor_) return true;
    return (steps_left_ > 0 ? !is_late() : open_unit()) && steps_left_-- > 0;
}

bool Budget::allows_pivot() {
    if ((unit_ == Unit::factorisation && !open_unit()) || !allows_solve()) return false;
    unit_ = Unit::pivots;
    ++spent.pivots;
    return true;
}

bool Budget::open_unit() {
    if (must_stop()) return false;
    if (spent.work == settings_.max_iter) {
        stop_ = Status::max_iter;
        return false;
    }
    ++spent.work;
    steps_left_ = kStepsPerUnit;
    unit_ = Unit::empty;
    return true;
}

bool Budget::is_late() {
    if (!stop_ && std::isfinite(settings_.time_limit) && clock_.seconds() >= settings_.time_limit)
        stop_ = Status::time_limit;
    return stop_.has_value();
}

bool Budget::must_stop() {
    if (!monitor_) return false;
    if (is_late()) return true;
    if (monitor_->interrupted && clock_.seconds() >= asked_at_ + kSecondsBetweenQuestions) {
        const FloatMode callers(callers_mode_);
        if (monitor_->interrupted()) stop_ = Status::interrupted;
        asked_at_ = clock_.seconds();
    }
    return stop_.has_value();
}

void Budget::report(Progress progress) const {
    progress.iteration = spent.iterations;
    progress.objective += objective_offset;
    const FloatMode callers(callers_mode_);
    monitor_->on_iteration(progress);
}

}  // namespace solver_arrow
