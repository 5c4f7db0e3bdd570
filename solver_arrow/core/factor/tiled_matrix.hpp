#pragma once

#include "factor/layout.hpp"
#include "factor/panel_matrix.hpp"

namespace solver_arrow {

/// The strict lower triangle of a symmetric matrix in the slots of a layout, cut into the panels
/// of its factor.
struct TiledMatrix {
    PanelMatrix entries;   ///< H: between factorised unknowns.
    PanelMatrix coupling;  ///< C: between those and the condensed ones.

    /// Takes the pattern only.
    TiledMatrix(const SparseMatrix& matrix, const Layout& layout, std::span<const Panel> panels);

    /// Takes the values, from a matrix of the same pattern. Equal panels of C share their tiles.
    void load(const SparseMatrix& matrix, const Layout& layout);
};

}  // namespace solver_arrow
