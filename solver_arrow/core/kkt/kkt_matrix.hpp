#pragma once

#include "factor/factorization.hpp"
#include "kkt/reduction.hpp"

namespace solver_arrow {

/// [P Cᵀ; C 0] on the nodes of a reduction, scaled and in the tiles of its factorisation. A map
/// made at set-up takes each of the user's entries there, so new values need one pass and no
/// memory. Vectors are in the slots of the factor's layout.
class KktMatrix {
public:
    KktMatrix(const Problem& problem, const Reduction& reduction, const FactorSettings& settings);

    /// Takes the problem's values, and equilibrates them.
    void load();

private:
    /// Both triangles without the diagonal, and which of the user's entries each one is, counted
    /// through P, A and G.
    struct Pattern : SparseMatrix {
        std::vector<Index> entry;

        Pattern(const Problem& problem, const Reduction& reduction);
    };

    KktMatrix(const Problem& problem, const Reduction& reduction, const FactorSettings& settings,
              std::vector<Place>&& places);

    const Problem& problem_;
    Pattern pattern_;

public:
    Factorization factorization;
    Buffer diagonal;              ///< Of P.
    Buffer scale, inverse_scale;  ///< The user's unknown is scale times ours: a power of two.

private:
    std::vector<Place> place_;                            // For each of the user's entries.
    std::vector<std::array<Index, 2>> diagonal_entries_;  // The slot, and the entry of P.
};

}  // namespace solver_arrow
