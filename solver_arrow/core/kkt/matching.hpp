#pragma once

#include <functional>

#include "types/sparse_matrix.hpp"

namespace solver_arrow {

/// Scales a symmetric matrix so that no entry is above 1 and those of its largest diagonal, under
/// any permutation, are 1 (Olschowka and Neumaier, 1996). Ruiz's method is content with one large
/// entry a row, even if many rows have theirs in the same column. This scaling leaves no small
/// singular value that mere units cause, but it takes a search for each row.
class Matching {
public:
    explicit Matching(Index size);

    /// visit(row, log₂ of the entry's size) for each nonzero of a column.
    using Visit = std::function<void(Index, double)>;
    using Column = std::function<void(Index, const Visit&)>;

    /// log₂ of the factors. Rows that cannot be matched change no more than the others make them.
    const std::vector<double>& exponents(Index size, const Column& column);

private:
    void augment(Index root, const Column& column);
    void sift_up(Index row);
    Index pop_nearest();

    // Of rows and columns: each entry's log₂ plus its two potentials is at most 0.
    std::vector<double> of_row_, of_column_, distance_;
    std::vector<Index> column_of_, row_of_, reached_from_, reached_, heap_, place_in_heap_;
};

}  // namespace solver_arrow
