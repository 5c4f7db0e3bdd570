#include "active/refiner.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace solver_arrow {
namespace {

/// A plain step that leaves more than this share of the residual is slow.
constexpr double kSlowGain = 1e-2;
constexpr int kMostRestarts = 4, kKrylovSteps = 24;
/// The recurrence for the residual is right to about this share of the first one.
constexpr double kKrylovGain = 1e-9;
/// An equation may miss by sixteen roundings of its terms, and GCR aims at one.
constexpr double kAim = 1.0 / 16;

}  // namespace

Refiner::Refiner(Equations& equations)
    : eq_(equations),
      slots_(equations.slots),
      memory_(std::size_t{2} * (kKrylovSteps + 1) * slots_) {}

Refinement Refiner::refine(double before) {
    double error = eq_.measure();
    for (;; before = std::exchange(error, eq_.measure())) {
        if (eq_.hold()) return Refinement::converged;
        if (!(error < kSlowGain * before)) break;
        if (!eq_.step()) return Refinement::stalled;
    }

    Refinement end = Refinement::stalled;
    double *const change = memory_.data(), *const kept = change + slots_;
    for (int restart = 0; restart < kMostRestarts && std::isfinite(error); ++restart) {
        // Multipliers may grow as far as it takes to make the equations nearly hold, and no
        // further.
        const bool nearly = eq_.nearly_hold();
        // Once the largest equations are at their rounding, each is weighted by its own.
        const bool componentwise = nearly || eq_.is_at_rounding();
        const double* const weight = eq_.weights(componentwise);
        const double infeasibility = eq_.infeasibility();
        before = componentwise ? largest(weight) : error;
        std::copy_n(eq_.unknowns, slots_, kept);
        const bool finished = minimise_residual(weight, change);
        const bool inflates = eq_.room_for(change) < 1;
        if (finished && !(nearly && inflates)) {
            eq_.add(change);
            error = eq_.measure();
            // Inflated multipliers make every error look small, but mend no contradiction.
            if (!inflates || eq_.infeasibility() < infeasibility / 2) {
                // Slow equations magnify residuals, so the last run is a componentwise one.
                if (componentwise && eq_.hold()) return Refinement::converged;
                if ((componentwise ? largest(eq_.weights(true)) : error) < before / 2) continue;
            }
        }
        std::copy_n(kept, slots_, eq_.unknowns);
        eq_.measure_anew();
        if (finished) end = Refinement::inconsistent;
        break;
    }
    return eq_.hold() ? Refinement::converged : end;
}

double Refiner::largest(const double* weight) const {
    double top = 0;
    for (int i = 0; i < slots_; ++i)
        top = std::max(top, std::abs(eq_.residual[i]) * (weight ? weight[i] : 1));
    return top;
}

bool Refiner::minimise_residual(const double* weight, double* change) {
    const auto dot = [&](const double* a, const double* b) {
        return std::transform_reduce(a, a + slots_, b, 0.0);
    };
    const auto add = [&](double* y, double factor, const double* x) {
        for (int i = 0; i < slots_; ++i) y[i] += factor * x[i];
    };
    const auto direction = [&](int k) {
        return memory_.data() + std::size_t{2} * (k + 1) * slots_;
    };
    const auto effect = [&](int k) { return direction(k) + slots_; };

    // The residual and the effects K z are weighted, and the effects are orthogonal.
    double* const residual = eq_.residual;
    std::transform(residual, residual + slots_, weight, residual, std::multiplies{});

    const double goal = std::max(kAim, kKrylovGain * largest());
    double squares[kKrylovSteps];
    std::fill_n(change, slots_, 0);
    for (int k = 0; k < kKrylovSteps && largest() > goal; ++k) {
        double *const z = direction(k), *const v = effect(k);
        std::transform(residual, residual + slots_, weight, z, std::divides{});
        if (!eq_.precondition(z)) return false;
        eq_.multiply(z, v);
        std::transform(v, v + slots_, weight, v, std::multiplies{});
        const double whole = dot(v, v);
        for (int j = 0; j < k; ++j) {
            const double overlap = dot(v, effect(j)) / squares[j];
            add(v, -overlap, effect(j));
            add(z, -overlap, direction(j));
        }
        squares[k] = dot(v, v);
        if (!(squares[k] > 1e-24 * whole)) break;
        const double length = dot(v, residual) / squares[k];
        add(change, length, z);
        add(residual, -length, v);
    }
    return true;
}

}  // namespace solver_arrow
