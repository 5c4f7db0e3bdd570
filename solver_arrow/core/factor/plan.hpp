#pragma once

#include "factor/tiled_matrix.hpp"

namespace solver_arrow {

/// Everything about a factorisation that the diagonal does not change: which products make each
/// stack of the factor, and the Gram matrix Γ of the condensed equalities. See FactorView.
struct Plan {
    std::vector<Step> steps;
    std::vector<Segment> segments;
    Buffer gram;
    std::vector<int> gram_offsets;

    Plan() = default;
    Plan(const PanelMatrix& factor, const TiledMatrix& matrix, const Layout& layout,
         const PanelKernels& kernels);
};

}  // namespace solver_arrow
