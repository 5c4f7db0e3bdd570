#include "problem/matrix_input.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "kernels/dispatch.hpp"
#include "problem/passes.hpp"
#include "support/message.hpp"

namespace solver_arrow {
namespace {

/// Allows for a matrix that was computed in single precision.
constexpr double kAsymmetryTolerance = 1e-6;

bool strictly_sorted(const SparseMatrix& m) {
    for (Index col = 0; col < m.cols; ++col) {
        const auto rows = m.column(col);
        if (std::ranges::adjacent_find(rows, std::greater_equal{}) != rows.end()) return false;
    }
    return true;
}

/// Keeps the entries k for which keep(k, column, the column's last kept entry or -1) holds.
template <class Keep>
void compact(SparseMatrix& m, Keep&& keep) {
    Index kept = 0;
    for (Index col = 0, k = 0; col < m.cols; ++col) {
        for (const Index first = kept; k < m.start[col + 1]; ++k) {
            if (!keep(k, col, kept > first ? kept - 1 : -1)) continue;
            m.index[kept] = m.index[k];
            m.value[kept++] = m.value[k];
        }
        m.start[col + 1] = kept;
    }
    m.index.resize(kept);
    m.value.resize(kept);
}

bool is_triangular(const SparseMatrix& m) {
    bool above = false, below = false;
    for (Index col = 0; col < m.cols; ++col) {
        for (Index k = m.start[col]; k < m.start[col + 1]; ++k) {
            above |= m.index[k] < col && m.value[k] != 0;
            below |= m.index[k] > col && m.value[k] != 0;
        }
    }
    return !(above && below);
}

/// Merges two canonical matrices of one shape, entry by entry: combine(row, column, a, b).
template <class Combine>
SparseMatrix merged(const SparseMatrix& m, const SparseMatrix& other, Combine&& combine) {
    SparseMatrix both{m.rows, m.cols, {0}, {}, {}};
    for (Index col = 0; col < m.cols; ++col) {
        const Index i_end = m.start[col + 1], j_end = other.start[col + 1];
        for (Index i = m.start[col], j = other.start[col]; i < i_end || j < j_end;) {
            const Index row =
                std::min(i < i_end ? m.index[i] : m.rows, j < j_end ? other.index[j] : m.rows);
            const double a = i < i_end && m.index[i] == row ? m.value[i++] : 0;
            const double b = j < j_end && other.index[j] == row ? other.value[j++] : 0;
            both.index.push_back(row);
            both.value.push_back(combine(row, col, a, b));
        }
        both.start.push_back(static_cast<Index>(both.index.size()));
    }
    return both;
}

}  // namespace

void check_indices(const SparseView& m, std::string_view name) {
    const bool consistent = m.rows >= 0 && m.cols >= 0 && std::ssize(m.start) - 1 == m.cols &&
                            m.start[0] == 0 && std::ranges::is_sorted(m.start) &&
                            m.start.back() == std::ssize(m.index) &&
                            m.index.size() == m.value.size();
    if (!consistent) reject(name, " is not a valid sparse matrix: its index pointers are broken");
    for (Index row : m.index) {
        if (row < 0 || row >= m.rows) {
            reject(name, " has the row index ", row, ", outside its ", m.rows, " rows");
        }
    }
}

bool make_canonical(SparseMatrix& m, std::string_view name) {
    check_indices(m.view(), name);
    const bool sorted = strictly_sorted(m);
    if (!sorted) {
        m = transposed(transposed(m));
        compact(m, [&](Index k, Index, Index previous) {
            if (previous < 0 || m.index[previous] != m.index[k]) return true;
            m.value[previous] += m.value[k];
            return false;
        });
    }
    if (all_finite(m.value)) return sorted;
    const auto bad = std::ranges::find_if(m.value, [](double v) { return !std::isfinite(v); });
    const auto k = bad - m.value.begin();
    const auto col = std::ranges::upper_bound(m.start, k) - m.start.begin() - 1;
    reject(name, "[", m.index[k], ", ", col, "] is ", std::isnan(*bad) ? "NaN" : "infinite");
}

bool all_finite(std::span<const double> values) {
    static const UserPasses& passes = built_for<UserPasses>(Isa::automatic);
    return passes.all_finite(values.data(), static_cast<int>(values.size()));
}

void drop_zeros(SparseMatrix& m) {
    if (std::ranges::find(m.value, 0.0) == m.value.end()) return;
    compact(m, [&](Index k, Index, Index) { return m.value[k] != 0; });
}

void drop_diagonal(SparseMatrix& m) {
    compact(m, [&](Index k, Index col, Index) { return m.index[k] != col; });
}

void make_symmetric(SparseMatrix& m, std::string_view name) {
    if (m.rows != m.cols)
        reject(name, " must be square, but has shape (", m.rows, ", ", m.cols, ")");
    const SparseMatrix mirror = transposed(m);
    if (m.same_pattern(mirror) && m.value == mirror.value) return;

    const bool triangular = is_triangular(m);
    const std::vector<double> diagonal = diagonal_of(m);
    m = merged(m, mirror, [&](Index row, Index col, double a, double b) {
        if (!triangular && !mirror_each_other(a, b, diagonal[row], diagonal[col])) {
            reject(name, " is not symmetric: ", name, "[", row, ", ", col, "] = ", a, " but ", name,
                   "[", col, ", ", row, "] = ", b, ". Give it whole, or one triangle only");
        }
        return triangular && row != col ? a + b : a / 2 + b / 2;
    });
}

bool mirror_each_other(double a, double b, double row_diagonal, double column_diagonal) {
    const double miss = std::abs(a - b);
    return miss <= kAsymmetryTolerance * std::max(std::abs(a), std::abs(b)) ||
           miss <= kAsymmetryTolerance * std::sqrt(std::abs(row_diagonal * column_diagonal));
}

SparseMatrix with_places_of(const SparseMatrix& m, const SparseMatrix& other) {
    return merged(m, other, [](Index, Index, double own, double) { return own; });
}

SparseMatrix transposed(const SparseMatrix& m) {
    SparseMatrix result{m.cols, m.rows, std::vector<Index>(m.rows + 1), m.index, m.value};
    for (Index row : m.index) ++result.start[row + 1];
    std::partial_sum(result.start.begin(), result.start.end(), result.start.begin());
    std::vector<Index> next = result.start;
    for (Index col = 0; col < m.cols; ++col) {
        for (Index k = m.start[col]; k < m.start[col + 1]; ++k) {
            const Index to = next[m.index[k]]++;
            result.index[to] = col;
            result.value[to] = m.value[k];
        }
    }
    return result;
}

Index find_entry(const SparseMatrix& matrix, Index row, Index col) {
    const auto rows = matrix.column(col);
    const auto found = std::ranges::lower_bound(rows, row);
    if (found == rows.end() || *found != row) return -1;
    return matrix.start[col] + static_cast<Index>(found - rows.begin());
}

std::vector<double> diagonal_of(const SparseMatrix& m) {
    std::vector<double> diagonal(m.cols);
    for (Index col = 0; col < m.cols; ++col) {
        const auto rows = m.column(col);
        const auto found = std::ranges::lower_bound(rows, col);
        if (found != rows.end() && *found == col) {
            diagonal[col] = m.value[m.start[col] + (found - rows.begin())];
        }
    }
    return diagonal;
}

}  // namespace solver_arrow
