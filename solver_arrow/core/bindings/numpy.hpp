// NumPy's own C interface. Its calls take a tenth of the time of nanobind's conversions, which
// would show beside a small solve.
#pragma once

#include <nanobind/nanobind.h>

#include <optional>
#include <span>

#include "api/sparse_matrix.hpp"

namespace solver_arrow::python {

void import_numpy();

/// Borrows the memory of a contiguous NumPy vector of exactly this type, or takes None as no
/// values. False for any other object.
bool borrow(nanobind::handle object, std::optional<std::span<const double>>& values);
bool borrow(nanobind::handle object, std::optional<std::span<const Index>>& values);

nanobind::object array_of(std::span<const double> values);

}  // namespace solver_arrow::python
