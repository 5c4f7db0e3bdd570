#include "problem/substitution.hpp"

#include <numeric>
#include <utility>

namespace solver_arrow {

Substitution::Substitution(const Problem& qp) {
    pivots_.reserve(qp.p());
    offers_.reserve(qp.n());
    row_start_.reserve(qp.p() + 1);
    variables_.reserve(qp.A.index.size());
    rows_left_.reserve(qp.n());
    largest_.reserve(qp.p());
    is_gone_.reserve(qp.p());
}

void Substitution::list_rows(const SparseMatrix& A) {
    row_start_.assign(A.rows + 1, 0);
    largest_.assign(A.rows, 0);
    variables_.resize(A.index.size());
    for (Index row : A.index) ++row_start_[row];
    std::partial_sum(row_start_.begin(), row_start_.end(), row_start_.begin());
    for (Index j = 0; j < A.cols; ++j) {
        for (Index k = A.start[j]; k < A.start[j + 1]; ++k) {
            const Index row = A.index[k];
            variables_[--row_start_[row]] = j;
            largest_[row] = std::max(largest_[row], std::abs(A.value[k]));
        }
    }
}

/// An input may be in one row too. A state more often has the factor 1, and no bounds.
void Substitution::offer(const Problem& qp, Index j) {
    if (rows_left_[j] != 1 || is_fixed(qp, j)) return;
    Index k = qp.A.start[j];
    while (is_gone_[qp.A.index[k]]) ++k;
    const double size = std::abs(qp.A.value[k]);
    if (size == 0 || (only_units_ && size != 1)) return;
    offers_.emplace_back(size == 1, !is_bounded(qp, j), size / largest_[qp.A.index[k]], j, k);
    std::ranges::push_heap(offers_);
}

void Substitution::find(const Problem& qp, bool only_units) {
    only_units_ = only_units;
    list_rows(qp.A);
    pivots_.clear();
    offers_.clear();
    is_gone_.assign(qp.p(), false);
    rows_left_.resize(qp.n());
    for (Index j = 0; j < qp.n(); ++j) {
        rows_left_[j] = qp.A.length(j);
        offer(qp, j);
    }
    for (Index last = qp.p() - 1; std::ssize(pivots_) < qp.p();) {
        // Terminal constraints are in the way of all offers, and tend to be the last rows.
        Pivot pivot{last, -1, -1};
        if (offers_.empty()) {
            --last;
        } else {
            std::ranges::pop_heap(offers_);
            const Index entry = std::get<4>(offers_.back());
            pivot = {qp.A.index[entry], std::get<3>(offers_.back()), entry};
            offers_.pop_back();
        }
        if (std::exchange(is_gone_[pivot.row], true)) continue;
        pivots_.push_back(pivot);
        for (Index k = row_start_[pivot.row]; k < row_start_[pivot.row + 1]; ++k) {
            if (--rows_left_[variables_[k]] == 1) offer(qp, variables_[k]);
        }
    }
}

}  // namespace solver_arrow
