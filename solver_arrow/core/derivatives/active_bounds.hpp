// Which bounds a solution meets, read from the returned point and not from the working set.
//
// The solution is a smooth function of the data where the active bounds are independent and each
// has a nonzero multiplier. Only there does one linear solve give the derivative.
#pragma once

#include <vector>

#include "api/solver.hpp"

namespace solver_arrow {

/// The state of one row of G, or of one variable's bounds.
struct Activity {
    int side = 0;  ///< -1 or 1 if met. Of two equal sides, that which the multiplier presses on.
    bool strong = false;  ///< Its multiplier is not zero.
    bool equal = false;

    bool weak() const { return side != 0 && !strong && !equal; }
};

/// The maximum norm.
double largest(std::span<const double> values);

/// For the rows of G, and then the variables. An interior point has neither a slack nor a
/// multiplier of zero: one counts as zero if the other is `ratio` times as large, and else both do.
std::vector<Activity> active_bounds(const Solver& solver, double ratio);

/// Whether the pattern alone shows the equalities and these active bounds to be independent.
bool is_triangular(const DataView& data, const std::vector<Activity>& bounds);

}  // namespace solver_arrow
