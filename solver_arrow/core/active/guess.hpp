// Guesses for the active-set method: its unknowns, and -1, 0 or 1 for each slot's active side.
#pragma once

#include "active/passes.hpp"
#include "kkt/kkt_system.hpp"
#include "kkt/scaled_problem.hpp"

namespace solver_arrow {

/// Each variable at the least of its own cost, as if nothing coupled it. No row is active.
/// Returns how many variables that puts at a side.
int guess_from_cost(const ScaledProblem& problem, double* unknowns, double* sides);

/// The sides that the user's multipliers press on, or without those the sides that x touches.
void guess_from_start(const ScaledProblem& problem, KktSystem& kkt, const ActivePasses& passes,
                      const WarmStart& start, double* unknowns, double* sides, double* work);

}  // namespace solver_arrow
