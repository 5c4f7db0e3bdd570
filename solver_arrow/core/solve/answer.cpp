#include "solve/answer.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace solver_arrow {
namespace {

/// Another order of summing changes a residual by less than the rest of the tolerance.
constexpr double kClearPass = 0.05;

}  // namespace

Answer::Answer(const Problem& problem, const Settings& settings, const ScaledProblem& scaled)
    : problem_(problem),
      settings_(settings),
      scaled_(scaled),
      check_(problem, settings),
      certifier_(problem),
      result_{problem.zero_point(), Status::numerical_error, {}, problem.zero_point()},
      trial_(problem.zero_point()),
      centre_(problem.zero_point()),
      uncentred_(scaled.slots()),
      best_unknowns_(scaled.slots()),
      best_net_(scaled.slots()) {}

void Answer::reset() {
    best_excess_ = kInfinity;
    best_ = Best::none;
    is_found_ = false;
    certifier_.reset();
}

bool Answer::accept(const double* unknowns, const double* net, const Totals& totals) {
    scaled_.unscale(problem_, unknowns, net, trial_);
    // Scaling by powers of two is exact, so the residual at hand is that of the user's data.
    if (!totals.clipped && scaled_.is_exact()) {
        const double of_fixed = scaled_.balance_fixed(problem_, trial_);
        const double objective =
            totals.objective + scaled_.fixed_quadratic / 2 + scaled_.fixed_linear;
        // Each scale is at most the true one.
        const Optimality known{
            .primal = {totals.residual.primal, scaled_.largest_fixed(problem_)},
            .dual = {totals.residual.dual, std::max(totals.largest_net, of_fixed)},
            .gap = {std::abs(totals.gap) + 0x1p-53 * totals.terms, std::abs(objective) / 1.5},
            .objective = objective};
        if (known.excess(settings_) <= kClearPass) return take_trial(known);
    }
    const Optimality found = check_.measure(trial_);
    return check_.passes(trial_, false) && take_trial(found);
}

bool Answer::accept(const Iterate& iterate, bool may_have_grown) {
    const Optimality found = measure(iterate);
    return check_.passes(trial_, may_have_grown) && take_trial(found);
}

bool Answer::accept_best() {
    if (!has_interior_point()) return false;
    trial_ = result();
    clip(problem_, trial_.x);
    const Optimality found = check_.measure(trial_);
    // The stationary points of a slightly indefinite P are artefacts of its rounding.
    const double rounding_of_P =
        problem_.is_slightly_indefinite ? std::numeric_limits<float>::epsilon() : 0;
    return check_.passes(trial_, true, rounding_of_P) && take_trial(found);
}

bool Answer::take_trial(const Optimality& found) {
    std::swap<Point>(result_, trial_);
    optimality_ = found;
    best_ = Best::in_result;
    return is_found_ = true;
}

bool Answer::proves(Status infeasible, const Iterate& iterate, const DirectionView& direction) {
    const bool of_variables = infeasible == Status::dual_infeasible;
    unscale(iterate);
    scaled_.unscale(problem_, iterate.centre, iterate.net, centre_);
    Point& ray = result_.certificate;
    for (const double* candidate : {iterate.unknowns, direction.unknowns}) {
        scaled_.unscale_ray(candidate, of_variables, ray);
        if (of_variables ? certifier_.proves_dual_infeasible(ray, trial_)
                         : certifier_.proves_primal_infeasible(ray, trial_.x, centre_.x))
            return true;
    }
    return false;
}

bool Answer::proves_infeasible(const double* ray) {
    scaled_.unscale_ray(ray, false, result().certificate);
    return certifier_.proves_primal_infeasible(result_.certificate, result_.x, result_.x);
}

void Answer::consider(const Iterate& iterate, double excess) {
    if (is_found_ || !(excess < best_excess_)) return;
    best_excess_ = excess;
    best_ = Best::scaled;
    iterate.uncentred(best_unknowns_.data());
    std::copy_n(iterate.net, scaled_.slots(), best_net_.begin());
}

void Answer::consider(const double* unknowns, const double* net) {
    if (is_found_ || has_interior_point()) return;
    best_ = Best::scaled;
    std::copy_n(unknowns, scaled_.slots(), best_unknowns_.begin());
    std::copy_n(net, scaled_.slots(), best_net_.begin());
}

Result& Answer::result() {
    if (best_ == Best::scaled) {
        scaled_.unscale(problem_, best_unknowns_.data(), best_net_.data(), result_);
        best_ = Best::in_result;
    } else if (best_ == Best::none) {
        for (auto* part : {&result_.x, &result_.y, &result_.z, &result_.z_box})
            std::ranges::fill(*part, 0);
    }
    return result_;
}

Optimality Answer::measure(const Iterate& iterate) {
    unscale(iterate);
    return check_.measure(trial_);
}

void Answer::unscale(const Iterate& iterate) {
    iterate.uncentred(uncentred_.data());
    scaled_.unscale(problem_, uncentred_.data(), iterate.net, trial_);
}

}  // namespace solver_arrow
