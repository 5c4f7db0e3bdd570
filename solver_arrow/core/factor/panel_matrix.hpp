#pragma once

#include <cstdint>
#include <span>
#include <unordered_map>
#include <vector>

#include "kernels/panel_kernels.hpp"
#include "support/buffer.hpp"

namespace solver_arrow {

/// A sparse matrix of dense tiles, stored panel by panel.
struct PanelMatrix {
    std::vector<Panel> panels;
    std::vector<int> columns;
    std::vector<std::uint8_t> rows_used;  ///< For each stack, a bit for each tile with entries.
    Buffer values;

    PanelsView view() const { return {panels.data(), columns.data(), values.data()}; }

    std::span<const int> columns_of(const Panel& panel) const {
        return {columns.data() + panel.first_column, static_cast<std::size_t>(panel.width)};
    }

    /// The number of tiles if no two panels share theirs.
    std::size_t tiles() const;
};

/// Collects the stacks of one panel after another, in any order.
class PatternBuilder {
public:
    PatternBuilder(PanelMatrix& matrix, int tiles) : matrix_(matrix), rows_used_(tiles) {}

    void add(int row, int column) {
        if (rows_used_[column] == 0) matrix_.columns.push_back(column);
        rows_used_[column] |= static_cast<std::uint8_t>(1 << row);
    }

    void close_panel(int first_row, int height);

private:
    PanelMatrix& matrix_;
    std::vector<std::uint8_t> rows_used_;
    std::size_t tiles_ = 0;
};

/// Stores each distinct run of tiles once. The stages of a time-invariant problem then share one
/// copy, which stays in cache.
class TilePool {
public:
    TilePool(Buffer& values, std::size_t most_tiles);

    /// Zeroed room for the next run.
    double* open(std::size_t tiles);

    /// Returns the first tile of the run, or of an earlier one that equals it.
    int close();

private:
    Buffer& values_;
    std::size_t open_at_ = 0;
    std::unordered_map<std::uint64_t, std::size_t> seen_;
};

}  // namespace solver_arrow
