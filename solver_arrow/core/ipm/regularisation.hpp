#pragma once

#include <algorithm>

#include "ipm/passes.hpp"

namespace solver_arrow {

/// The proximal weights ρ and δ. Too small and pivots fail; too large and the steps fall short.
/// They are kept in the iterate's own unit, the size of its multipliers over that of its variables.
class Regularisation {
public:
    double rho() const { return rho_ * unit_; }
    double delta() const { return delta_ / unit_; }

    double unit() const { return unit_; }

    /// The size of the variables depends on the origin, so the cost's curvature is the least unit.
    void follow(const Measures& m, double curvature) {
        const bool known = m.primal_size > 0 && m.dual_size > 0;
        unit_ = known ? std::clamp(m.dual_size / m.primal_size, 1 / kLargestUnit, kLargestUnit) : 1;
        unit_ = std::max(unit_, curvature);
    }

    /// A long step that leaves a residual as it was is held back by its weight. Along rows that are
    /// nearly dependent the weights also keep the steps short, so they always fall a little.
    void ease(bool long_step, const Measures& before, const Measures& after) {
        const auto lower = [&](double& weight, double drift, double was, double is) {
            weight = std::max(kFloor, weight * drift * (long_step && is > 0.7 * was ? 0.1 : 1));
        };
        lower(rho_, kDriftOfRho, before.newton_dual, after.newton_dual);
        lower(delta_, kDriftOfDelta, before.newton_primal, after.newton_primal);
    }

    void raise(double factor) {
        rho_ *= factor;
        delta_ *= factor;
    }

private:
    static constexpr double kLargestUnit = 1e6, kFloor = 1e-18;
    static constexpr double kDriftOfRho = 0.5, kDriftOfDelta = 0.7;

    double rho_ = 1e-9, delta_ = 1e-8, unit_ = 1;
};

}  // namespace solver_arrow
