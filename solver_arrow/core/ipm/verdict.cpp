#include "ipm/verdict.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow {
namespace {

/// The estimate leaves out the terms of fixed variables, so it may be a little too strict.
constexpr double kEstimateSlack = 2;
/// The share of a long sum that may be rounding.
constexpr double kRounding = 1e-13;
/// At a solution the terms of the gap cancel. On a ray, one of them outgrows the others.
constexpr double kRayDominance = 10;

}  // namespace

Verdict::Verdict(const Problem& problem, const Settings& settings, const Iterate& iterate)
    : problem_(problem),
      settings_(settings),
      it_(iterate),
      judge_(problem),
      result_{problem.zero_point(), Status::numerical_error, {}, problem.zero_point()},
      best_unknowns_(iterate.slots()),
      best_net_(iterate.slots()) {}

Optimality Verdict::estimate() const {
    const Measures& m = it_.measures;
    const ScaledProblem& scaled = it_.problem;
    const double quadratic = m.quadratic + scaled.fixed_quadratic;
    const double linear = m.linear + scaled.fixed_linear;
    // The gap is the complementarity less the residuals times their multipliers. On a problem that
    // is just infeasible the two can cancel, so each must be small.
    const double gap = std::max(std::abs(m.quadratic + m.linear + m.support), m.complementarity);
    return {.primal = {m.primal, std::max(m.primal_scale, scaled.primal_scale)},
            .dual = {m.dual, m.dual_scale},
            .gap = {gap - std::min(gap, kRounding * m.support_terms),
                    std::max({std::abs(quadratic), std::abs(linear), std::abs(m.support)})},
            .objective = quadratic / 2 + linear};
}

std::optional<Status> Verdict::decide(const DirectionView* latest) {
    const double excess = estimate().excess(settings_);
    if (excess <= kEstimateSlack && passes(it_.unknowns, it_.net)) return Status::solved;
    if (excess < best_excess_) {
        best_excess_ = excess;
        std::copy_n(it_.unknowns, it_.slots(), best_unknowns_.begin());
        std::copy_n(it_.net, it_.slots(), best_net_.begin());
    }
    const std::optional<Status> status = latest ? seek_certificate(latest) : std::nullopt;
    previous_ = it_.measures;
    return status;
}

bool Verdict::passes(const double* unknowns, const double* net) {
    it_.problem.unscale(problem_, unknowns, net, false, result_);
    const Optimality found = judge_.measure(problem_, result_);
    Info& info = result_.info;
    info.objective = found.objective;
    info.primal_residual = found.primal.size;
    info.dual_residual = found.dual.size;
    info.duality_gap = found.gap.size;
    return found.excess(settings_) <= 1;
}

std::optional<Status> Verdict::seek_certificate(const DirectionView* latest) {
    const Measures& m = it_.measures;
    // A residual that has just halved is not what stands in the way.
    const bool dual_ray = -m.support > kRayDominance * std::abs(m.quadratic + m.linear) &&
                          m.newton_primal >= previous_.newton_primal / 2;
    const bool primal_ray = -m.linear > kRayDominance * std::abs(m.quadratic + m.support) &&
                            m.newton_dual >= previous_.newton_dual / 2;
    if (!dual_ray && !primal_ray) return std::nullopt;

    it_.problem.unscale(problem_, it_.unknowns, it_.net, false, result_);
    Point& ray = result_.certificate;
    for (const double* candidate : {it_.unknowns, latest->unknowns}) {
        const auto load = [&] { it_.problem.unscale(problem_, candidate, it_.net, true, ray); };
        if (dual_ray) {
            load();
            if (judge_.proves_primal_infeasible(problem_, ray, result_.x)) {
                return Status::primal_infeasible;
            }
        }
        if (primal_ray) {
            load();
            if (judge_.proves_dual_infeasible(problem_, ray, result_))
                return Status::dual_infeasible;
        }
    }
    return std::nullopt;
}

Result& Verdict::conclude(Status status) {
    result_.status = status;
    if (status == Status::solved) return result_;
    if (best_excess_ == kInfinity) {
        std::ranges::fill(best_unknowns_, 0);
        std::ranges::fill(best_net_, 0);
    }
    passes(best_unknowns_.data(), best_net_.data());
    return result_;
}

}  // namespace solver_arrow
