#pragma once

#include <algorithm>
#include <limits>

namespace solver_arrow {

/// Decides at which iterates of one attempt polishing is tried, and what it may cost. All costs are
/// in interior-point iterations.
class PolishSchedule {
public:
    /// With a curved cost the solution is unique, and an interior point nears it slowly. With a
    /// linear one the working set is seldom clear before the end, and little is gained after it.
    explicit PolishSchedule(bool curved) : curved_(curved) {}

    /// `cost` is that of correcting the bounds whose prediction has just changed.
    bool is_due(bool converged, double mu, double cost) const {
        return mu <= next_mu_ && late_failures_ < 2 * kLateTries &&
               (converged || (curved_ && cost < kAllowance / 2));
    }

    /// The longer a solve has taken, the more a way out is worth.
    double allowance(bool converged, int iterations) const {
        const int doublings = converged && !has_given_up() ? 1 + 2 * late_failures_ : 0;
        return std::max(iterations / 4.0, kAllowance * (1 << doublings));
    }

    void note_failure(bool converged, double mu) {
        next_mu_ = mu / kFallOfMu;
        late_failures_ += converged;
    }

    /// Whether an iterate that meets the tolerances should end the solve.
    bool has_given_up() const { return !curved_ || late_failures_ >= kLateTries; }

private:
    static constexpr double kAllowance = 1.5;
    static constexpr double kFallOfMu = 30;  ///< From one try to the next.
    static constexpr int kLateTries = 3;     ///< After the iterates have converged.

    bool curved_;
    int late_failures_ = 0;
    double next_mu_ = std::numeric_limits<double>::infinity();
};

}  // namespace solver_arrow
