#pragma once

#include <vector>

#include "cost/model.hpp"
#include "structure/orderings.hpp"
#include "types/structure.hpp"

namespace solver_arrow {

/// An order with its elimination tree. Everything but `order` is indexed by position.
struct Elimination {
    Order order;
    std::vector<Index> parent;  ///< -1 at a root.
    std::vector<Index> below;   ///< Rows below each vertex's diagonal block.
    Cost cost;

    /// Costs an order in time near linear in the graph, however large the factor. Rearranges it,
    /// at equal cost, so that each subtree is one stretch.
    static Elimination of(const Graph& graph, Order order);

    Cost cost_at(const Graph& graph, Index position) const {
        return Cost::of_block(graph.weight(order[position]), below[position]);
    }

    /// Moves the vertex at `positions[i]` to position i. Children must stay before their parents.
    void rearrange(const std::vector<Index>& positions);
};

/// Fills in the order, the blocks and the branches, which are given as stretches of vertices.
void describe_blocks(const Graph& graph, const Elimination& elimination,
                     const std::vector<Range>& branches, Structure& structure);

}  // namespace solver_arrow
