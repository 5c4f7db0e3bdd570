#include "ipm/interior_point.hpp"

#include <cmath>

#include "ipm/start.hpp"

namespace solver_arrow {

InteriorPoint::InteriorPoint(const ScaledProblem& problem, KktSystem& kkt, Isa isa)
    : it_(problem, kkt, isa), newton_(it_, kkt) {}

void InteriorPoint::start(const double* guess) {
    start_cold(it_, guess);
    newton_.reset();
    stalls_ = {};
    move_ = {};
}

bool InteriorPoint::step(double excess) {
    if (!std::isfinite(it_.measures.support + it_.measures.quadratic + it_.mu())) return false;
    stalls_.note_excess(excess);
    if (stalls_.slow()) newton_.take_care();
    if (!newton_.factor()) return false;
    const Move affine = newton_.predict();
    if (!affine.direction) return false;
    if (stalls_.jammed(affine.shorter())) {
        escape(it_, *affine.direction);
        move_ = {};
        return true;
    }
    move_ = newton_.correct(affine);
    if (!move_.direction) return false;
    stalls_.note_step(move_.shorter());
    it_.advance(*move_.direction, move_.primal, move_.dual);
    it_.measure();
    return true;
}

int InteriorPoint::predict_working_set(double* working_set) const {
    return it_.predict_working_set(*move_.direction, move_.primal, move_.dual, working_set);
}

}  // namespace solver_arrow
