#pragma once

#include "factor/layout.hpp"
#include "models/reduction.hpp"
#include "problem/matrix_input.hpp"

namespace solver_arrow {

/// The pattern of [P Cᵀ; C 0] on the nodes of a reduction: both triangles, without the diagonal.
struct KktPattern : SparseMatrix {
    Reduction reduction;
    /// Which of the user's entries each one is, counted through P, A and G.
    std::vector<Index> entry;

    explicit KktPattern(const Problem& problem);

    /// The place of each of the user's entries, from those of this pattern's. Entries that are not
    /// in it have kNowhere.
    std::vector<Place> by_entry(const Problem& problem, std::vector<Place> places) const;

    /// visit(node, entry) for the diagonal of P, which this pattern lacks.
    template <class Visit>
    void for_each_weight(const Problem& qp, Visit&& visit) const {
        for (Index j = 0; j < qp.n(); ++j) {
            const Index found = find_entry(qp.P, j, j);
            if (found >= 0 && reduction.node_of[j] >= 0) visit(reduction.node_of[j], found);
        }
    }
};

}  // namespace solver_arrow
