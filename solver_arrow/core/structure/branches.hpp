#pragma once

#include <vector>

#include "structure/elimination.hpp"

namespace solver_arrow {

/// Rearranges an elimination into independent branches of like cost, one a thread, followed by the
/// trunk that joins them. A chain is folded first. Returns the branches as stretches of vertices;
/// none if they would not pay.
std::vector<Range> split_into_branches(const Graph& graph, Elimination& elimination, int threads);

}  // namespace solver_arrow
