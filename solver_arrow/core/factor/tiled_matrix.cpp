#include "factor/tiled_matrix.hpp"

namespace solver_arrow {
namespace {

/// Calls visit(row within the panel, column slot, value, whether it belongs to C).
template <class Visit>
void for_each_entry(const SparseMatrix& matrix, const Layout& layout, const Panel& panel,
                    Visit&& visit) {
    const Index first = panel.first_row * kTile, first_condensed = layout.factor_tiles * kTile;
    for (Index row = 0; row < panel.height * kTile; ++row) {
        const Index node = layout.node_at[first + row];
        if (node < 0) continue;
        for (Index k = matrix.start[node], end = matrix.start[node + 1]; k < end; ++k) {
            const Index slot = layout.slot_of[matrix.index[k]];
            if (slot >= first_condensed || slot < first + row) {
                visit(static_cast<unsigned>(row), static_cast<unsigned>(slot), matrix.value[k],
                      slot >= first_condensed);
            }
        }
    }
}

}  // namespace

TiledMatrix::TiledMatrix(const SparseMatrix& matrix, const Layout& layout,
                         std::span<const Panel> panels) {
    PatternBuilder of_entries(entries, layout.tiles), of_coupling(coupling, layout.tiles);
    for (const Panel& panel : panels) {
        for_each_entry(matrix, layout, panel, [&](unsigned row, unsigned slot, double, bool in_c) {
            (in_c ? of_coupling : of_entries).add(row / kTile, slot / kTile);
        });
        of_entries.close_panel(panel.first_row, panel.height);
        of_coupling.close_panel(panel.first_row, panel.height);
    }
}

void TiledMatrix::load(const SparseMatrix& matrix, const Layout& layout) {
    entries.values.assign(entries.tiles() * kTileArea, 0);
    TilePool pool(coupling.values, coupling.tiles());
    std::vector<double*> stack_of(layout.tiles);
    const auto locate_stacks = [&](const PanelMatrix& part, const Panel& panel, double* stack) {
        for (int column : part.columns_of(panel)) {
            stack_of[column] = stack;
            stack += panel.height * kTileArea;
        }
    };
    for (std::size_t p = 0; p < entries.panels.size(); ++p) {
        const Panel& own = entries.panels[p];
        Panel& shared = coupling.panels[p];
        locate_stacks(entries, own, entries.values.data() + std::size_t{kTileArea} * own.values);
        locate_stacks(coupling, shared, pool.open(std::size_t{1} * shared.height * shared.width));
        for_each_entry(matrix, layout, own, [&](unsigned row, unsigned slot, double value, bool) {
            stack_of[slot / kTile][row / kTile * kTileArea + slot % kTile * kTile + row % kTile] =
                value;
        });
        shared.values = pool.close();
    }
}

}  // namespace solver_arrow
