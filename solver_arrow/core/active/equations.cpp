#include "active/equations.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "kernels/dispatch.hpp"

namespace solver_arrow {
namespace {

/// An equation whose own terms all vanish is held to this share of the largest ones.
constexpr double kShareOfLargest = 1e-6;
/// In the user's units, that allowance stays this far below the tolerance.
constexpr double kShareOfTolerance = 1e-3;
/// With a fast factor, residuals this far below the tolerance leave errors within it.
constexpr double kBelowTolerance = 1e-4;
/// Then an equation without terms may miss by this share of what the largest may.
constexpr double kShareOfMost = 1e-2;
/// No solve is more accurate. So a part of the point is zero if it shrinks by more, or if it is
/// that small beside the other part.
constexpr double kFastestFall = 1e-8;
/// A contradiction below this share of the terms is lost in the rounding of a certificate.
constexpr double kUnprovable = 2e-10;
/// Multipliers that have to grow by this much do so without bound.
constexpr double kBoundlessGrowth = 1e10;
constexpr int kKrylovSteps = 24;
constexpr double kKrylovGain = 1e-9;

}  // namespace

Equations::Equations(const ScaledProblem& problem, KktSystem& kkt, SchurSystem& system,
                     const Settings& settings)
    : ActiveView{},
      passes(built_for<ActivePasses>(settings.isa)),
      kkt_(kkt),
      system_(system),
      tolerance_(std::max(settings.eps_abs, settings.eps_rel)),
      krylov_(std::size_t{2} * kKrylovSteps * problem.slots()) {
    slots = problem.slots();
    is_variable = problem.is_variable.data();
    is_inequality = problem.is_inequality.data();
    scale = problem.scale.data();
    inverse_scale = problem.inverse_scale.data();
    cost_diagonal = problem.cost_diagonal.data();
    target = problem.target.data();
    for (int k : {0, 1}) {
        bound[k] = problem.bound[k].data();
        present[k] = problem.has_bound[k].data();
    }
    double** vectors[] = {&working_set, &fixed,  &right,    &low,    &high,
                          &unknowns,    &output, &residual, &leeway, &work_};
    share_out(storage_, slots, vectors);
}

void Equations::begin() {
    passes.apply_working_set(*this);
    fresh_ = true;
}

void Equations::begin_unbounded() {
    for (int i = 0; i < slots; ++i) {
        unknowns[i] *= fixed[i] * is_variable[i];
        right[i] *= 1 - fixed[i] * is_inequality[i];
        low[i] = -kInfinity;
        high[i] = kInfinity;
    }
    fresh_ = true;
}

double Equations::measure() {
    passes.begin_product(*this);
    if (!fresh_ || passes.largest(unknowns, slots) != 0) kkt_.add_product(unknowns, residual);
    const auto [miss, size, multiplier] = passes.balance(*this);
    multiplier_ = multiplier;
    const Sizes before = std::exchange(fresh_, false) ? Sizes{} : size_;
    const double unit = kkt_.matrix().curvature() > 0 ? kkt_.matrix().curvature() : 1;
    size_ = {std::max(size.primal, kFastestFall * std::max(before.primal, size.dual / unit)),
             std::max(size.dual, kFastestFall * std::max(before.dual, size.primal * unit))};
    const auto share = [](double part, double whole) { return part == 0 ? 0 : part / whole; };
    return error_ = std::max(share(miss.primal, size_.primal), share(miss.dual, size_.dual));
}

Floor Equations::floor_for(Care care) const {
    const double least = kRoundingShare * (care == Care::spread ? 1 : kShareOfLargest);
    Floor floor{.share = kRoundingShare,
                .least = {least * size_.primal, least * size_.dual},
                .wide_share = 0,
                .most = {kInfinity, kInfinity},
                .cap = tolerance_};
    if (care == Care::rounding || care == Care::tolerance) floor.cap *= kShareOfTolerance;
    if (care == Care::contradiction) floor.wide_share = std::min(kUnprovable, tolerance_);
    if (care == Care::tolerance) {
        floor.wide_share = kBelowTolerance * tolerance_;
        const double most = floor.wide_share * multiplier_, curvature = kkt_.matrix().curvature();
        floor.most = {curvature > 0 ? most / curvature : 0, most};
        floor.least.primal += kShareOfMost * floor.most.primal;
        floor.least.dual += kShareOfMost * floor.most.dual;
    }
    return floor;
}

bool Equations::hold(Care care) {
    const Floor floor = floor_for(care);
    // No row has that many terms of the largest size.
    if (!(error_ < 1e3 * kRoundingShare + 10 * floor.wide_share)) return false;
    // More terms only allow more, and they take a pass over the matrix.
    if (care == Care::tolerance) {
        passes.begin_terms(*this, work_);
        if (passes.weigh(*this, floor)) return true;
    }
    passes.begin_terms(*this, work_);
    kkt_.add_size_product(work_, leeway);
    return passes.weigh(*this, floor);
}

Sizes Equations::refine() {
    system_.solve(residual);
    return passes.add_change(*this, residual);
}

/// The generalised conjugate residual method, with the factor as its preconditioner.
Sizes Equations::accelerate() {
    const Sizes weight{1 / (size_.primal + 1e-150), 1 / (size_.dual + 1e-150)};
    const auto dot = [&](const double* a, const double* b) {
        return passes.weighted_dot(*this, weight, a, b);
    };
    const auto add = [&](double* y, double factor, const double* x) {
        passes.combine(y, y, &x, &factor, 1, slots);
    };
    const auto direction = [&](int k) { return krylov_.data() + std::size_t{2} * k * slots; };
    const auto effect = [&](int k) { return direction(k) + slots; };

    double squares[kKrylovSteps], lengths[kKrylovSteps];
    const double* directions[kKrylovSteps];
    const double goal = kKrylovGain * kKrylovGain * dot(residual, residual);
    int k = 0;
    for (; k < kKrylovSteps && dot(residual, residual) > goal; ++k) {
        double *const z = direction(k), *const v = effect(k);
        std::copy_n(residual, slots, z);
        system_.solve(z);
        for (int i = 0; i < slots; ++i) {
            work_[i] = fixed[i] > 0 ? 0 : z[i];
            v[i] = cost_diagonal[i] * work_[i];
        }
        kkt_.add_product(work_, v);
        for (int i = 0; i < slots; ++i) v[i] *= 1 - fixed[i];
        const double before = dot(v, v);
        for (int j = 0; j < k; ++j) {
            const double overlap = -dot(v, effect(j)) / squares[j];
            add(v, overlap, effect(j));
            add(z, overlap, direction(j));
        }
        squares[k] = dot(v, v);
        if (!(squares[k] > 1e-24 * before)) break;
        lengths[k] = dot(v, residual) / squares[k];
        directions[k] = z;
        add(residual, -lengths[k], v);
    }
    passes.combine(work_, nullptr, directions, lengths, k, slots);
    return passes.add_change(*this, work_);
}

bool Equations::is_boundless(Sizes move) const { return move.dual > kBoundlessGrowth * size_.dual; }

}  // namespace solver_arrow
