#include "active/active_set.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow {
namespace {

using Care = Equations::Care;

constexpr int kMostRounds = 16;
/// The proximal weights at a unit of 1.
constexpr double kRho = 1e-8;
constexpr double kDelta = 1e-8;
/// Eliminated rows lose as many digits as δ is small. Factorised or switched ones need it only if
/// they are dependent.
constexpr double kBoldDelta = 1e-12;
/// By how much both rise after a failed pivot.
constexpr double kRise = 30;
/// A violation below this share of the latest move may be that move's error.
constexpr double kErrorOfMove = 1e-7;
/// A round that leaves this share of the residual is slow, and calls for the Krylov method.
constexpr double kSlowGain = 1e-2;
/// One that leaves this share may be stuck on bounds that contradict each other.
constexpr double kStuckGain = 0.1;
/// Degenerate bounds may contradict each other by this much, through the rounding of the data.
constexpr double kAtRounding = 2e-13;
constexpr double kFastGain = 1e-3;
/// All wrong bounds switch at once, with a new factor, if pivoting costs this many times as much,
/// and as long as each such switch leaves at most this share of them.
constexpr double kPivotsOverFactor = 2;
constexpr double kShareLeft = 0.7;
/// Mending one bound often mends others, so only this share of the pivots is counted on.
constexpr double kShareOfPivots = 0.5;
/// These show how many bounds each pivot mends.
constexpr double kTrialPivots = 4;
constexpr double kSwitchesAhead = 2;

}  // namespace

ActiveSet::ActiveSet(const ScaledProblem& problem, KktSystem& kkt, const Settings& settings)
    : costs_(kkt.costs()),
      rows_are_factorised_(!kkt.eliminates_rows_first()),
      system_(problem, kkt, settings.isa),
      equations_(problem, kkt, system_, settings),
      pivoting_(equations_, system_, costs_) {}

ActiveSet::Outcome ActiveSet::solve(const Trial& trial, const Cancelled& cancelled) {
    Equations& eq = equations_;
    budget_ = trial.budget;
    choose_weights(trial.unit, !trial.lenient);
    fewest_wrong_ = eq.slots + 1;
    eq.begin();
    if (!(trial.keep_factor && follow_working_set()) && !factor(cancelled)) return Outcome::stalled;

    double before = kInfinity;
    int most_rounds = kMostRounds;
    const auto release_a_side = [&](double error, double gain) {
        // The sum of a geometric series says how far the refinement would still go.
        const double refinements = 1 / std::max(1 - gain, 1e-12);
        if (error <= kAtRounding || !pivoting_.release_dependent(refinements, budget_))
            return false;
        eq.passes.keep_outputs(eq);
        before = kInfinity;
        most_rounds += 3;
        return true;
    };
    for (int round = 0, slow_rounds = 0; round < most_rounds; ++round) {
        const double error = eq.measure();
        if (!std::isfinite(error) || cancelled()) return Outcome::gave_up;
        const bool slow = error > kSlowGain * before;
        // The first round's gain says little: it may only have covered the way from the origin.
        if (round > 1 && before < kInfinity)
            is_fast_ = error < kFastGain * before || (is_fast_ && error < kAtRounding);
        // A small residual may hide a large error where δ holds back nearly dependent rows.
        const Care usual = is_fast_ && (rows_are_factorised_ || error < kAtRounding)
                               ? Care::tolerance
                               : Care::rounding;
        bool hold = eq.hold(slow && trial.lenient ? Care::spread : usual);
        const bool stuck = !hold && error > kStuckGain * before;
        if (stuck && release_a_side(error, error / before)) continue;
        slow_rounds += slow && !hold;
        if (slow_rounds > 2) {
            // The Schur complement may have lost its accuracy, where a new factor has not.
            if (system_.switched() == 0 || !factor(cancelled)) return Outcome::stalled;
            slow_rounds = 1;
        }
        // Where the equations have no solution, the Krylov method gains nothing, or runs away.
        const bool in_vain = stuck && slow_rounds > 1;
        Sizes move = hold || in_vain ? Sizes{} : slow_rounds > 0 ? eq.accelerate() : eq.refine();
        if (in_vain || (slow_rounds > 0 && eq.is_boundless(move))) {
            eq.measure();  // Restores the outputs and the residual.
            if (release_a_side(error, 1)) continue;
            hold = eq.hold(Care::contradiction);
            // Bad units can look the same, as in integrators with tiny steps.
            if (hold && !trial.lenient) return Outcome::in_doubt;
            move = hold ? Sizes{} : eq.accelerate();
        }
        rent_ += costs_.pass * system_.switched();

        const Sizes margin{kErrorOfMove * move.primal, kErrorOfMove * move.dual};
        const int wrong = eq.passes.violations(eq, margin).count;
        if (hold && wrong == 0) {
            totals_ = eq.round_off();
            return Outcome::solved;
        }
        const bool is_far = round == 0 && price(wrong) > trial.most_at_first;
        const bool corrected =
            wrong == 0 || (!is_far && correct_working_set(wrong, margin, cancelled));
        eq.passes.keep_outputs(eq);
        if (!corrected) return Outcome::gave_up;
        before = wrong == 0 ? error : kInfinity;
    }
    return Outcome::stalled;
}

bool ActiveSet::correct_working_set(int wrong, Sizes margin, const Cancelled& cancelled) {
    const double anew = costs_.refactorisation();
    double pivots = wrong;
    Pivoting::End end = Pivoting::End::paused;
    // Many bounds may be wrong for one cause, as when a trajectory drifts past a limit.
    if (pivoting_.price(wrong, system_.switched()) > kPivotsOverFactor * anew) {
        end = pivoting_.run(margin, budget_, kTrialPivots);
        const int left = equations_.passes.violations(equations_, margin).count;
        pivots = left / std::max(1.0, (wrong - left) / kTrialPivots);
        wrong = left;
    }
    const double by_pivots = pivoting_.price(pivots, system_.switched());
    const bool at_once = by_pivots > kPivotsOverFactor * anew && wrong < kShareLeft * fewest_wrong_;
    fewest_wrong_ = std::min(fewest_wrong_, wrong);
    if (end == Pivoting::End::paused) {
        if (kShareOfPivots * by_pivots > budget_ && !(at_once && kSwitchesAhead * anew <= budget_))
            return false;
        if (at_once) {
            pivoting_.switch_all(margin);
        } else {
            end = pivoting_.run(margin, budget_, kInfinity);
        }
    }
    if (end == Pivoting::End::optimal || end == Pivoting::End::conflict) {
        budget_ -= 2 * costs_.solve;
        return end == Pivoting::End::optimal;
    }
    budget_ -= anew;
    return budget_ >= 0 && factor(cancelled);
}

void ActiveSet::choose_weights(double unit, bool bold) {
    unit_ = unit;
    const double delta = (bold ? kBoldDelta : kDelta) / unit;
    weights_ = {kRho * unit, rows_are_factorised_ ? delta : kDelta / unit, delta};
}

bool ActiveSet::follow_working_set() {
    // As with renting and buying, a new factor comes once doing without has cost as much.
    const double anew = costs_.factor + costs_.batch();
    return system_.has_base() && rent_ < 4 * anew && pivoting_.follow_working_set(anew);
}

bool ActiveSet::factor(const Cancelled& cancelled) {
    rent_ = 0;
    is_fast_ = false;
    for (int attempt = 0; attempt < 3 && !cancelled(); ++attempt) {
        if (system_.factor(equations_.fixed, weights_, cancelled)) return true;
        const double delta = std::max(kRise * weights_.delta, kDelta / unit_);
        weights_ = {kRise * weights_.rho, delta, delta};
    }
    return false;
}

void ActiveSet::adopt_working_set(double unit) {
    choose_weights(unit, false);
    equations_.begin();
    factor([] { return false; });
}

bool ActiveSet::solve_equations() {
    Equations& eq = equations_;
    eq.begin_unbounded();
    double before = kInfinity;
    bool hold = false;
    for (int round = 0, slow_rounds = 0; round < kMostRounds && slow_rounds <= 2; ++round) {
        const double error = eq.measure();
        const bool slow = !(error <= kSlowGain * before);
        if ((hold = eq.hold(slow ? Care::spread : Care::rounding)) || !system_.has_base()) break;
        slow_rounds += slow;
        slow_rounds > 0 ? eq.accelerate() : eq.refine();
        eq.passes.keep_outputs(eq);
        before = error;
    }
    eq.round_off();
    return hold;
}

}  // namespace solver_arrow
