#pragma once

namespace solver_arrow {

/// Sizes in the scaled problem: of variables and rows, and of multipliers and gradients.
struct Sizes {
    double primal, dual;
};

}  // namespace solver_arrow
