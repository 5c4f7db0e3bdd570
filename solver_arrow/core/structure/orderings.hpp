// Candidate elimination orders of a graph's vertices.
#pragma once

#include <vector>

#include "structure/graph.hpp"

namespace solver_arrow {

using Order = std::vector<Index>;

Order natural_order(const Graph& graph);

/// Maximum cardinality search (Tarjan and Yannakakis, 1984). It has no fill on a chordal graph,
/// which a chain or a tree of dense stages is, in whatever order the variables come.
Order chordal_order(const Graph& graph);

/// Approximate minimum degree, for everything else.
Order minimum_degree_order(const Graph& graph);

/// Keeps the first `cut` vertices, then takes the rest from its far end, and last the vertices
/// where the two parts meet. On a chain the two parts are independent.
Order folded_order(const Graph& graph, const Order& order, Index cut);

}  // namespace solver_arrow
