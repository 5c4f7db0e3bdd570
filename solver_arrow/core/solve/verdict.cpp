#include "solve/verdict.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace solver_arrow {
namespace {

/// The estimate leaves out the terms of fixed variables, so it may be a little too strict.
constexpr double kEstimateSlack = 2;
/// The share of a long sum that may be rounding.
constexpr double kRounding = 1e-13;
/// At a solution the terms of the gap cancel. On a ray, one of them outgrows the others.
constexpr double kRayDominance = 10;
/// Another order of summing changes a residual by less than the rest of the tolerance.
constexpr double kClearPass = 0.05;

}  // namespace

Verdict::Verdict(const Problem& problem, const Settings& settings, const Iterate& iterate)
    : problem_(problem),
      settings_(settings),
      it_(iterate),
      check_(problem, settings),
      certifier_(problem),
      result_{problem.zero_point(), Status::numerical_error, {}, problem.zero_point()},
      trial_(problem.zero_point()),
      centre_(problem.zero_point()),
      uncentred_(iterate.slots()),
      best_unknowns_(iterate.slots()),
      best_net_(iterate.slots()) {}

void Verdict::reset() {
    best_excess_ = kInfinity;
    has_answer_ = best_is_scaled_ = false;
    previous_ = {};
    certifier_.reset();
}

void Verdict::note_start() {
    primal_scale_ =
        std::max(it_.problem.largest_fixed(problem_), it_.problem.largest_target(problem_));
}

Optimality Verdict::estimate() const {
    const Measures& m = it_.measures;
    const ScaledProblem& scaled = it_.problem;
    // The gap is the complementarity less the residuals times their multipliers. On a problem that
    // is just infeasible the two can cancel, so each must be small.
    const double gap = std::max(std::abs(m.quadratic + m.linear + m.support), m.complementarity);
    const double floor = std::min(settings_.eps_rel, 4 * kRoundingShare);
    const bool primal_at_floor =
        m.newton_primal <= floor * (m.primal_size + it_.centre_size.primal);
    const bool dual_at_floor = m.newton_dual <= floor * (m.dual_size + it_.centre_size.dual);
    const double quadratic = m.quadratic + scaled.fixed_quadratic,
                 linear = m.linear + scaled.fixed_linear;
    return {
        .primal = {primal_at_floor ? 0 : m.primal, std::max(m.primal_scale, primal_scale_)},
        .dual = {dual_at_floor ? 0 : m.dual, m.dual_scale},
        .gap = {primal_at_floor && dual_at_floor ? m.complementarity
                                                 : gap - std::min(gap, kRounding * m.support_terms),
                std::max({std::abs(quadratic), std::abs(linear), std::abs(m.support)})}};
}

const double* Verdict::iterate() {
    it_.uncentred(uncentred_.data());
    return uncentred_.data();
}

bool Verdict::note_iterate(double excess) {
    if (excess < best_excess_ && !has_answer_) {
        best_excess_ = excess;
        best_is_scaled_ = true;
        it_.uncentred(best_unknowns_.data());
        std::copy_n(it_.net, it_.slots(), best_net_.begin());
    }
    return excess <= kEstimateSlack;
}

void Verdict::keep_best() {
    if (!std::exchange(best_is_scaled_, false) || has_answer_) return;
    it_.problem.unscale(problem_, best_unknowns_.data(), best_net_.data(), result_);
}

bool Verdict::accept(const double* unknowns, const double* net) {
    it_.problem.unscale(problem_, unknowns, net, trial_);
    const Optimality found = check_.measure(trial_);
    if (!check_.passes(trial_, false)) return false;
    return take_trial(found);
}

bool Verdict::accept_exact(const double* unknowns, const double* net, const Totals& totals) {
    const ScaledProblem& scaled = it_.problem;
    if (totals.clipped || !scaled.is_exact()) return accept(unknowns, net);
    scaled.unscale(problem_, unknowns, net, trial_);
    const double of_fixed = scaled.balance_fixed(problem_, trial_);
    const double objective = totals.objective + scaled.fixed_quadratic / 2 + scaled.fixed_linear;
    // Each scale is at most the true one.
    const Optimality found{
        .primal = {totals.residual.primal, scaled.largest_fixed(problem_)},
        .dual = {totals.residual.dual, std::max(totals.largest_net, of_fixed)},
        .gap = {std::abs(totals.gap) + 0x1p-53 * totals.terms, std::abs(objective) / 1.5},
        .objective = objective};
    return found.excess(settings_) <= kClearPass ? take_trial(found) : accept(unknowns, net);
}

bool Verdict::take_trial(const Optimality& found) {
    std::swap<Point>(result_, trial_);
    of_answer_ = found;
    return has_answer_ = true;
}

Optimality Verdict::measure_iterate() {
    it_.problem.unscale(problem_, iterate(), it_.net, trial_);
    return check_.measure(trial_);
}

std::optional<Status> Verdict::seek_certificate(const DirectionView* latest) {
    const Measures& m = it_.measures;
    const Measures before = std::exchange(previous_, m);
    if (!latest) return std::nullopt;
    // A residual that has just halved is not what stands in the way.
    const bool dual_ray = -m.support > kRayDominance * std::abs(m.quadratic + m.linear) &&
                          m.newton_primal >= before.newton_primal / 2;
    const bool primal_ray = -m.linear > kRayDominance * std::abs(m.quadratic + m.support) &&
                            m.newton_dual >= before.newton_dual / 2;
    if (!dual_ray && !primal_ray) return std::nullopt;

    it_.problem.unscale(problem_, iterate(), it_.net, trial_);
    it_.problem.unscale(problem_, it_.centre, it_.net, centre_);
    Point& ray = result_.certificate;
    for (const double* candidate : {it_.unknowns, latest->unknowns}) {
        if (dual_ray) {
            it_.problem.unscale_ray(candidate, false, ray);
            if (certifier_.proves_primal_infeasible(ray, trial_.x, centre_.x)) {
                return Status::primal_infeasible;
            }
        }
        if (primal_ray) {
            it_.problem.unscale_ray(candidate, true, ray);
            if (certifier_.proves_dual_infeasible(ray, trial_)) return Status::dual_infeasible;
        }
    }
    return std::nullopt;
}

Result& Verdict::conclude(Status status) {
    result_.status = status;
    keep_best();
    if (!has_answer_ && !has_best()) {
        for (auto* part : {&result_.x, &result_.y, &result_.z, &result_.z_box})
            std::ranges::fill(*part, 0);
        for (Index j = 0; j < problem_.n(); ++j) {
            if (problem_.x_l[j] == problem_.x_u[j]) result_.x[j] = problem_.x_l[j];
        }
    }
    (has_answer_ ? of_answer_ : check_.measure(result_)).write_to(result_.info);
    return result_;
}

}  // namespace solver_arrow
