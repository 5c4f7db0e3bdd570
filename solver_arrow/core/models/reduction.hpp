#pragma once

#include "problem/problem.hpp"
#include "structure/node.hpp"

namespace solver_arrow {

/// The unknowns that take part in the iteration: variables that are not fixed, and rows that have
/// a finite bound. A row of G whose bounds are equal is an equality. Sources number the variables,
/// then the rows of A, then those of G.
struct Reduction {
    std::vector<Node> nodes;
    std::vector<Index> source_of;
    std::vector<Index> node_of;  ///< For each source; -1 if it is left out.

    explicit Reduction(const Problem& problem);
};

}  // namespace solver_arrow
