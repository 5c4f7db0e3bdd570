#include "factor/factor_pattern.hpp"

#include <algorithm>

namespace solver_arrow {
namespace {

/// A low panel costs more for each tile, so rows share one even at the price of some zero tiles.
constexpr double kZeroShare = 0.3;
constexpr double kFreeZeros = 1.5;

/// The tiles of one row to the left of its diagonal.
using Row = std::vector<Range>;

std::vector<Row> tile_rows(const Structure& structure, const Layout& layout) {
    const auto tiles_of = [&](const Range& positions) {
        return Range{layout.slot_of[structure.order[positions.begin]] / kTile,
                     layout.slot_of[structure.order[positions.end - 1]] / kTile + 1};
    };
    std::vector<Row> rows(layout.factor_tiles);
    for (const Block& block : structure.blocks) {
        const Range columns = tiles_of(block.columns);
        const auto cover = [&](const Range& tiles) {
            for (Index i = std::max(tiles.begin, columns.begin + 1); i < tiles.end; ++i) {
                const Index end = std::min(columns.end, i);
                if (!rows[i].empty() && rows[i].back().end >= columns.begin) {
                    rows[i].back().end = end;
                } else {
                    rows[i].push_back({columns.begin, end});
                }
            }
        };
        cover(columns);
        for (const Range& below : structure.rows_below(block)) cover(tiles_of(below));
    }
    return rows;
}

Index size_of(const Row& row) {
    Index size = 0;
    for (const Range& range : row) size += range.size();
    return size;
}

Index common_size(const Row& a, const Row& b) {
    Index size = 0;
    for (auto i = a.begin(), j = b.begin(); i != a.end() && j != b.end();) {
        size += std::max(0, std::min(i->end, j->end) - std::max(i->begin, j->begin));
        ++(i->end < j->end ? i : j);
    }
    return size;
}

/// Whether one panel for both rows would hold few tiles of zeros.
bool alike(const Row& upper, const Row& lower, Index lower_row) {
    const bool is_linked = !lower.empty() && lower.back().end == lower_row;
    if (!is_linked && upper.empty()) return false;
    const Index common = common_size(upper, lower);
    const Index zeros = (size_of(upper) + 1 - common) + (size_of(lower) - common) - 2 * is_linked;
    return zeros <= kZeroShare * common + kFreeZeros;
}

}  // namespace

PanelMatrix factor_pattern(const Structure& structure, const Layout& layout) {
    const std::vector<Row> rows = tile_rows(structure, layout);
    std::vector<char> joins_previous(rows.size() + 1);
    for (std::size_t i = 1; i < rows.size(); ++i)
        joins_previous[i] = alike(rows[i - 1], rows[i], static_cast<Index>(i));
    for (const Range& branch : layout.branches) joins_previous[branch.end] = false;

    PanelMatrix factor;
    PatternBuilder builder(factor, layout.factor_tiles);
    for (int first = 0, run_end = 0; first < layout.factor_tiles;) {
        while (run_end == first || joins_previous[run_end]) ++run_end;
        // Low panels have too few sums to keep the multipliers busy, so they take the short rows.
        const int run = run_end - first;
        const int height = run % kMaxHeight == 0 ? kMaxHeight : std::min(run, 2);
        for (int r = 0; r < height; ++r) {
            for (const Range& range : rows[first + r]) {
                for (Index column = range.begin; column < range.end; ++column)
                    builder.add(r, column);
            }
            builder.add(r, first + r);
        }
        builder.close_panel(first, height);
        first += height;
    }
    return factor;
}

}  // namespace solver_arrow
