#pragma once

#include <algorithm>
#include <limits>

namespace solver_arrow {

/// Decides at which iterates of one attempt the exact finish is tried, and for how long.
class FinishTiming {
public:
    /// With a curved cost the solution is unique, and an interior point nears it slowly. With a
    /// linear one the bounds are seldom clear before the end, and little is gained after it.
    explicit FinishTiming(bool curved) : curved_(curved) {}

    /// `price` is that of correcting the bounds whose prediction has just changed, in iterations.
    bool is_due(bool converged, double mu, double step, double price) const {
        const bool clear = curved_ && step > kFairStep && price < kClearPrice;
        return mu <= next_mu_ && (converged || clear);
    }

    /// In iterations. The longer a solve has taken, the more a way out is worth.
    double budget(bool converged, int iterations) const {
        const double late =
            curved_ ? kLateBudget * (1 << 2 * std::min(late_failures_, kLateTries)) : kBudget;
        return std::max(iterations / 4.0, converged ? late : kBudget);
    }

    void note_failure(bool converged, double mu) {
        next_mu_ = mu / (converged ? 10 : 30);
        late_failures_ += converged;
    }

    /// Whether an iterate that meets the tolerances should end the solve.
    bool has_given_up() const { return !curved_ || late_failures_ >= kLateTries; }

private:
    static constexpr double kFairStep = 0.5;
    static constexpr double kClearPrice = 0.7;
    static constexpr double kBudget = 1.5;
    static constexpr double kLateBudget = 3;
    static constexpr int kLateTries = 3;

    bool curved_;
    int late_failures_ = 0;
    double next_mu_ = std::numeric_limits<double>::infinity();
};

}  // namespace solver_arrow
