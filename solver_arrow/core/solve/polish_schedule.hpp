#pragma once

#include <algorithm>
#include <limits>
#include <utility>

namespace solver_arrow {

/// Decides at which iterates of one attempt polishing is tried, and for how long.
class PolishSchedule {
public:
    /// With a curved cost the solution is unique, and an interior point nears it slowly. With a
    /// linear one the bounds are seldom clear before the end, and little is gained after it.
    explicit PolishSchedule(bool curved) : curved_(curved) {}

    /// `cost` is that of correcting the bounds whose prediction has just changed, in iterations.
    bool is_due(bool converged, double mu, double step, double cost) {
        // The first prediction has none before it to agree with.
        const bool clear =
            std::exchange(has_predicted_, true) && curved_ && step > kFairStep && cost < kClearCost;
        return mu <= next_mu_ && (converged || clear);
    }

    /// In iterations. The longer a solve has taken, the more a way out is worth.
    double allowance(bool converged, int iterations) const {
        const double late =
            curved_ ? kLateAllowance * (1 << 2 * std::min(late_failures_, kLateTries)) : kAllowance;
        return std::max(iterations / 4.0, converged ? late : kAllowance);
    }

    void note_failure(bool converged, double mu) {
        next_mu_ = mu / (converged ? 10 : 30);
        late_failures_ += converged;
    }

    /// Whether an iterate that meets the tolerances should end the solve.
    bool has_given_up() const { return !curved_ || late_failures_ >= kLateTries; }

private:
    static constexpr double kFairStep = 0.5;
    static constexpr double kClearCost = 0.7;
    static constexpr double kAllowance = 1.5;
    static constexpr double kLateAllowance = 3;
    static constexpr int kLateTries = 3;

    bool curved_, has_predicted_ = false;
    int late_failures_ = 0;
    double next_mu_ = std::numeric_limits<double>::infinity();
};

}  // namespace solver_arrow
