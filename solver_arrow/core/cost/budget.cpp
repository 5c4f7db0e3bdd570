#include "cost/budget.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace solver_arrow {
namespace {

constexpr double kSecondsBetweenQuestions = 0.05;
/// A solve runs for at least this many times the cost of stopping it.
constexpr double kLeastRun = 3;

}  // namespace

Budget::Budget(const Settings& settings, double cost_of_stopping)
    : settings_(settings), least_seconds_(1e-9 * kLeastRun * cost_of_stopping) {}

void Budget::start(const Monitor& monitor, FloatMode::Word callers, bool is_warm) {
    clock_ = {};
    monitor_ = &monitor;
    callers_mode_ = callers;
    asked_at_ = objective_offset = 0;
    spent = {};
    spent.work = monitor.work_spent;
    // A warm start gets a unit beside the reserved one.
    units_ = std::max({settings_.max_iter, is_warm ? 2 : 1, spent.work + 1});
    pivots_left_ = 0;
    may_factorise_ = is_reserved_ = is_at_reserve_ = false;
    stop_.reset();
}

void Budget::lift() {
    monitor_ = nullptr;
    is_at_reserve_ = false;
    stop_.reset();
}

void Budget::reserve_last_unit(bool reserved) {
    is_reserved_ = reserved;
    is_at_reserve_ &= reserved;
}

bool Budget::allows_factorization() {
    if (!monitor_) return true;
    return (may_factorise_ ? !is_late() : open_unit()) && std::exchange(may_factorise_, false);
}

bool Budget::allows(int pivots) {
    if (!monitor_) return true;
    if (pivots_left_ >= pivots ? is_late() : !open_unit()) return false;
    pivots_left_ -= pivots;
    return true;
}

bool Budget::allows_solve() { return allows(kPivotsPerSolve); }

bool Budget::allows_pivot() {
    if (!allows(1)) return false;
    ++spent.pivots;
    return true;
}

bool Budget::open_unit() {
    if (has_worked() ? must_stop() : is_late()) return false;
    if (spent.work == units_) stop_ = Status::max_iter;
    is_at_reserve_ = is_reserved_ && spent.work == units_ - 1;
    if (has_refused()) return false;
    ++spent.work;
    pivots_left_ = kSolvesPerUnit * kPivotsPerSolve;
    return may_factorise_ = true;
}

bool Budget::is_late() {
    const double limit =
        std::max(settings_.time_limit - monitor_->seconds_spent, has_worked() ? least_seconds_ : 0);
    if (!stop_ && std::isfinite(limit) && clock_.seconds() >= limit) stop_ = Status::time_limit;
    return has_refused();
}

bool Budget::must_stop() {
    if (!monitor_) return false;
    if (is_late()) return true;
    if (monitor_->interrupted && clock_.seconds() >= asked_at_ + kSecondsBetweenQuestions) {
        const FloatMode callers(callers_mode_);
        if (monitor_->interrupted()) stop_ = Status::interrupted;
        asked_at_ = clock_.seconds();
    }
    return has_refused();
}

void Budget::report(Progress progress) const {
    progress.iteration = spent.iterations;
    progress.objective += objective_offset;
    const FloatMode callers(callers_mode_);
    monitor_->on_iteration(progress);
}

}  // namespace solver_arrow
