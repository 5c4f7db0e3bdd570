#include "ipm/start.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow {
namespace {

constexpr double kTau[2] = {-1, 1};
/// A guess must promise a μ this much smaller than the origin's.
constexpr double kNearer = 0.1;

template <class Body>
void for_each_bound(const Iterate& it, Body&& body) {
    for (int k : {0, 1}) {
        for (Index i = 0; i < it.slots(); ++i) {
            if (it.bounds[k].present[i] > 0) body(k, i);
        }
    }
}

/// Measures the unknowns with all slacks zero, so that the residual of a bound is its room.
void measure_room(Iterate& it) {
    for (BoundView& bound : it.bounds) {
        for (Index i = 0; i < it.slots(); ++i) {
            bound.s[i] = 1 - bound.present[i];
            bound.z[i] = 1;
        }
    }
    it.measure();
}

/// Makes the net multipliers agree with those of the bounds.
void settle(Iterate& it) {
    const auto& [lower, upper] = it.bounds;
    for (Index i = 0; i < it.slots(); ++i) {
        it.net[i] = upper.present[i] * upper.z[i] - lower.present[i] * lower.z[i];
        if (it.is_inequality[i] > 0) it.unknowns[i] = it.net[i];
    }
    it.measure();
}

/// The mean size of some values, each weighted by its size, so that zeros do not count.
class Magnitude {
public:
    void add(double value) {
        sum_ += std::abs(value);
        squares_ += value * value;
    }
    double value() const { return sum_ > 0 ? squares_ / sum_ : 0; }

private:
    double sum_ = 0, squares_ = 0;
};

/// How far the point measured by measure_room is from feasible.
Sizes errors_of(const Iterate& it) {
    Magnitude primal, dual;
    for (Index i = 0; i < it.slots(); ++i) {
        dual.add(it.is_variable[i] * it.residual[i]);
        primal.add((1 - it.is_variable[i]) * it.residual[i]);
    }
    for_each_bound(it,
                   [&](int k, Index i) { primal.add(std::min(0.0, it.bounds[k].residual[i])); });
    return {primal.value(), dual.value()};
}

/// The nearest point to the variable that keeps a margin to its bounds, or else their middle.
double inside(const Iterate& it, Index i, double margin) {
    const auto& [lower, upper] = it.bounds;
    const double low = lower.present[i] > 0 ? margin - lower.limit[i] : -kInfinity;
    const double high = upper.present[i] > 0 ? upper.limit[i] - margin : kInfinity;
    return low < high ? std::clamp(it.unknowns[i], low, high)
                      : (upper.limit[i] - lower.limit[i]) / 2;
}

double half_width(const Iterate& it, Index i) {
    const auto& [lower, upper] = it.bounds;
    return lower.present[i] * upper.present[i] > 0 ? (lower.limit[i] + upper.limit[i]) / 2
                                                   : kInfinity;
}

/// The sizes to expect of variables and multipliers, from the errors at the centre.
Sizes sizes_from(Iterate& it, const double* centre) {
    it.centre_at(centre);
    double curvature = 0;
    for (Index i = 0; i < it.slots(); ++i) {
        it.unknowns[i] = it.net[i] = 0;
        if (it.is_variable[i] > 0) it.unknowns[i] = inside(it, i, 0);
        curvature = std::max(curvature, it.cost_diagonal[i]);
    }
    measure_room(it);
    auto [primal, dual] = errors_of(it);
    // What is feasible up to rounding says nothing of the size of x.
    if (primal <= 1e-9 * std::min(dual, 1.0)) primal = dual > 0 ? dual : 1;
    dual = std::max(dual, curvature * primal);
    return {primal, dual > 0 ? dual : primal};
}

void centre_cold(Iterate& it, Sizes size) {
    const double margin = 0.1 * size.primal, mu = size.primal * size.dual;
    for (Index i = 0; i < it.slots(); ++i) {
        const double moved = it.is_variable[i] > 0 ? inside(it, i, margin) - it.unknowns[i] : 0;
        it.unknowns[i] += moved;
        const double least = std::max(std::min(margin, half_width(it, i)), 0.1 * margin);
        for (int k : {0, 1}) {
            BoundView& bound = it.bounds[k];
            if (bound.present[i] == 0) continue;
            bound.s[i] = std::max(bound.residual[i] - kTau[k] * moved, least);
            bound.z[i] = mu / bound.s[i];
        }
    }
    settle(it);
}

}  // namespace

void start_cold(Iterate& it, const double* guess) {
    Sizes size = sizes_from(it, nullptr);
    if (guess) {
        const Sizes there = sizes_from(it, guess);
        const bool nearer = there.primal * there.dual < kNearer * size.primal * size.dual;
        size = nearer ? there : sizes_from(it, nullptr);
    }
    centre_cold(it, size);
}

void escape(Iterate& it, const DirectionView& affine) {
    it.advance(affine, 1, 1);
    Sizes shift{};
    const auto apply_shift = [&] {
        for_each_bound(it, [&](int k, Index i) {
            it.bounds[k].s[i] += shift.primal;
            it.bounds[k].z[i] += shift.dual;
        });
    };
    for_each_bound(it, [&](int k, Index i) {
        shift.primal = std::max(shift.primal, -1.5 * it.bounds[k].s[i]);
        shift.dual = std::max(shift.dual, -1.5 * it.bounds[k].z[i]);
    });
    apply_shift();
    double sz = 0, s = 0, z = 0;
    for_each_bound(it, [&](int k, Index i) {
        sz += it.bounds[k].s[i] * it.bounds[k].z[i];
        s += it.bounds[k].s[i];
        z += it.bounds[k].z[i];
    });
    if (!(sz > 0)) return start_cold(it, nullptr);
    shift = {sz / z / 2, sz / s / 2};
    apply_shift();
    settle(it);
}

}  // namespace solver_arrow
