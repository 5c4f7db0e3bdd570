#pragma once

#include <array>

#include "problem/problem.hpp"

namespace solver_arrow {

/// Takes new values for a problem within its sizes and patterns, without allocating.
class NewValues {
public:
    enum Part { P, A, G, c, b, h_l, h_u, x_l, x_u, kParts };

    explicit NewValues(const Problem& problem);

    /// Copies and checks a change. False if it does not fit, is not in canonical order or is not
    /// valid: Problem::prepare deals with those.
    bool take(const Problem& problem, const DataView& change);

    /// Whether the part was given and, if it is a matrix, differs from the problem's.
    bool has(Part part) const { return given_[part]; }

    /// Swaps what was taken with the problem's values. A second call undoes the first.
    void exchange(Problem& problem) noexcept;

private:
    bool take_matrix(Part part, const SparseMatrix& current, const SparseView& given);
    bool take_sides(Part lower, const Problem& problem, const DataView& change);
    bool symmetrise(const SparseMatrix& pattern);

    std::array<std::vector<double>, kParts> values_;
    std::array<bool, kParts> given_{};
    /// For each entry of P above the diagonal, itself and its mirror image.
    std::vector<std::array<Index, 2>> pairs_;
    std::vector<Index> diagonal_entry_;  // -1 where absent.
};

}  // namespace solver_arrow
