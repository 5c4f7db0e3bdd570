#pragma once

#include "api/settings.hpp"
#include "api/sparse_matrix.hpp"

namespace solver_arrow {

/// Whether a whole symmetric matrix is positive semidefinite, up to the rounding of its entries.
bool is_convex(const SparseMatrix& P, const FactorSettings& settings);

}  // namespace solver_arrow
