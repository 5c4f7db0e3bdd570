#pragma once

#include <tuple>

#include "problem/problem.hpp"

namespace solver_arrow {

/// An order in which the rows of A each give one variable from the others, as dynamics do.
///
/// A variable that is in one row only can be given by it. Taking that row away frees others, so
/// the dynamics come off from the end of the horizon. Only the constructor allocates.
class Substitution {
public:
    struct Pivot {
        Index row;
        Index state;  ///< -1 for a row that gives none.
        Index entry;  ///< The state's, in A.
    };

    explicit Substitution(const Problem& problem);

    /// With `only_units`, a row gives a variable only if its coefficient is ±1.
    void find(const Problem& problem, bool only_units = false);
    /// Each row once, the last stage first.
    std::span<const Pivot> pivots() const { return pivots_; }

private:
    void list_rows(const SparseMatrix& A);
    void offer(const Problem& problem, Index variable);

    std::vector<Pivot> pivots_;
    std::vector<std::tuple<bool, bool, double, Index, Index>> offers_;  // A heap.
    std::vector<Index> row_start_, variables_, rows_left_;
    std::vector<double> largest_;
    std::vector<char> is_gone_;
    bool only_units_ = false;
};

inline bool is_bounded(const Problem& qp, Index j) {
    return qp.x_l[j] > -kInfinity || qp.x_u[j] < kInfinity;
}
inline bool is_fixed(const Problem& qp, Index j) { return qp.x_l[j] == qp.x_u[j]; }

}  // namespace solver_arrow
