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
/// A factor is fast if one step leaves less than this share of the residual. Errors are then not
/// much above residuals, so it is enough for those to be kBelowTolerance of the tolerance.
constexpr double kFastGain = 1e-3, kBelowTolerance = 1e-4;
/// Degenerate bounds may contradict each other by this much, through the rounding of the data.
constexpr double kAtRounding = 2e-13;
/// No solve is more accurate. So a part of the point is zero if it shrinks by more, or if it is
/// that small beside the other part.
constexpr double kFastestFall = 1e-8;
/// A contradiction below this share of the terms is lost in the rounding of a certificate.
constexpr double kUnprovable = 2e-10;
/// A closed loop that comes to rest keeps the rounding errors of its earlier, larger states, as in
/// a conserved total. Contradictions below this share of eps_abs are taken for those.
constexpr double kDrift = 1e-5;
/// Multipliers have grown if they are this many times as large as they need to be.
constexpr double kCancelled = 30;
/// Multipliers that balance more than this share of the gradient do not cancel.
constexpr double kLeftOfGradient = 1e-3;

}  // namespace

Equations::Equations(const ScaledProblem& problem, KktSystem& kkt, SchurSystem& system,
                     const Settings& settings)
    : ActiveView{},
      passes(built_for<ActivePasses>(settings.isa)),
      kkt_(kkt),
      system_(system),
      tolerance_(std::max(settings.eps_abs, settings.eps_rel)),
      drift_(kDrift * settings.eps_abs) {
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
    double** vectors[] = {&working_set, &fixed,    &right,  &low,   &high,        &unknowns,
                          &output,      &residual, &leeway, &work_, &multipliers_};
    share_out(storage_, slots, vectors);
}

void Equations::begin() {
    passes.apply_working_set(*this);
    steps_ = 0;
    has_stepped_ = false;
}

void Equations::begin_unbounded() {
    for (int i = 0; i < slots; ++i) {
        unknowns[i] *= fixed[i] * is_variable[i];
        right[i] *= 1 - fixed[i] * is_inequality[i];
        low[i] = -kInfinity;
        high[i] = kInfinity;
    }
    steps_ = 0;
    has_stepped_ = converges_fast_ = false;
}

void Equations::follow_outputs() {
    passes.keep_outputs(*this);
    has_stepped_ = false;
}

double Equations::measure() {
    passes.begin_product(*this);
    if (steps_ > 0 || passes.largest(unknowns, slots) != 0) kkt_.add_product(unknowns, residual);
    measured_ = passes.balance(*this);
    const Sizes now = measured_.size, before = steps_ > 0 ? size_ : Sizes{};
    const double unit = kkt_.matrix().curvature() > 0 ? kkt_.matrix().curvature() : 1;
    size_ = {std::max(now.primal, kFastestFall * std::max(before.primal, now.dual / unit)),
             std::max(now.dual, kFastestFall * std::max(before.dual, now.primal * unit))};

    const auto share = [](double part, double whole) { return part == 0 ? 0 : part / whole; };
    const double earlier =
        std::exchange(error_, std::max(share(measured_.residual.primal, size_.primal),
                                       share(measured_.residual.dual, size_.dual)));
    // The first step's gain says little: it may only have covered the way from the origin.
    if (std::exchange(has_stepped_, false) && steps_ > 1)
        converges_fast_ = error_ < kFastGain * earlier || (converges_fast_ && is_at_rounding());
    return error_;
}

double Equations::measure_anew() {
    steps_ = 0;
    has_stepped_ = false;
    return measure();
}

bool Equations::is_at_rounding() const { return error_ < kAtRounding; }

Allowance Equations::rounding() const {
    const double least = kRoundingShare * kShareOfLargest;
    return {.least = {least * size_.primal, least * size_.dual},
            .share = 0,
            .most = {},
            .cap = kShareOfTolerance * tolerance_,
            .absolute = 0};
}

Allowance Equations::contradiction() const {
    return {.least = {kAtRounding * size_.primal, kAtRounding * size_.dual},
            .share = std::min(kUnprovable, tolerance_),
            .most = {kInfinity, kInfinity},
            .cap = tolerance_,
            .absolute = drift_};
}

bool Equations::is_within(const Allowance& allowance) {
    passes.begin_terms(*this, work_);
    kkt_.add_size_product(work_, leeway);
    return passes.weigh(*this, allowance, work_);
}

bool Equations::hold(bool is_accurate) {
    Allowance allowance = rounding();
    // Where δ holds back nearly dependent rows, a small residual may hide a large error.
    const bool has_large_delta =
        kkt_.backend().eliminates_rows_first() && !kkt_.backend().is_exact();
    const bool is_fast = is_accurate || (steps_ > 0 && system_.is_exact()) ||
                         (converges_fast_ && (!has_large_delta || is_at_rounding()));
    if (is_fast) {
        // The multipliers, unlike the variables, do not depend on the origin.
        allowance.share = kBelowTolerance * tolerance_;
        const double most = allowance.share * measured_.multiplier;
        const double curvature = kkt_.matrix().curvature();
        allowance.most = {curvature > 0 ? most / curvature : 0, most};
        allowance.least.primal += allowance.most.primal / 100;
        allowance.least.dual += allowance.most.dual / 100;
    }
    // No row has that many terms of the largest size.
    if (!(error_ < 1e3 * kRoundingShare + 10 * allowance.share)) return false;
    // The terms off the diagonal only allow more, and they take a pass over the matrix.
    if (is_fast) {
        passes.begin_terms(*this, work_);
        if (passes.weigh(*this, allowance, work_)) return true;
    }
    return is_within(allowance);
}

bool Equations::nearly_hold() { return is_within(contradiction()) && std::isfinite(error_); }

const double* Equations::weights(bool componentwise) {
    if (componentwise) is_within(rounding());
    for (int i = 0; i < slots; ++i) {
        const double normwise = kRoundingShare * (is_variable[i] > 0 ? size_.dual : size_.primal);
        work_[i] = 1 / std::max(componentwise ? work_[i] : normwise, 1e-100);
    }
    return work_;
}

double Equations::room_for(const double* change) const {
    double largest = 0;
    for (int i = 0; i < slots; ++i) {
        if (is_variable[i] == fixed[i]) largest = std::max(largest, std::abs(change[i]));
    }
    return kInflation * size_.dual / largest;
}

/// M⁻¹K(0, y) is the part of y that the equations determine, and the rest cancels.
bool Equations::multipliers_have_grown(double ratio, bool may_be_needed) {
    if (!(measured_.multiplier > ratio * measured_.gradient)) return false;
    for (int i = 0; i < slots; ++i) multipliers_[i] = (1 - is_variable[i]) * unknowns[i];
    multiply(multipliers_, work_);
    if (!precondition(work_)) return true;
    for (int i = 0; i < slots; ++i) work_[i] *= (1 - is_variable[i]) * (1 - fixed[i]);
    const double size = passes.largest(multipliers_, slots);
    if (!(size > kCancelled * passes.largest(work_, slots))) return false;
    if (!may_be_needed) return true;
    // δ also hides rows that are only nearly dependent. Along those, the rest does not cancel.
    for (int i = 0; i < slots; ++i) multipliers_[i] -= work_[i];
    multiply(multipliers_, work_);
    return passes.largest(work_, slots) <=
           kLeftOfGradient * measured_.gradient + kAtRounding * size;
}

double Equations::clear_multipliers() {
    passes.multiply(unknowns, is_variable, slots);
    return measure_anew();
}

void Equations::multiply(const double* x, double* product) {
    // A fixed slot's entry of x is the change of its output, and its unknown stays.
    for (int i = 0; i < slots; ++i) {
        leeway[i] = fixed[i] > 0 ? 0 : x[i];
        product[i] = cost_diagonal[i] * leeway[i];
    }
    kkt_.add_product(leeway, product);
    for (int i = 0; i < slots; ++i) product[i] *= 1 - fixed[i];
    std::fill_n(leeway, slots, 0);
}

bool Equations::precondition(double* x) {
    ++solves;
    return system_.solve(x);
}

bool Equations::step() {
    if (!precondition(residual)) return false;
    add(residual);
    return has_stepped_ = true;
}

void Equations::add(const double* change) {
    moved_ = passes.add_change(*this, change);
    ++steps_;
}

}  // namespace solver_arrow
