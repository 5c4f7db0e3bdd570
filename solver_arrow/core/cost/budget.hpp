#pragma once

#include <optional>

#include "support/float_mode.hpp"
#include "support/stopwatch.hpp"
#include "types/result.hpp"
#include "types/settings.hpp"

namespace solver_arrow {

/// The one account of a solve's work and time, over all its routes and attempts.
///
/// Work is counted in the units of max_iter. A unit holds at most one factorisation and
/// kSolvesPerUnit solves with the factor, where kPivotsPerSolve pivots count as one solve. All work
/// asks first, and after one refusal everything is refused. Nothing else reads the limits, so a
/// solve that is cut short has done the first part of what it would have done uncut, but for a
/// reserved unit.
///
/// Stopping has a price, as the point that is returned must be measured. A solve that has begun to
/// work is therefore not stopped by the clock before it has run for a few times that price: most
/// short solves end sooner by going on, and for the others the price is a small share.
class Budget {
public:
    static constexpr int kSolvesPerUnit = 20, kPivotsPerSolve = 4;

    /// `cost_of_stopping` is in the unit of Costs.
    Budget(const Settings& settings, double cost_of_stopping);
    Budget(const Budget&) = delete;

    /// Opens the account of a solve. `callers` is the floating-point mode for the monitor, which
    /// must live until lift().
    void start(const Monitor& monitor, FloatMode::Word callers, bool is_warm);
    /// Allows all work until the next start(), as derivatives need.
    void lift();

    /// While the last unit is reserved, work that needs it is refused, but the solve goes on.
    void reserve_last_unit(bool reserved);

    bool allows_factorization();
    bool allows_solve();
    bool allows_pivot();

    bool has_refused() const { return stop_ || is_at_reserve_; }
    bool has_worked() const { return spent.work > (monitor_ ? monitor_->work_spent : 0); }
    /// Why the solve must end, if it must.
    std::optional<Status> stop() const { return stop_; }
    /// Looks at the deadline and asks the monitor, for long work that has been allowed already.
    bool must_stop();

    bool wants_reports() const { return monitor_ && monitor_->on_iteration; }
    void report(Progress progress) const;
    /// What the user's objective has beyond that of the problem being solved.
    double objective_offset = 0;

    /// The counts and times so far.
    Info spent;

private:
    bool allows(int pivots);
    bool open_unit();
    bool is_late();

    const Settings& settings_;
    const double least_seconds_;
    const Monitor* monitor_ = nullptr;
    FloatMode::Word callers_mode_ = 0;
    Stopwatch clock_;
    double asked_at_ = 0;
    int pivots_left_ = 0;  ///< In this unit.
    int units_ = 0;
    bool may_factorise_ = false, is_reserved_ = false, is_at_reserve_ = false;
    std::optional<Status> stop_;
};

}  // namespace solver_arrow
