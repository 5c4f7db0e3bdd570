#include "structure/elimination.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace solver_arrow {
namespace {

constexpr double kZeroShare = 0.04;
/// Small blocks that grew by taking in zeros would only be padded to whole tiles.
constexpr Index kLeastSizeToRelax = 8;

std::vector<Index> inverse(const std::vector<Index>& permutation) {
    std::vector<Index> result(permutation.size());
    for (Index i = 0; i < std::ssize(permutation); ++i) result[permutation[i]] = i;
    return result;
}

/// Liu's algorithm, with path compression.
std::vector<Index> elimination_tree(const Graph& graph, const Order& order) {
    const std::vector<Index> position = inverse(order);
    std::vector<Index> parent(order.size(), -1), ancestor(order.size(), -1);
    for (Index row = 0; row < graph.size(); ++row) {
        for (Index other : graph.neighbours(order[row])) {
            for (Index at = position[other]; at >= 0 && at < row;) {
                const Index next = std::exchange(ancestor[at], row);
                if (next < 0) parent[at] = row;
                at = next;
            }
        }
    }
    return parent;
}

std::vector<Index> postorder(const std::vector<Index>& parent) {
    const Index size = static_cast<Index>(parent.size());
    std::vector<Index> subtree(size, 1), unfilled_end(size), positions(size);
    for (Index j = 0; j < size; ++j) {
        if (parent[j] >= 0) subtree[parent[j]] += subtree[j];
    }
    Index roots_end = size;
    for (Index j = size - 1; j >= 0; --j) {
        Index& end = parent[j] < 0 ? roots_end : unfilled_end[parent[j]];
        unfilled_end[j] = end - 1;
        positions[end - 1] = j;
        end -= subtree[j];
    }
    return positions;
}

/// Column counts of a postordered tree, after Gilbert, Ng and Peyton (1994). A row adds its weight
/// at each entry and takes it back where the paths from two successive entries join; the count of
/// a column is then the sum over its subtree.
std::vector<Index> rows_below(const Graph& graph, const Elimination& tree) {
    const Index size = graph.size();
    const std::vector<Index> position = inverse(tree.order);
    std::vector<Index> last_entry(size, -1), ancestor(size);
    std::vector<std::int64_t> count(size);
    std::iota(ancestor.begin(), ancestor.end(), 0);
    std::vector<Index> below(size);
    for (Index col = 0; col < size; ++col) {
        for (Index other : graph.neighbours(tree.order[col])) {
            const Index row = position[other];
            if (row < col) continue;
            Index join = std::exchange(last_entry[row], col);
            if (join < 0) join = row;
            while (ancestor[join] != join) join = ancestor[join] = ancestor[ancestor[join]];
            count[col] += graph.weight(other);
            count[join] -= graph.weight(other);
        }
        below[col] = static_cast<Index>(count[col]);
        if (tree.parent[col] < 0) continue;
        ancestor[col] = tree.parent[col];
        count[tree.parent[col]] += count[col];
    }
    return below;
}

/// For each position, the last one of the block that would start there. Columns with the same rows
/// share a block. So do those that nearly match a large block: a stray zero must not split a stage.
std::vector<Index> block_ends(const Elimination& tree, const std::vector<Index>& offset,
                              const std::vector<char>& ends_branch) {
    std::vector<Index> end(tree.order.size());
    for (Index j = static_cast<Index>(end.size()) - 1; j >= 0; --j) {
        end[j] = j;
        if (tree.parent[j] != j + 1 || ends_branch[j]) continue;
        const Index last = end[j + 1], width = offset[last + 1] - offset[j + 1];
        const Index height = width + tree.below[last], zeros = height - tree.below[j];
        if (zeros == 0 || (width >= kLeastSizeToRelax && zeros <= kZeroShare * height))
            end[j] = last;
    }
    return end;
}

}  // namespace

Elimination Elimination::of(const Graph& graph, Order order) {
    Elimination result;
    result.parent = elimination_tree(graph, order);
    result.order = std::move(order);
    result.below.resize(graph.size());
    result.rearrange(postorder(result.parent));
    result.below = rows_below(graph, result);
    for (Index j = 0; j < graph.size(); ++j) result.cost += result.cost_at(graph, j);
    return result;
}

void Elimination::rearrange(const std::vector<Index>& positions) {
    const std::vector<Index> moved_to = inverse(positions);
    const Elimination old = *this;
    for (std::size_t i = 0; i < positions.size(); ++i) {
        const Index from = positions[i];
        order[i] = old.order[from];
        below[i] = old.below[from];
        parent[i] = old.parent[from] < 0 ? -1 : moved_to[old.parent[from]];
    }
}

void describe_blocks(const Graph& graph, const Elimination& tree,
                     const std::vector<Range>& branches, Structure& structure) {
    const Index size = graph.size();
    const std::vector<Index> position = inverse(tree.order);
    std::vector<Index> offset{0};
    offset.reserve(size + 1);
    structure.order.reserve(graph.member_nodes.size());
    for (Index v : tree.order) {
        for (Index node : graph.members(v)) structure.order.push_back(node);
        offset.push_back(static_cast<Index>(structure.order.size()));
    }
    std::vector<char> ends_branch(size);
    for (const Range& branch : branches) {
        structure.branches.push_back({offset[branch.begin], offset[branch.end]});
        ends_branch[branch.end - 1] = true;
    }
    const std::vector<Index> block_end = block_ends(tree, offset, ends_branch);

    // The rows below a block are those of its own entries and those below its children.
    std::vector<Index> first_child(size, -1), next_sibling, listed_for(size, -1);
    std::vector<Range> rows;
    for (Index first = 0, last = 0; first < size; first = ++last) {
        last = block_end[first];
        rows.clear();
        for (Index j = first; j <= last; ++j) {
            for (Index other : graph.neighbours(tree.order[j])) {
                const Index row = position[other];
                if (row > last && std::exchange(listed_for[row], first) != first) {
                    rows.push_back({offset[row], offset[row + 1]});
                }
            }
            for (Index child = first_child[j]; child >= 0; child = next_sibling[child]) {
                for (const Range& range : structure.rows_below(structure.blocks[child])) {
                    const Index begin = std::max(range.begin, offset[last + 1]);
                    if (begin < range.end) rows.push_back({begin, range.end});
                }
            }
        }
        std::ranges::sort(rows, {}, &Range::begin);
        auto& ranges = structure.row_ranges;
        const Index first_range = static_cast<Index>(ranges.size());
        for (const Range& range : rows) {
            if (std::ssize(ranges) > first_range && range.begin <= ranges.back().end) {
                ranges.back().end = std::max(ranges.back().end, range.end);
            } else {
                ranges.push_back(range);
            }
        }
        const Index block = static_cast<Index>(structure.blocks.size());
        const Index parent = tree.parent[last];
        next_sibling.push_back(parent < 0 ? -1 : std::exchange(first_child[parent], block));
        structure.blocks.push_back(
            {{offset[first], offset[last + 1]}, {first_range, static_cast<Index>(ranges.size())}});
    }
}

}  // namespace solver_arrow
