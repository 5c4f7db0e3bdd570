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

/// The same, ending with `root`. A chain is so eliminated from both ends, which are independent.
Order chordal_order_towards(const Graph& graph, Index root);

/// Approximate minimum degree, for everything else.
Order minimum_degree_order(const Graph& graph);

}  // namespace solver_arrow
