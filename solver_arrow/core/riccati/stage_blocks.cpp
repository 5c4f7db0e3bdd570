#include "riccati/stage_blocks.hpp"

#include <algorithm>

#include "types/errors.hpp"

namespace solver_arrow {
namespace {

using Role = Staging::Role;

/// Hands out successive parts of a buffer. Without one, it only counts.
struct Parts {
    double* start = nullptr;
    std::size_t used = 0;

    double* take(std::size_t rows, int columns) {
        double* const part = start ? start + used : nullptr;
        used += rows * padded(columns);
        return part;
    }
};

template <class Size>
std::size_t sum_over_stages(const StagePlan& plan, Size size) {
    std::size_t sum = 0;
    for (const Stage& stage : plan.stages) sum += size(stage);
    return sum;
}

}  // namespace

StageBlocks::StageBlocks(StagePlan& plan, const SparseMatrix& pattern, int lanes, std::size_t spare,
                         std::vector<Place>& places)
    : dynamics_(sum_over_stages(
          plan, [](const Stage& s) { return std::size_t{1} * padded(s.next) * padded(s.size); })),
      batch_work_(sum_over_stages(plan, [&](const Stage& s) { return s.size * lanes; })) {
    const Layout& layout = plan.layout;
    double *is_state, *is_used;
    double** vectors[] = {&is_state,      &is_used,        &view_.factor,
                          &view_.inverse, &view_.unscaled, &view_.pull};
    share_out(by_slot_, layout.slots(), vectors);
    for (Index node = 0; node < pattern.cols; ++node) {
        is_used[layout.slot_of[node]] = 1;
        is_state[layout.slot_of[node]] = plan.staging.role[node] == Role::state;
    }
    view_.is_state = is_state;
    view_.is_used = is_used;
    view_.stages = plan.stages.data();
    view_.last = plan.staging.stages - 1;
    view_.first_multiplier = plan.first_multiplier;
    view_.first_bundled = plan.first_bundled;
    view_.bundles = plan.bundles.data();
    view_.bundle_count = static_cast<int>(plan.bundles.size());
    view_.strips = plan.strips.data();
    view_.columns = plan.columns.data();

    share_out_stages(plan, lanes, spare);
    places.assign(pattern.index.size(), kNowhere);
    place_blocks(plan, pattern, places);
    list_rows(plan, pattern, places);
}

void StageBlocks::share_out_stages(StagePlan& plan, int lanes, std::size_t spare) {
    const auto share = [&](Parts values, Parts factors) {
        Parts dynamics{dynamics_.data()}, batch{batch_work_.data()};
        values.take(1, 8);  // For kNowhere.
        view_.given = values.take(1, plan.layout.slots());
        view_.weights = values.take(1, plan.layout.slots());
        view_.given_values = values.take(plan.columns.size(), 4);
        view_.values = factors.take(plan.columns.size(), 4);
        for (Index k = 0; k <= view_.last; ++k) {
            Stage& stage = plan.stages[k];
            stage.own = {
                dynamics.take(padded(stage.next), stage.size),
                values.take(padded(stage.size), stage.next),
                plan.has_hessian[k] ? values.take(padded(stage.size), stage.size) : nullptr};
            stage.cost_to_go = factors.take(padded(stage.states), stage.states);
            stage.gain = factors.take(stage.size - stage.states, stage.size);
            stage.inverse_pivot = factors.take(1, stage.size);
            stage.work = factors.take(1, stage.size);
            stage.batch_work = batch.take(stage.size, lanes);
        }
        return std::pair(values.used + spare, factors.used);
    };
    const auto [values, factors] = share({}, {});
    // Places are counted in 32 bits.
    if (values >= 0x1p31) throw MemoryLimitError(8.0 * values, 0x1p34);
    values_.resize(values);
    factors_.resize(factors);
    share({values_.data()}, {factors_.data()});

    std::fill_n(view_.given, plan.first_multiplier, 1);
    std::fill(view_.given + plan.first_multiplier, view_.given + plan.first_bundled, -1);
    std::size_t widest = lanes;
    for (Index k = 0; k <= view_.last; ++k) {
        const Stage& stage = plan.stages[k];
        widest = std::max<std::size_t>(widest, padded(stage.size));
        std::fill_n(stage.inverse_pivot, padded(stage.size), 1);
        const int copied = plan.stages[k + 1].carried;
        for (int i = 0; i < copied; ++i)
            stage.own.transposed[(stage.size - copied + i) * padded(stage.next) + i] = 1;
    }
    std::size_t deepest = 0;
    for (const Bundle& bundle : plan.bundles)
        deepest = std::max<std::size_t>(deepest, bundle.end_strip - bundle.first_strip);
    scratch_.resize(std::max(2 * widest * widest, 4 * deepest));
    view_.scratch = scratch_.data();
}

/// An entry of the cost stands in both triangles of H. Any other is placed from its row's column.
void StageBlocks::place_blocks(const StagePlan& plan, const SparseMatrix& pattern,
                               std::vector<Place>& places) {
    const Staging& staging = plan.staging;
    const std::vector<Index>& slot_of = plan.layout.slot_of;
    for (Index node = 0; node < pattern.cols; ++node) {
        const bool is_dynamics = staging.role[node] == Role::dynamics;
        if (!is_dynamics && !staging.is_in_window(node)) continue;
        for (Index k = pattern.start[node]; k < pattern.start[node + 1]; ++k) {
            const Index other = pattern.index[k];
            if (!staging.is_in_window(other)) continue;
            if (other == staging.partner[node]) {
                places[k] = place_of(view_.given + slot_of[node]);
                continue;
            }
            const Stage& stage = plan.stages[std::max(staging.stage[node], staging.stage[other])];
            // A column of the user's matrix lies along a row of these, as its entries come in
            // order.
            const std::size_t column = slot_of[other] - stage.window;
            places[k] = place_of(is_dynamics ? stage.own.transposed + column * padded(stage.next) +
                                                   (slot_of[node] - stage.multipliers)
                                             : stage.own.hessian +
                                                   std::size_t{1} * (slot_of[node] - stage.window) *
                                                       padded(stage.size) +
                                                   column);
        }
    }
}

void StageBlocks::list_rows(StagePlan& plan, const SparseMatrix& pattern,
                            std::vector<Place>& places) {
    const Layout& layout = plan.layout;
    const auto stage_of = [&](int slot) { return plan.staging.stage[layout.node_at[slot]]; };
    const auto add = [&](const Strip& strip, int lane, bool has_earlier) {
        const Index slot = strip.rows + lane, node = layout.node_at[slot];
        if (node < 0) return;
        if (has_earlier) rows_.back().has_later = true;
        const int first = static_cast<int>(entries_.size());
        for (Index k = pattern.start[node]; k < pattern.start[node + 1]; ++k) {
            places[k] = place_of(view_.given + slot);
            if (!plan.staging.is_in_window(pattern.index[k])) continue;
            const Index variable = layout.slot_of[pattern.index[k]];
            const int* column = std::lower_bound(view_.columns + strip.first_column,
                                                 view_.columns + strip.end_column, variable);
            const int value = 4 * static_cast<int>(column - view_.columns) + lane;
            entries_.push_back({variable - plan.stages[stage_of(slot)].window, value});
            places[k] = place_of(view_.given_values + value);
        }
        rows_.push_back({slot, first, static_cast<int>(entries_.size()), has_earlier, false});
    };
    for (const Bundle& bundle : plan.bundles) {
        for (int lane = 0; lane < 4; ++lane) {
            for (int s = bundle.first_strip; s < bundle.end_strip; ++s)
                add(plan.strips[s], lane, s > bundle.first_strip);
        }
    }
    std::ranges::stable_sort(rows_, {}, [&](const Row& row) { return stage_of(row.slot); });
    int end = 0;
    for (Index k = 0; k <= view_.last; ++k) {
        plan.stages[k].first_row = end;
        while (end < std::ssize(rows_) && stage_of(rows_[end].slot) == k) ++end;
        plan.stages[k].end_row = end;
    }
    view_.rows = rows_.data();
    view_.entries = entries_.data();
}

}  // namespace solver_arrow
