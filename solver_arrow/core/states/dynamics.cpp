#include "states/dynamics.hpp"

#include <algorithm>
#include <cmath>

#include <utility>

namespace solver_arrow {
namespace {

void list_others(std::vector<Level>& levels, const SparseMatrix& rows) {
    std::vector<const Level*> listed_in(rows.rows);
    for (Level& level : levels) {
        for (Index j : level.states) listed_in[j] = &level;
        for (Index row : level.rows) {
            for (Index j : rows.column(row)) {
                if (std::exchange(listed_in[j], &level) != &level) level.others.push_back(j);
            }
        }
        std::ranges::sort(level.others);
    }
}

}  // namespace

std::vector<Level> find_dynamics(const Problem& qp, const SparseMatrix& rows) {
    Substitution substitution(qp);
    substitution.find(qp);
    const auto pivots = substitution.pivots();
    std::vector<Index> known_after(qp.n()), state_of(qp.p());
    std::vector<Level> levels;
    Level rest;
    for (auto pivot = pivots.rbegin(); pivot != pivots.rend(); ++pivot) {
        state_of[pivot->row] = pivot->state;
        if (pivot->state < 0) {
            rest.rows.push_back(pivot->row);
            continue;
        }
        Index level = 0;
        for (Index j : rows.column(pivot->row)) level = std::max(level, known_after[j]);
        known_after[pivot->state] = level + 1;
        if (level == std::ssize(levels)) levels.emplace_back();
        levels[level].rows.push_back(pivot->row);
    }
    for (Level& level : levels) {
        std::ranges::sort(level.rows);
        for (Index row : level.rows) level.states.push_back(state_of[row]);
    }
    if (!rest.rows.empty()) levels.push_back(std::move(rest));
    list_others(levels, rows);
    return levels;
}

/// The power method, along the horizon.
int levels_within_growth(const std::vector<Level>& levels, const SparseMatrix& rows, double growth,
                         int most) {
    std::vector<double> x(rows.rows), gains;
    for (const Level& level : levels) {
        double gain = 0;
        for (std::size_t i = 0; i < level.states.size(); ++i) {
            double sum = 0, own = 0;
            for (Index k = rows.start[level.rows[i]]; k < rows.start[level.rows[i] + 1]; ++k) {
                sum += rows.value[k] * x[rows.index[k]];
                if (rows.index[k] == level.states[i]) own = rows.value[k];
            }
            x[level.states[i]] = -sum / own;
            gain = std::max(gain, std::abs(sum / own));
        }
        for (Index j : level.states) x[j] = gain > 0 ? x[j] / gain : std::sin(1.0 + j);
        gains.push_back(gain);
    }
    // The first gain from a fresh disturbance shows the units of the states more than the plant.
    for (std::size_t first = 2; first < gains.size(); ++first) {
        double total = 1;
        for (int count = 0; count < most && first + count < gains.size(); ++count) {
            if (!((total *= gains[first + count]) <= growth)) most = count;
        }
    }
    return most;
}

}  // namespace solver_arrow
