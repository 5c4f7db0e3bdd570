#pragma once

#include <span>

#include "structure/node.hpp"
#include "types/settings.hpp"
#include "types/structure.hpp"

namespace solver_arrow {

/// Chooses what to condense and in which order to factorise the rest. `matrix` holds both
/// triangles of a quasi-definite matrix, without the diagonal. Throws MemoryLimitError before it
/// builds anything of the factor's size.
Structure analyse(const SparseMatrix& matrix, std::span<const Node> nodes,
                  const FactorSettings& settings);

}  // namespace solver_arrow
