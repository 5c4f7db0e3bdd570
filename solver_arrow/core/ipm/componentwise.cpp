#include "ipm/componentwise.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow {
namespace {

/// The start is as large as the distance to the origin, which may be this many times the move.
constexpr double kFarthestOrigin = 1e6;

}  // namespace

ComponentwiseTest::ComponentwiseTest(const Iterate& iterate, KktSystem& kkt,
                                     const Settings& settings)
    : it_(iterate),
      kkt_(kkt),
      settings_(settings),
      size_(iterate.slots()),
      own_terms_(iterate.slots()),
      terms_(iterate.slots()) {}

void ComponentwiseTest::measure_sizes() {
    const auto add_terms = [&](Buffer& terms) {
        for (Index i = 0; i < it_.slots(); ++i) {
            terms[i] +=
                it_.is_variable[i] * (it_.cost_diagonal[i] * size_[i] + std::abs(it_.net[i]));
        }
        kkt_.add_size_product(size_.data(), terms.data());
    };
    for (Index i = 0; i < it_.slots(); ++i) {
        size_[i] = std::abs(it_.unknowns[i] + it_.centre[i]);
        terms_[i] = std::abs(it_.problem.target[i]);
    }
    add_terms(terms_);
    for (Index i = 0; i < it_.slots(); ++i) {
        own_terms_[i] = 0;
        if (it_.is_variable[i] == 0) continue;
        const auto& [lower, upper] = it_.bounds;
        const double gradient = std::abs(it_.coupled[i]) + std::abs(it_.net[i]);
        double reach = it_.cost_diagonal[i] > 0 ? gradient / it_.cost_diagonal[i] : kInfinity;
        if (lower.present[i] + upper.present[i] > 0) {
            reach = std::min(
                reach, std::max(lower.present[i] * lower.s[i], upper.present[i] * upper.s[i]));
        }
        size_[i] = reach < kInfinity ? std::min(size_[i], reach) : 0;
    }
    add_terms(own_terms_);
}

double ComponentwiseTest::excess() {
    measure_sizes();
    Sizes largest{at_start_.primal / kFarthestOrigin, at_start_.dual / kFarthestOrigin};
    for (Index i = 0; i < it_.slots(); ++i) {
        const bool is_variable = it_.is_variable[i] > 0;
        largest.primal = std::max(largest.primal, is_variable ? size_[i] : own_terms_[i]);
        largest.dual = std::max(largest.dual, is_variable ? own_terms_[i] : size_[i]);
    }

    const double eps = std::max(settings_.eps_abs, settings_.eps_rel),
                 floor = floor_share(settings_);
    double worst = 0;
    const auto allowed = [&](double unit, double overall, double own, double terms) {
        return eps * (std::min(unit, overall) + own) + floor * terms;
    };
    const auto hold = [&](double error, double limit) {
        if (error > worst * limit) worst = error / limit;
    };
    for (Index i = 0; i < it_.slots(); ++i) {
        const bool is_variable = it_.is_variable[i] > 0;
        hold(std::abs(it_.residual[i]),
             allowed(it_.scale[i], is_variable ? largest.dual : largest.primal, own_terms_[i],
                     terms_[i]));
        const double leeway = is_variable
                                  ? allowed(it_.inverse_scale[i], largest.primal, size_[i],
                                            std::abs(it_.unknowns[i] + it_.centre[i]))
                                  : allowed(it_.scale[i], largest.primal, own_terms_[i], terms_[i]);
        const double product =
            allowed(1, largest.primal * largest.dual, size_[i] * own_terms_[i], 0);
        for (const BoundView& bound : it_.bounds) {
            if (bound.present[i] == 0) continue;
            const double room = bound.residual[i] + bound.s[i];
            hold(-room, leeway);
            hold(std::max(bound.s[i], room - leeway) * bound.z[i], product);
        }
    }
    return worst;
}

}  // namespace solver_arrow
