#include "factor/panel_matrix.hpp"

#include <algorithm>
#include <utility>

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

}  // namespace solver_arrow
