#include "factor/panel_matrix.hpp"

#include <algorithm>
#include <bit>
#include <utility>

#include "support/hash.hpp"

namespace solver_arrow {

std::size_t PanelMatrix::tiles() const {
    std::size_t total = 0;
    for (const Panel& panel : panels) total += static_cast<std::size_t>(panel.height) * panel.width;
    return total;
}

void PatternBuilder::close_panel(int first_row, int height) {
    const auto first = std::ssize(matrix_.rows_used);
    const int width = static_cast<int>(std::ssize(matrix_.columns) - first);
    std::sort(matrix_.columns.begin() + first, matrix_.columns.end());
    const Panel& panel = matrix_.panels.emplace_back(
        Panel{first_row, height, static_cast<int>(first), width, static_cast<int>(tiles_)});
    for (int column : matrix_.columns_of(panel)) {
        matrix_.rows_used.push_back(std::exchange(rows_used_[column], 0));
    }
    tiles_ += static_cast<std::size_t>(height) * width;
}

TilePool::TilePool(Buffer& values, std::size_t most_tiles) : values_(values) {
    values_.clear();
    values_.reserve(most_tiles * kTileArea);  // Pages that stay untouched cost nothing.
}

double* TilePool::open(std::size_t tiles) {
    open_at_ = values_.size();
    values_.resize(open_at_ + tiles * kTileArea);
    return values_.data() + open_at_;
}

int TilePool::close() {
    const std::span<const double> run(values_.data() + open_at_, values_.size() - open_at_);
    std::uint64_t hash = run.size();
    for (std::size_t i = 0; i < run.size(); ++i) {
        hash += scramble(std::bit_cast<std::uint64_t>(run[i]), i);
    }
    std::size_t at = seen_.try_emplace(hash, open_at_).first->second;
    if (at + run.size() <= open_at_ && std::equal(run.begin(), run.end(), values_.data() + at)) {
        values_.resize(open_at_);
    } else {
        at = open_at_;
    }
    return static_cast<int>(at / kTileArea);
}

}  // namespace solver_arrow
