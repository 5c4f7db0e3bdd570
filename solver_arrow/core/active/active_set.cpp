#include "active/active_set.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace solver_arrow {
namespace {

constexpr int kMostRounds = 16;
/// The proximal weights at a unit of 1.
constexpr double kRho = 1e-8;
constexpr double kDelta = 1e-8;
/// Rows that are eliminated first lose as many digits as δ is small. The others need it only if
/// they are dependent.
constexpr double kBoldDelta = 1e-12;
/// By how much both rise after a failed pivot.
constexpr double kRise = 30;
/// A violation below this share of the latest move may be that move's error.
constexpr double kErrorOfMove = 1e-7;
/// All wrong bounds switch at once, with a new factor, if pivoting costs this many times as much,
/// and as long as each such switch leaves fewer of them.
constexpr double kPivotsOverFactor = 2;

/// These show how many bounds each pivot mends.
constexpr double kTrialPivots = 4;

}  // namespace

ActiveSet::ActiveSet(const ScaledProblem& problem, KktSystem& kkt, const Settings& settings)
    : kkt_(kkt),
      costs_(kkt.costs()),
      system_(problem, kkt, settings.isa),
      equations_(problem, kkt, system_, settings),
      refiner_(equations_),
      pivoting_(equations_, system_, costs_, kkt.budget()) {}

ActiveSet::Outcome ActiveSet::solve(const Trial& trial) {
    allowance_ = trial.allowance * costs_.iteration();
    fewest_wrong_ = equations_.slots + 1;
    has_point_ = false;
    choose_weights(trial.unit, !trial.trust_scaling);
    const bool from_zero = passes().largest(unknowns(), equations_.slots) == 0;
    equations_.begin();
    const bool has_factor = (trial.keep_factor && reuse_factor()) || factor();
    const Outcome outcome = has_factor ? iterate(trial, from_zero) : Outcome::stalled;
    if (has_point_) totals_ = equations_.round_off();
    return kkt_.budget().has_refused() && outcome != Outcome::solved ? Outcome::gave_up : outcome;
}

bool ActiveSet::confirm() {
    equations_.begin();
    if (!std::isfinite(equations_.measure()) || !equations_.hold(true) || count_wrong({}) > 0)
        return false;
    totals_ = equations_.round_off();
    return true;
}

ActiveSet::Outcome ActiveSet::iterate(const Trial& trial, bool from_zero) {
    Equations& eq = equations_;
    double ratio = kInflation;
    const auto have_grown = [&] { return eq.multipliers_have_grown(ratio, trial.is_polishing); };
    for (int round = 0; round < kMostRounds; ++round) {
        schur_cost_ += costs_.pass * system_.switched();
        double error = eq.measure();
        if (round == 0 && have_grown()) error = eq.clear_multipliers();
        if (!std::isfinite(error)) return Outcome::gave_up;

        // One step shows most wrong bounds, so only a working set that passes it is refined.
        const bool holds = eq.hold();
        if (!holds && !eq.step()) return Outcome::gave_up;
        has_point_ = true;
        Sizes margin{};
        if (!holds) margin = {kErrorOfMove * eq.moved().primal, kErrorOfMove * eq.moved().dual};
        int wrong = holds ? 0 : count_wrong(margin);
        if (wrong == 0) {
            std::optional<Outcome> end =
                holds ? Outcome::solved : refine(error, trial.trust_scaling);
            const bool are_least = from_zero && round == 0;
            if (end == Outcome::solved && !are_least && have_grown()) {
                // If they come back, their signs need them, which is harmless up to a point.
                ratio = kInflation * kInflation;
                eq.clear_multipliers();
                end = refine(kInfinity, trial.trust_scaling);
            }
            if (!end) continue;
            if (end == Outcome::solved) wrong = count_wrong(margin = {});
            if (wrong == 0) return *end;
        }

        if (round == 0 && pivoting_.cost(wrong, 0) > trial.most_at_first * costs_.iteration())
            return Outcome::gave_up;
        if (!correct_working_set(wrong, margin)) return Outcome::gave_up;
        eq.follow_outputs();
    }
    return Outcome::stalled;
}

std::optional<ActiveSet::Outcome> ActiveSet::refine(double before, bool trust_scaling) {
    Equations& eq = equations_;
    eq.solves = 0;
    const Refinement end = refiner_.refine(before);
    // Two solves were paid for with the correction before.
    const double beyond = std::max(0, eq.solves - 2) * costs_.solve / 2;
    allowance_ -= beyond;
    schur_cost_ += beyond;
    if (end == Refinement::converged) return Outcome::solved;
    if (kkt_.budget().has_refused()) return Outcome::gave_up;
    if (end == Refinement::inconsistent && !eq.is_at_rounding() &&
        pivoting_.release_dependent(allowance_)) {
        eq.follow_outputs();
        return std::nullopt;
    }
    if (eq.nearly_hold()) return trust_scaling ? Outcome::solved : Outcome::in_doubt;
    // The Schur complement may have lost its accuracy, where a new factor has not.
    allowance_ -= costs_.refactorisation();
    if (system_.switched() > 0 && allowance_ >= 0 && factor()) return std::nullopt;
    return Outcome::stalled;
}

bool ActiveSet::correct_working_set(int wrong, Sizes margin) {
    using End = Pivoting::End;
    const double refactorisation = costs_.refactorisation();
    const auto is_dear = [&](double pivots) {
        return pivoting_.cost(pivots, system_.switched()) > kPivotsOverFactor * refactorisation;
    };
    double pivots = wrong;
    End end = End::paused;
    // Many bounds may be wrong for one cause, as when a trajectory drifts past a limit.
    if (is_dear(wrong)) {
        end = pivoting_.run(margin, allowance_, kTrialPivots);
        const int left = count_wrong(margin);
        pivots = left / std::max(1.0, (wrong - left) / kTrialPivots);
        wrong = left;
    }
    const bool at_once = is_dear(pivots) && wrong < fewest_wrong_;
    fewest_wrong_ = std::min(fewest_wrong_, wrong);
    if (end == End::paused) {
        // Mending one bound often mends others, so only half of the pivots are counted on.
        const bool may_pivot = pivoting_.cost(pivots, system_.switched()) / 2 <= allowance_;
        if (!may_pivot && !(at_once && 2 * refactorisation <= allowance_)) return false;
        if (at_once) {
            pivoting_.switch_all(margin);
        } else {
            end = pivoting_.run(margin, allowance_, kInfinity);
        }
    }
    if (end == End::optimal || end == End::conflict) {
        allowance_ -= 2 * costs_.solve;
        return end == End::optimal;
    }
    allowance_ -= refactorisation;
    return allowance_ >= 0 && factor();
}

void ActiveSet::choose_weights(double unit, bool bold) {
    unit_ = unit;
    const double delta = (bold ? kBoldDelta : kDelta) / unit;
    weights_ = {kRho * unit, kkt_.backend().eliminates_rows_first() ? kDelta / unit : delta, delta};
}

bool ActiveSet::reuse_factor() {
    // As with renting and buying, a new factor comes once doing without has cost as much.
    const double anew = costs_.factor + costs_.batch();
    return system_.has_base() && schur_cost_ < 2 * anew && pivoting_.follow_working_set(anew);
}

bool ActiveSet::factor() {
    schur_cost_ = 0;
    equations_.note_new_factor();
    for (int attempt = 0; attempt < 3 && !kkt_.budget().has_refused(); ++attempt) {
        if (system_.factor(equations_.fixed, weights_)) return true;
        const double delta = std::max(kRise * weights_.delta, kDelta / unit_);
        weights_ = {kRise * weights_.rho, delta, delta};
    }
    return false;
}

void ActiveSet::adopt_working_set(double unit) {
    choose_weights(unit, false);
    equations_.begin();
    factor();
}

bool ActiveSet::solve_equations() {
    Equations& eq = equations_;
    eq.begin_unbounded();
    const bool solved = system_.has_base() &&
                        (refiner_.refine(kInfinity) == Refinement::converged || eq.nearly_hold());
    eq.round_off();
    return solved;
}

}  // namespace solver_arrow
