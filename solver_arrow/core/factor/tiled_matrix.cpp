#include "factor/tiled_matrix.hpp"

#include <limits>

#include "types/errors.hpp"

namespace solver_arrow {
namespace {

/// Calls visit(row within the panel, column slot, entry, whether it belongs to C).
template <class Visit>
void for_each_entry(const SparseMatrix& matrix, const Layout& layout, const Panel& panel,
                    Visit&& visit) {
    const Index first = panel.first_row * kTile, factorised_slots = layout.factor_tiles * kTile;
    for (Index row = 0; row < panel.height * kTile; ++row) {
        const Index node = layout.node_at[first + row];
        if (node < 0) continue;
        for (Index k = matrix.start[node], end = matrix.start[node + 1]; k < end; ++k) {
            const Index slot = layout.slot_of[matrix.index[k]];
            if (slot >= factorised_slots || slot < first + row) {
                visit(static_cast<unsigned>(row), static_cast<unsigned>(slot), k,
                      slot >= factorised_slots);
            }
        }
    }
}

}  // namespace

TiledMatrix::TiledMatrix(const SparseMatrix& pattern, const Layout& layout,
                         std::span<const Panel> panels, std::vector<Place>& places) {
    PatternBuilder of_entries(entries, layout.tiles), of_coupling(coupling, layout.tiles);
    for (const Panel& panel : panels) {
        for_each_entry(pattern, layout, panel, [&](unsigned row, unsigned slot, Index, bool in_c) {
            (in_c ? of_coupling : of_entries).add(row / kTile, slot / kTile);
        });
        of_entries.close_panel(panel.first_row, panel.height);
        of_coupling.close_panel(panel.first_row, panel.height);
    }
    // The first tile holds kNowhere.
    const std::size_t first_of_coupling = 1 + entries.tiles();
    const std::size_t size = (first_of_coupling + coupling.tiles()) * kTileArea;
    constexpr double kMostPlaces = std::numeric_limits<Place>::max();
    if (size > kMostPlaces) throw MemoryLimitError(8.0 * size, 8 * kMostPlaces);
    values.resize(size);

    places.assign(pattern.index.size(), kNowhere);
    std::vector<Place> stack_of(layout.tiles);
    const auto locate_stacks = [&](const PanelMatrix& part, Panel& panel, std::size_t first_tile) {
        panel.values += static_cast<int>(first_tile);
        Place stack = Place{kTileArea} * panel.values;
        for (int column : part.columns_of(panel)) {
            stack_of[column] = stack;
            stack += panel.height * kTileArea;
        }
    };
    for (std::size_t p = 0; p < panels.size(); ++p) {
        Panel& shared = coupling.panels[p];
        locate_stacks(entries, entries.panels[p], 1);
        locate_stacks(coupling, shared, first_of_coupling);
        coupling_runs.add(shared.values, std::size_t{1} * shared.height * shared.width);
        for_each_entry(pattern, layout, shared, [&](unsigned row, unsigned slot, Index k, bool) {
            places[k] = stack_of[slot / kTile] + row / kTile * kTileArea + slot % kTile * kTile +
                        row % kTile;
        });
    }
}

bool TiledMatrix::share_panels() {
    const bool moved = coupling_runs.compare(values.data());
    for (std::size_t p = 0; p < coupling.panels.size(); ++p) {
        coupling.panels[p].values = coupling_runs.read_from(p);
    }
    return moved;
}

void TiledMatrix::unshare_panels() {
    for (std::size_t p = 0; p < coupling.panels.size(); ++p) {
        coupling.panels[p].values = coupling_runs.own(p);
    }
}

}  // namespace solver_arrow
