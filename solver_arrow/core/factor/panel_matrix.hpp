#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "kernels/panel_kernels.hpp"

namespace solver_arrow {

/// The pattern of a sparse matrix of dense tiles, stored panel by panel.
struct PanelMatrix {
    std::vector<Panel> panels;
    std::vector<int> columns;
    std::vector<std::uint8_t> rows_used;  ///< For each stack, a bit for each tile with entries.

    PanelsView view(const double* values) const { return {panels.data(), columns.data(), values}; }

    std::span<const int> columns_of(const Panel& panel) const {
        return {columns.data() + panel.first_column, static_cast<std::size_t>(panel.width)};
    }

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

}  // namespace solver_arrow
