#include "states/choice.hpp"

#include <algorithm>
#include <utility>

#include "cost/model.hpp"
#include "kernels/panel_kernels.hpp"
#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

/// The condensed problem's Hessian loses twice the digits by which the states grow.
constexpr double kMostGrowth = 100;
constexpr int kLengths[] = {3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128};
/// Forming the condensed problem is to pay within this many solves.
constexpr double kSolves = 100;
/// Tiles over entries, in the condensed problems that were measured.
constexpr double kPadding = 1.3;
constexpr double kLeastGain = 1.25;

double cost_of_sweeps(const Problem& qp, const std::vector<Level>& levels) {
    double entries = 0;
    for (const Level& level : levels)
        entries += (level.rows.size() + 4.0) * (level.others.size() + 4.0);
    return Costs::sweeps(qp.n(), entries, levels.size());
}

/// What a level brings to the condensed problem, and what it hands on if it keeps its states.
struct Extent {
    double variables = 0, rows = 0, states = 0;
};

std::vector<Extent> extents_of(const Problem& qp, const std::vector<Level>& levels) {
    std::vector<Extent> extents(levels.size());
    std::vector<char> is_counted(qp.n());
    std::vector<Index> level_of_row(qp.m(), -1);
    for (Index l = 0; l < std::ssize(levels); ++l) {
        extents[l].states = levels[l].states.size();
        if (levels[l].states.empty()) extents[l].rows = levels[l].rows.size();
        for (Index j : levels[l].others)
            extents[l].variables += !std::exchange(is_counted[j], true) && !is_fixed(qp, j);
        for (Index j : levels[l].states) {
            is_counted[j] = true;
            extents[l].rows += is_bounded(qp, j);
            for (Index row : qp.G.column(j)) level_of_row[row] = l;
        }
    }
    for (Index level : level_of_row) {
        if (level >= 0) ++extents[level].rows;
    }
    return extents;
}

bool keeps_states(Index level, int length) { return (level + 1) % length == 0; }

/// The cost of a solve with the states of one level in `length` kept, and dense blocks between
/// them.
double estimate(const Problem& qp, const std::vector<Extent>& extents, int length) {
    Cost cost;
    double size = 0, slots = qp.n() + qp.m(), columns = 0;
    // Variables in no level, such as slacks, stay as they are.
    for (Index j = 0; j < qp.n(); ++j) cost.pivots += qp.A.length(j) == 0;
    cost.entries = kTileArea * cost.pivots;
    for (Index l = 0; l < std::ssize(extents); ++l) {
        const auto [variables, rows, states] = extents[l];
        size += variables;
        columns += size / extents.size();
        slots += rows - states;
        cost += {.flops = rows * size * size, .entries = rows * size};
        if (!keeps_states(l, length)) continue;
        cost += Cost::of_block(size, states);
        cost.entries += size * states;
        slots += 2 * states;
        size = states;
    }
    cost += Cost::of_block(size, 0);
    const double forming =
        columns * (2.0 * (qp.P.index.size() + qp.G.index.size()) + 20.0 * qp.n());
    const double tiles = kPadding * cost.entries / kTileArea;
    return Costs::of(cost.flops, tiles, cost.pivots, slots).typical_solve() + forming / kSolves;
}

bool pays(double sweeps, double condensed, const Costs& full) {
    return kLeastGain * (sweeps + condensed) < full.typical_solve();
}

/// Spares most problems the search: a state with bounds turns into a dense row.
bool may_gain(const Problem& qp, const Costs& full) {
    Index unbounded = 0;
    for (Index j = 0; j < qp.n(); ++j) unbounded += !is_bounded(qp, j) && qp.A.length(j) > 0;
    return qp.p() > 0 && 2 * unbounded >= qp.p() &&
           2 * kLeastGain * Costs::sweeps(qp.n(), qp.A.index.size(), 0) < full.typical_solve();
}

}  // namespace

std::vector<Level> choose_states(const Problem& qp, const Costs& full, SparseMatrix& rows) {
    if (!may_gain(qp, full)) return {};
    rows = transposed(qp.A);
    std::vector<Level> levels = find_dynamics(qp, rows);
    const std::vector<Extent> extents = extents_of(qp, levels);
    const int safe = levels_within_growth(levels, rows, kMostGrowth, std::ranges::max(kLengths));

    int best = kLengths[0];
    const auto cost = [&](int length) { return estimate(qp, extents, length); };
    for (int length : kLengths) {
        if (length <= safe && cost(length) < cost(best)) best = length;
    }
    if (best > safe || !pays(cost_of_sweeps(qp, levels), cost(best), full)) return {};
    for (Index l = 0; l < std::ssize(levels); ++l) {
        if (!keeps_states(l, best)) continue;
        for (Index j : std::exchange(levels[l].states, {})) levels[l].others.push_back(j);
    }
    return levels;
}

bool is_worthwhile(const Problem& qp, const std::vector<Level>& levels, const Costs& condensed,
                   const Costs& full) {
    return pays(cost_of_sweeps(qp, levels), condensed.typical_solve(), full);
}

}  // namespace solver_arrow
