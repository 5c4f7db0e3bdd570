#pragma once

#include "ipm/newton.hpp"
#include "ipm/stall_detector.hpp"

namespace solver_arrow {

/// The proximal interior-point method, one iteration at a time.
class InteriorPoint {
public:
    InteriorPoint(const ScaledProblem& problem, KktSystem& kkt, Isa isa);

    /// Near the variables of `guess`, if there is one and it is nearer to a solution than the
    /// origin.
    void start(const double* guess);

    /// `excess` is the worst ratio of an error to its tolerance. False if no step is possible.
    bool step(double excess);

    /// Writes the bounds whose slack fell faster than their multiplier in the latest step as -1 and
    /// 1, which does not depend on units (Tapia's indicator). Returns how many slots changed.
    int predict_working_set(double* working_set) const;

    const Iterate& iterate() const { return it_; }
    const Move& move() const { return move_; }
    const StallDetector& stalls() const { return stalls_; }
    const Regularisation& weights() const { return newton_.weights(); }

private:
    Iterate it_;
    Newton newton_;
    StallDetector stalls_;
    Move move_;
};

}  // namespace solver_arrow
