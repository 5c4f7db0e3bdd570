#pragma once

#include <limits>

#include "api/solver.hpp"

namespace solver_arrow {

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The user's problem, checked: canonical matrices, P whole, absent sides infinite.
struct Problem {
    SparseMatrix P, A, G;
    std::vector<double> c, b, h_l, h_u, x_l, x_u;

    Index n() const { return P.cols; }
    Index p() const { return A.rows; }
    Index m() const { return G.rows; }

    /// Tidies a change, and throws std::invalid_argument unless it leaves a valid problem.
    void prepare(Data& change) const;

    /// Swaps the parts that a prepared change holds. A second call undoes the first.
    void exchange(Data& change) noexcept;

    Point zero_point() const;
    void check(const WarmStart& guess) const;
};

void check(const Settings& settings);
void check(const FactorSettings& settings);

}  // namespace solver_arrow
