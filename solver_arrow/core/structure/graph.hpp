#pragma once

#include <optional>
#include <span>
#include <vector>

#include "types/sparse_matrix.hpp"

namespace solver_arrow {

/// The pattern of a symmetric matrix. Unknowns with the same neighbours share a vertex, so that a
/// stage of a multistage problem is a vertex or two, however large it is.
struct Graph {
    std::vector<Index> start{0};
    std::vector<Index> adjacent;
    std::vector<Index> member_start{0};
    std::vector<Index> member_nodes;
    double entries = 0;  ///< Of the matrix's lower triangle.

    Index size() const { return static_cast<Index>(start.size()) - 1; }
    Index weight(Index v) const { return member_start[v + 1] - member_start[v]; }

    std::span<const Index> neighbours(Index v) const {
        return {adjacent.data() + start[v], adjacent.data() + start[v + 1]};
    }
    std::span<const Index> members(Index v) const {
        return {member_nodes.data() + member_start[v], member_nodes.data() + member_start[v + 1]};
    }
};

/// The graph of what is left of the symmetric `matrix` once the `condensed` unknowns, no two of
/// them neighbours, are eliminated. For the rows of a KKT matrix that is Ψ = P + I + AᵀA + GᵀG.
/// Gives up when the lower triangle has more than `max_entries` entries.
std::optional<Graph> reduced_graph(const SparseMatrix& matrix, std::span<const Index> condensed,
                                   double max_entries);

}  // namespace solver_arrow
