#include "states/sweeps.hpp"

#include <algorithm>

#include "kernels/dispatch.hpp"

namespace solver_arrow {

Sweeps::Sweeps(std::vector<Level> levels, const SparseMatrix& rows, Isa isa)
    : passes_(built_for<ActivePasses>(isa)), levels_(std::move(levels)) {
    std::vector<Index> position(rows.rows);
    int longest = 0;
    blocks_.reserve(levels_.size());
    for (const Level& level : levels_) {
        const std::size_t height = level.rows.size(), width = level.others.size();
        Block block{{height, width}, {width, height}, {}, {}};
        for (Index k = 0; k < std::ssize(level.others); ++k) position[level.others[k]] = k;
        for (Index j : level.states) position[j] = -1;
        for (std::size_t i = 0; i < height; ++i) {
            for (Index k = rows.start[level.rows[i]]; k < rows.start[level.rows[i] + 1]; ++k) {
                const Index at = position[rows.index[k]];
                if (at >= 0) {
                    block.plain.at(i, at) = block.transposed.at(at, i) = rows.value[k];
                } else {
                    block.own.push_back(rows.value[k]);
                    block.inverse_own.push_back(1 / rows.value[k]);
                }
            }
        }
        longest = std::max({longest, block.plain.height, block.transposed.height});
        const auto is_twin = [&](const Block& other) {
            return other.own == block.own && other.plain.columns.size() == width &&
                   other.transposed.columns.size() == height &&
                   other.plain.values == block.plain.values;
        };
        // A level that keeps its states may lie between two equal ones.
        auto twin = std::find_if(blocks_.end() - std::min<std::ptrdiff_t>(blocks_.size(), 3),
                                 blocks_.end(), is_twin);
        block_of_.push_back(static_cast<Index>(twin - blocks_.begin()));
        if (twin == blocks_.end()) blocks_.push_back(std::move(block));
    }
    gathered_.resize(longest);
    product_.resize(longest);
}

const double* Sweeps::multiply(const Dense& matrix, const double* vector,
                               const std::vector<Index>& places) {
    const int count = static_cast<int>(places.size());
    for (int k = 0; k < count; ++k) gathered_[k] = vector[places[k]];
    passes_.combine(product_.data(), nullptr, matrix.columns.data(), gathered_.data(), count,
                    matrix.height);
    return product_.data();
}

void Sweeps::forward(Index l, const double* b, double* x, double* Ax) {
    const auto& [rows, states, others] = levels_[l];
    const Block& block = blocks_[block_of_[l]];
    const double* known = multiply(block.plain, x, others);
    for (std::size_t i = 0; i < states.size(); ++i) {
        const double state = (b[rows[i]] - known[i]) * block.inverse_own[i];
        x[states[i]] = state;
        Ax[rows[i]] = known[i] + block.own[i] * state;
    }
    for (std::size_t i = states.size(); i < rows.size(); ++i) Ax[rows[i]] = known[i];
}

void Sweeps::backward(Index l, const double* g, double* y, double* Ay) {
    const auto& [rows, states, others] = levels_[l];
    const Block& block = blocks_[block_of_[l]];
    for (std::size_t i = 0; i < states.size(); ++i) {
        const double multiplier = -(g[states[i]] + Ay[states[i]]) * block.inverse_own[i];
        y[rows[i]] = multiplier;
        Ay[states[i]] += block.own[i] * multiplier;
    }
    const double* pull = multiply(block.transposed, y, rows);
    for (std::size_t k = 0; k < others.size(); ++k) Ay[others[k]] += pull[k];
}

}  // namespace solver_arrow
