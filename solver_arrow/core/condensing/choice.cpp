#include "condensing/choice.hpp"

#include "kernels/panel_kernels.hpp"
#include "problem/substitution.hpp"

namespace solver_arrow {
namespace {

constexpr int kLengths[] = {3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, CondensingChoice::kLongest};
/// For matrices that stay, forming the condensed problem is to pay within this many solves.
constexpr double kSolves = 100;
/// Tiles over entries, in the condensed problems that were measured.
constexpr double kPadding = 1.3;
constexpr double kLeastGain = 1.25;
/// A solve seldom needs a new factor for the bounds of inputs, and often for other limits.
constexpr double kFactorsForInputs = 0.1, kFactorsForLimits = 1;

}  // namespace

CondensingChoice::CondensingChoice(const Problem& qp, const Reduction& reduction,
                                   const StagePlan& plan, const Costs& full)
    : full_(full) {
    using Role = Staging::Role;
    const Staging& staging = plan.staging;
    double entries = 0;
    for (Index k = 0; k < staging.stages; ++k) {
        const Stage& stage = plan.stages[k];
        const double width = padded(stage.size);
        extents_.push_back(
            {.states = 1.0 * stage.states,
             .inputs = 1.0 * stage.size - stage.states,
             .entries = width * (2 * padded(stage.next) + plan.has_hessian[k] * width)});
        entries += extents_.back().entries;
    }
    for (std::size_t node = 0; node < staging.role.size(); ++node) {
        const Role role = staging.role[node];
        Extent& extent = extents_[staging.stage[node]];
        extent.bounded_states += role == Role::state && is_bounded(qp, reduction.source_of[node]);
        extent.rows += role == Role::row;
        slacks_ += role == Role::slack;
    }
    const auto has_limits = [](const Extent& e) { return e.bounded_states + e.rows > 0; };
    factorizations_ =
        std::ranges::any_of(extents_, has_limits) ? kFactorsForLimits : kFactorsForInputs;
    sweeps_ = Costs::condensing_sweeps(entries, staging.stages, plan.layout.slots());
}

CondensingChoice::Estimate CondensingChoice::estimate(int length) const {
    Cost cost{.entries = kTileArea * slacks_, .pivots = slacks_};
    double size = 0, slots = slacks_, swept = 0, formed = 0;
    const auto end_group = [&](double states) {
        cost += Cost::of_block(size, states);
        cost.entries += size * states;
        formed += size * (size + states);
        slots += size + states;
        size = states;
    };
    for (Index k = 0; k < std::ssize(extents_); ++k) {
        const Extent& stage = extents_[k];
        const bool starts = starts_group(k, extents_.size(), length);
        if (starts) end_group(stage.states);
        const double rows = stage.rows + (starts ? 0 : stage.bounded_states);
        size += stage.inputs;
        cost += {.flops = rows * size * size, .entries = rows * size};
        swept += size * stage.entries;
        formed += rows * size;
        slots += rows;
    }
    end_group(0);
    return {Costs::of(cost.flops, kPadding * cost.entries / kTileArea, cost.pivots, slots),
            Costs::forming(swept, formed)};
}

double CondensingChoice::cost(int length, const Costs& condensed, bool has_new_matrices) const {
    return sweeps_ + condensed.typical_solve(factorizations_ + has_new_matrices) +
           estimate(length).forming / (has_new_matrices ? 1 : kSolves);
}

bool CondensingChoice::pays(int length, const Costs& condensed, bool has_new_matrices) const {
    return kLeastGain * cost(length, condensed, has_new_matrices) <
           full_.typical_solve(factorizations_ + has_new_matrices);
}

int CondensingChoice::best_length(int most) const {
    const auto cost_of = [&](int length) {
        return length <= most ? cost(length, estimate(length).solving, false) : kInfinity;
    };
    const int best = std::ranges::min(kLengths, {}, cost_of);
    return best <= most && pays(best, estimate(best).solving, false) ? best : 0;
}

}  // namespace solver_arrow
