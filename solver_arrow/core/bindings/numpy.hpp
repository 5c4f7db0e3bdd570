// NumPy's own C interface. Its calls take a tenth of the time of nanobind's conversions, which
// would show beside a small solve.
#pragma once

#include <nanobind/nanobind.h>

#include <array>
#include <optional>
#include <span>

#include "types/data.hpp"

namespace solver_arrow::python {

void import_numpy();

/// Borrows the memory of a contiguous NumPy vector of exactly this type, or takes None as no
/// values. False for any other object.
bool borrow(nanobind::handle object, std::optional<std::span<const double>>& values);
bool borrow(nanobind::handle object, std::optional<std::span<const Index>>& values);

/// The nine arguments of an update, with Csc tuples for the matrices. Nothing unless all are plain.
std::optional<DataView> borrow_data(const std::array<nanobind::handle, 9>& parts);

nanobind::object array_of(std::span<const double> values);
/// A matrix of two vectors of one length, times a factor.
nanobind::object two_rows(double factor, std::span<const double> first,
                          std::span<const double> second);

}  // namespace solver_arrow::python
