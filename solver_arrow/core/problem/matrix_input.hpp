// Checks and tidies matrices as users bring them. Errors name the argument and the place.
#pragma once

#include <string_view>

#include "types/sparse_matrix.hpp"

namespace solver_arrow {

void check_indices(const SparseView& matrix, std::string_view name);

/// Rejects broken index arrays and values that are not finite, sorts each column and sums
/// duplicates. True if it was in that form already.
bool make_canonical(SparseMatrix& matrix, std::string_view name);

bool all_finite(std::span<const double> values);

void drop_zeros(SparseMatrix& matrix);
void drop_diagonal(SparseMatrix& matrix);

/// Turns a canonical square matrix, whole or one triangle, into a whole and exactly symmetric one.
void make_symmetric(SparseMatrix& matrix, std::string_view name);

/// Whether two mirrored entries differ by no more than rounding, given the diagonal ones between.
bool mirror_each_other(double a, double b, double row_diagonal, double column_diagonal);

/// A canonical matrix, with stored zeros wherever only the other one has an entry.
SparseMatrix with_places_of(const SparseMatrix& matrix, const SparseMatrix& other);

SparseMatrix transposed(const SparseMatrix& matrix);

/// The number of an entry of a canonical matrix; -1 if it is not stored.
Index find_entry(const SparseMatrix& matrix, Index row, Index col);

std::vector<double> diagonal_of(const SparseMatrix& matrix);

}  // namespace solver_arrow
