// The plan of a step that was cut short.
//
// An iterate of the dual method breaks the limits that it has not come to yet. Clipping it would
// break the dynamics instead. So the plant is simulated under the iterate's feedback law, and each
// variable is clipped as the simulation reaches it. The result meets the limits on inputs and their
// rates, and pays for the soft limits that it misses. It can miss only hard limits that involve
// states: a row, or the dynamics where a state was clipped.
#pragma once

#include "gram/condensed.hpp"

namespace solver_arrow::gram {

/// As Feedback's `solve`, from the given first input. `cost` includes the multipliers' terms.
void roll_out(const Condensed& own, const Data& vectors, std::span<const double> first_input,
              std::span<double> cost, std::span<double> x, std::span<double> y);

}  // namespace solver_arrow::gram
