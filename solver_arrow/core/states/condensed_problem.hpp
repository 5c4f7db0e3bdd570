// With the states eliminated, x = Z v + x_p. The condensed problem in v has the Hessian ZᵀPZ, the
// rows of A that give no state, and as its G the rows of G and then the bounds of the states.
#pragma once

#include "states/sweeps.hpp"

namespace solver_arrow {

/// What the unknowns of the condensed problem are in the user's.
struct Origins {
    std::vector<Index> variables, rows_of_A, bounded_states;
    std::vector<Index> fixed;  ///< In x_p, and so not among the variables.

    Origins(const Problem& problem, const std::vector<Level>& levels);
};

/// Its matrices, in time linear in the horizon. Its vectors have their sizes, and are zero.
Problem condensed_problem(const Problem& problem, const Origins& origins, Sweeps& sweeps);

}  // namespace solver_arrow
