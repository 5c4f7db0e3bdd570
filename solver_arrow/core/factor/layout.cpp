#include "factor/layout.hpp"

#include <algorithm>
#include <tuple>

#include "kernels/panel_kernels.hpp"

namespace solver_arrow {
namespace {

/// Smaller groups lose more to padding than they gain from starting on a tile.
constexpr Index kLeastSizeToAlign = 6;

}  // namespace

Layout::Layout(const SparseMatrix& matrix, std::span<const Node> nodes, const Structure& structure)
    : slot_of(matrix.cols) {
    node_at.reserve(matrix.cols + matrix.cols / 2 + 3 * kTile);
    place_factorised(structure);
    factor_tiles = close_range();

    eliminated_by_branch.resize(branches.size() + 1);
    std::vector<Index> varying, cached;
    for (Index node : structure.condensed) {
        (nodes[node] == Node::equality ? cached : varying).push_back(node);
    }
    place_eliminated(matrix, varying);
    first_cached_tile = pad();
    place_eliminated(matrix, cached);
    tiles = pad(2);
}

void Layout::place(Index node) {
    slot_of[node] = slots();
    node_at.push_back(node);
}

int Layout::close_range() { return pad(branches.empty() ? 1 : 2); }

int Layout::pad(int multiple) {
    while (slots() % (multiple * kTile) != 0) node_at.push_back(-1);
    return slots() / kTile;
}

void Layout::place_factorised(const Structure& structure) {
    auto branch = structure.branches.begin();
    for (const Block& block : structure.blocks) {
        const bool large = block.columns.size() >= kLeastSizeToAlign;
        if (large) pad();
        for (Index i = block.columns.begin; i < block.columns.end; ++i) place(structure.order[i]);
        const auto below = structure.rows_below(block);
        if (large && (below.empty() || below[0].begin != block.columns.end)) pad();
        if (branch != structure.branches.end() && branch->end == block.columns.end) {
            branches.push_back({branches.empty() ? 0 : branches.back().end, pad(2)});
            ++branch;
        }
    }
}

/// Sorting by the centre of its neighbours brings the columns of a stage together, and lines up
/// its -I on the diagonal of a few tiles, in whatever order the user gave them.
void Layout::place_eliminated(const SparseMatrix& matrix, const std::vector<Index>& condensed) {
    struct Key {
        std::size_t branch;
        double centre;
        Index node;
    };
    std::vector<Key> keys;
    keys.reserve(condensed.size());
    for (Index node : condensed) {
        std::int64_t sum = 0;
        Index first = slots();
        for (Index other : matrix.column(node)) {
            sum += slot_of[other];
            first = std::min(first, slot_of[other]);
        }
        std::size_t branch = 0;
        while (branch < branches.size() && first >= branches[branch].end * kTile) ++branch;
        keys.push_back({branch, static_cast<double>(sum) / std::max(matrix.length(node), 1), node});
    }
    std::ranges::sort(keys, {}, [](const Key& k) { return std::tie(k.branch, k.centre, k.node); });

    int first_tile = pad();
    for (std::size_t begin = 0, end = 0; begin < keys.size(); begin = end) {
        const std::size_t branch = keys[begin].branch;
        const auto in_branch = [&] { return end < keys.size() && keys[end].branch == branch; };
        do {
            ++end;
        } while (in_branch() && keys[end].centre < keys[end - 1].centre + 1.5);
        if (end - begin >= kLeastSizeToAlign) pad();
        for (std::size_t i = begin; i < end; ++i) place(keys[i].node);
        if (in_branch()) continue;
        eliminated_by_branch[branch].push_back({first_tile, close_range()});
        first_tile = pad();
    }
}

}  // namespace solver_arrow
