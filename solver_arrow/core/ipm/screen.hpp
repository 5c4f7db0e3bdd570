#pragma once

#include "ipm/iterate.hpp"

namespace solver_arrow {

/// Tells from the iterate's own residuals when a check on the user's data is worth its time.
///
/// Once the norms meet the tolerances, it also holds each equation and each bound to its own size,
/// measured so that neither the origin, nor the units, nor a large part elsewhere loosens the test.
/// Multipliers and gradients do not depend on the origin. A variable's size is the least of its
/// magnitude, its room to a bound, and the distance over which its curvature doubles its gradient.
class Screen {
public:
    Screen(const Iterate& iterate, KktSystem& kkt, const Settings& settings);

    /// Call at the first iterate of an attempt.
    void start(const Problem& problem);

    /// An excess is the worst ratio of an error to what it is allowed.
    struct Reading {
        double normwise;  ///< The excess of the three norms.
        double excess;    ///< The same, or once they have converged, that of all components too.
        bool converged;
        bool dual_ray;    ///< The multipliers seem to grow along a proof of infeasibility.
        bool primal_ray;  ///< The cost seems to fall without end.
    };
    /// Call once for each iterate.
    Reading read();

    /// See kInflation.
    bool has_inflated_multipliers() const;

private:
    double normwise_excess() const;
    double componentwise_excess();
    void measure_sizes();

    const Iterate& it_;
    KktSystem& kkt_;
    const Settings& settings_;
    Sizes at_start_{};
    Measures previous_{};
    double primal_scale_ = 0;
    Buffer size_, own_terms_, terms_;
};

}  // namespace solver_arrow
