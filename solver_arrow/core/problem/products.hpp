// Products with the user's own matrices.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "types/sparse_matrix.hpp"

namespace solver_arrow {

/// Raises `top` to the size of each term.
template <class... Terms>
void raise(double& top, Terms... terms) {
    ((top = std::max(top, std::abs(terms))), ...);
}

[[gnu::always_inline]] inline double column_dot(const SparseMatrix& m, Index col,
                                                const std::vector<double>& v) {
    double even = 0, odd = 0;
    Index k = m.start[col];
    for (const Index end = m.start[col + 1]; k + 1 < end; k += 2) {
        even += m.value[k] * v[m.index[k]];
        odd += m.value[k + 1] * v[m.index[k + 1]];
    }
    return even + odd + (k < m.start[col + 1] ? m.value[k] * v[m.index[k]] : 0);
}

/// The size of the terms of column_dot.
inline double column_terms(const SparseMatrix& m, Index col, const std::vector<double>& v) {
    double sum = 0;
    for (Index k = m.start[col]; k < m.start[col + 1]; ++k)
        sum += std::abs(m.value[k] * v[m.index[k]]);
    return sum;
}

inline void multiply(const SparseMatrix& m, const std::vector<double>& x,
                     std::vector<double>& product) {
    std::ranges::fill(product, 0);
    for (Index col = 0; col < m.cols && !m.index.empty(); ++col) {
        const double factor = x[col];
        for (Index k = m.start[col], end = m.start[col + 1]; k < end; ++k) {
            product[m.index[k]] += m.value[k] * factor;
        }
    }
}

inline void multiply_transposed(const SparseMatrix& m, const std::vector<double>& y,
                                std::vector<double>& product) {
    for (Index col = 0; col < m.cols; ++col) product[col] = column_dot(m, col, y);
}

}  // namespace solver_arrow
