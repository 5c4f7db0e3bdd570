#pragma once

#include "cost/model.hpp"
#include "structure/graph.hpp"
#include "types/structure.hpp"

namespace solver_arrow {

/// The greedy detection of Schwan, Kuhn and Jones: a block-tridiagonal-arrow form of the graph
/// with its unknowns left in their order. Fills in the order, the blocks and the arrow's width.
Cost detect_arrow(const Graph& graph, Structure& structure);

}  // namespace solver_arrow
