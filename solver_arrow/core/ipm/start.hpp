// Starting points. None needs a factorisation of its own, and each leaves the iterate measured.
#pragma once

#include "ipm/iterate.hpp"

namespace solver_arrow {

/// A centred point near the origin, or near the variables of `guess` if those are nearer to a
/// solution. It is as far from the boundary as the errors there are large.
void start_cold(Iterate& iterate, const double* guess);

/// For an iterate that is too near the boundary to move: takes the whole affine step, and shifts
/// the result well inside (Mehrotra, 1992).
void escape(Iterate& iterate, const DirectionView& affine);

}  // namespace solver_arrow
