#pragma once

#include "support/float_mode.hpp"
#include "support/stopwatch.hpp"
#include "types/result.hpp"

namespace solver_arrow {

/// A solve's dealings with its caller: the time limit, the Monitor and the floating-point mode.
class Watch {
public:
    Watch(const Monitor& monitor, double time_limit) : monitor_(monitor), time_limit_(time_limit) {}

    /// Why the solve must end, if it must. Once set, the answer stays.
    std::optional<Status> stop() {
        if (stop_) return stop_;
        const double now = clock_.seconds();
        if (now >= time_limit_) stop_ = Status::time_limit;
        if (monitor_.interrupted && now >= asked_at_ + kSecondsBetweenQuestions) {
            const FloatMode callers(mode_.previous());
            if (monitor_.interrupted()) stop_ = Status::interrupted;
            asked_at_ = clock_.seconds();
        }
        return stop_;
    }

    /// Asks stop(), for work that knows nothing of statuses.
    const std::function<bool()>& cancelled() const { return cancelled_; }

    bool wants_reports() const { return static_cast<bool>(monitor_.on_iteration); }

    /// What the user's objective has beyond that of the problem being solved.
    double objective_offset = 0;

    void report(Progress progress) const {
        if (!monitor_.on_iteration) return;
        progress.objective += objective_offset;
        const FloatMode callers(mode_.previous());
        monitor_.on_iteration(progress);
    }

private:
    static constexpr double kSecondsBetweenQuestions = 0.05;

    const Monitor& monitor_;
    const double time_limit_;
    const Stopwatch clock_;
    const FloatMode mode_;
    double asked_at_ = 0;
    std::optional<Status> stop_;
    const std::function<bool()> cancelled_ = [this] { return stop().has_value(); };
};

}  // namespace solver_arrow
