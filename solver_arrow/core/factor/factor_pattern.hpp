#pragma once

#include "factor/layout.hpp"
#include "factor/panel_matrix.hpp"

namespace solver_arrow {

/// The tiles that the blocks of a structure cover, with like rows joined into panels. No panel
/// spans two branches.
PanelMatrix factor_pattern(const Structure& structure, const Layout& layout);

}  // namespace solver_arrow
