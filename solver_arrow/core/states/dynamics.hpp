// Finds the dynamics in plain matrices: rows of A that each give one variable from earlier ones.
#pragma once

#include "problem/substitution.hpp"

namespace solver_arrow {

/// Rows that need only the states of earlier levels. In a chain, that is a stage.
struct Level {
    std::vector<Index> rows;
    std::vector<Index> states;  ///< One for each row, or none if the rows give nothing.
    std::vector<Index> others;  ///< The other variables in these rows, sorted.
};

/// All rows of A, first level first. `rows` is Aᵀ. Only the last level may be without states.
std::vector<Level> find_dynamics(const Problem& problem, const SparseMatrix& rows);

/// The most levels in a row, up to `most`, over which a disturbance grows by at most `growth`.
int levels_within_growth(const std::vector<Level>& levels, const SparseMatrix& rows, double growth,
                         int most);

}  // namespace solver_arrow
