#include "factor/plan.hpp"

#include <algorithm>
#include <utility>

namespace solver_arrow {
namespace {

/// Finds where the rows of a matrix overlap one of its panels.
class Overlaps {
public:
    Overlaps(const PanelMatrix& matrix, int tiles) : matrix_(matrix), stack_of_(tiles, -1) {}

    void focus(const Panel& panel) {
        for (int column : columns_) stack_of_[column] = -1;
        columns_ = matrix_.columns_of(panel);
        for (int t = 0; t < panel.width; ++t) stack_of_[columns_[t]] = t;
    }

    int stack_of(int column) const { return stack_of_[column]; }

    /// Calls found(segment) for each overlap, within some columns, with a row of panel `p`.
    template <class Found>
    void with_row(int p, int row, Range within, Found&& found) const {
        if (columns_.empty()) return;
        const Panel& other = matrix_.panels[p];
        const auto columns = matrix_.columns_of(other);
        const std::uint8_t* used = matrix_.rows_used.data() + other.first_column;
        const int r = row - other.first_row;
        const auto stack_from = [&](int column) {
            return static_cast<int>(std::ranges::lower_bound(columns, column) - columns.begin());
        };
        const int end = stack_from(std::min(within.end, columns_.back() + 1));
        for (int t = stack_from(std::max(within.begin, columns_.front())); t < end;) {
            const int first = t, left = stack_of_[columns[t]];
            while (left >= 0 && t < end && (used[t] >> r & 1) &&
                   stack_of_[columns[t]] == left + t - first) {
                ++t;
            }
            if (t == first) {
                ++t;
                continue;
            }
            found(Segment{left, other.values + first * other.height + r, t - first,
                          static_cast<short>(other.height), false});
        }
    }

private:
    const PanelMatrix& matrix_;
    std::vector<int> stack_of_;
    std::span<const int> columns_;
};

}  // namespace

Plan::Plan(const PanelMatrix& factor, const TiledMatrix& matrix, const Layout& layout) {
    const Range varying{layout.factor_tiles, layout.first_cached_tile};
    const Range cached{layout.first_cached_tile, layout.tiles};
    Overlaps in_factor(factor, layout.tiles), in_coupling(matrix.coupling, layout.tiles),
        in_entries(matrix.entries, layout.tiles);
    std::size_t gram_tiles = 0;
    std::vector<int> panel_of(layout.factor_tiles);
    steps.reserve(factor.columns.size() + 1);
    segments.reserve(2 * factor.columns.size());

    for (int p = 0; p < std::ssize(factor.panels); ++p) {
        const Panel& panel = factor.panels[p];
        const Panel& coupling = matrix.coupling.panels[p];
        const Panel& entries = matrix.entries.panels[p];
        const int height = panel.height;
        std::fill_n(panel_of.begin() + panel.first_row, height, p);
        in_factor.focus(panel);
        in_coupling.focus(coupling);
        in_entries.focus(entries);

        for (int column : factor.columns_of(panel)) {
            const Panel& source = factor.panels[panel_of[column]];
            const int row = column - source.first_row, entry = in_entries.stack_of(column);
            steps.push_back(
                {source.values + (source.width - source.height + row) * source.height + row,
                 entry < 0 ? -1 : entries.values + entry * height,
                 static_cast<int>(segments.size())});
            in_coupling.with_row(panel_of[column], column, varying, [&](Segment segment) {
                const int read = panel_of[column];
                readers_.push_back({static_cast<int>(segments.size()), read,
                                    segment.right - matrix.coupling.panels[read].values});
                segment.in_coupling = true;
                segments.push_back(segment);
            });
            in_factor.with_row(panel_of[column], column, {0, column}, [&](Segment segment) {
                segment.left += coupling.width;
                segments.push_back(segment);
            });
        }

        if (coupling.width == 0 || matrix.coupling.columns_of(coupling).back() < cached.begin) {
            gram_offsets.push_back(-1);
            continue;
        }
        gram_offsets.push_back(static_cast<int>(gram_tiles));
        gram_panels_.push_back(p);
        gram_runs_.add(gram_offsets.back(), std::size_t{1} * height * panel.width);
        for (int column : factor.columns_of(panel)) {
            in_coupling.with_row(panel_of[column], column, cached, [&](const Segment& segment) {
                gram_terms_.push_back({p, static_cast<int>(gram_tiles), segment});
            });
            gram_tiles += height;
        }
    }
    steps.push_back({0, -1, static_cast<int>(segments.size())});
    gram.resize(gram_tiles * kTileArea);
}

void Plan::follow_panels(const TiledMatrix& matrix) {
    for (const Reader& reader : readers_) {
        segments[reader.segment].right =
            matrix.coupling.panels[reader.panel].values + reader.offset;
    }
}

void Plan::compute_gram(const TiledMatrix& matrix, const PanelKernels& kernels) {
    const auto tile = [&](int at) { return matrix.values.data() + std::size_t{kTileArea} * at; };
    std::size_t cleared = 0;
    for (const auto& [p, stack, segment] : gram_terms_) {
        const Panel& panel = matrix.coupling.panels[p];
        // Each stack is cleared just before its products, while it is in cache.
        const std::size_t end = std::size_t{kTileArea} * (stack + panel.height);
        std::fill(gram.begin() + std::exchange(cleared, end), gram.begin() + end, 0);
        kernels.subtract_product(gram.data() + std::size_t{kTileArea} * stack, panel.height,
                                 tile(panel.values + segment.left * panel.height),
                                 tile(segment.right), segment.right_height, segment.length);
    }
    gram_runs_.compare(gram.data());
    for (std::size_t run = 0; run < gram_panels_.size(); ++run) {
        gram_offsets[gram_panels_[run]] = gram_runs_.read_from(run);
    }
}

}  // namespace solver_arrow
