#pragma once

#include "kkt/kkt_system.hpp"
#include "states/dynamics.hpp"

namespace solver_arrow {

/// The levels of A, of which those that keep their states have them among the `others`. Nothing if
/// eliminating states does not promise to beat the prices without. `rows` gets Aᵀ.
std::vector<Level> choose_states(const Problem& problem, const KktSystem::Prices& direct,
                                 SparseMatrix& rows);

/// Whether it does beat them, once the prices of the condensed problem are known.
bool is_worthwhile(const Problem& problem, const std::vector<Level>& levels,
                   const KktSystem::Prices& condensed, const KktSystem::Prices& direct);

}  // namespace solver_arrow
