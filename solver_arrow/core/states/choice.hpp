#pragma once

#include "cost/model.hpp"
#include "states/dynamics.hpp"

namespace solver_arrow {

/// The levels of A, of which those that keep their states have them among the `others`. Nothing if
/// eliminating states does not promise to beat the costs without. `rows` gets Aᵀ.
std::vector<Level> choose_states(const Problem& problem, const Costs& full, SparseMatrix& rows);

/// Whether it does beat them, once the costs of the condensed problem are known.
bool is_worthwhile(const Problem& problem, const std::vector<Level>& levels, const Costs& condensed,
                   const Costs& full);

}  // namespace solver_arrow
