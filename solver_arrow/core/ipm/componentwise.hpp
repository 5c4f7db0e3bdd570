#pragma once

#include "ipm/iterate.hpp"

namespace solver_arrow {

/// Holds each equation and each bound of an iterate to its own size, measured so that neither the
/// origin, nor the units, nor a large part elsewhere in the problem loosens the test.
///
/// Multipliers and gradients do not depend on the origin. A variable's size is the least of its
/// magnitude, its room to a bound, and the distance over which its curvature doubles its gradient.
class ComponentwiseTest {
public:
    ComponentwiseTest(const Iterate& iterate, KktSystem& kkt, const Settings& settings);

    /// Call at the start of an attempt.
    void note_start() { at_start_ = {it_.measures.primal_size, it_.measures.dual_size}; }

    /// The worst ratio of an error to what it is allowed.
    double excess();

private:
    void measure_sizes();

    const Iterate& it_;
    KktSystem& kkt_;
    const Settings& settings_;
    Sizes at_start_{};
    Buffer size_, own_terms_, terms_;
};

}  // namespace solver_arrow
