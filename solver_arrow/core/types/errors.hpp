#pragma once

#include <stdexcept>

namespace solver_arrow {

/// The factor would take more memory than the settings allow. Bad data and settings throw a
/// plain std::invalid_argument.
struct MemoryLimitError : std::invalid_argument {
    MemoryLimitError(double needed_bytes, double limit_bytes);
};

/// A matrix given to Cholesky is not positive definite.
struct NotPositiveDefiniteError : std::invalid_argument {
    using std::invalid_argument::invalid_argument;
};

}  // namespace solver_arrow
