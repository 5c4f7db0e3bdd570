#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sparse_matrix.hpp"

namespace solver_arrow {

/// minimise ½xᵀPx + cᵀx  subject to  Ax = b,  h_l ≤ Gx ≤ h_u,  x_l ≤ x ≤ x_u.
///
/// P may be whole or one triangle. A bound of 1e20 or more in size is infinite. What is left out is
/// absent at set-up, and unchanged in an update.
struct Data {
    std::optional<SparseMatrix> P{}, A{}, G{};
    std::optional<std::vector<double>> c{}, b{}, h_l{}, h_u{}, x_l{}, x_u{};
};

/// The same in the caller's memory.
struct DataView {
    std::optional<SparseView> P{}, A{}, G{};
    std::optional<std::span<const double>> c{}, b{}, h_l{}, h_u{}, x_l{}, x_u{};

    static DataView of(const Data& data);
    Data copy() const;
};

/// Variables and multipliers, with Px + c + Aᵀy + Gᵀz + z_box = 0 at a solution. A multiplier is
/// positive at an upper bound and negative at a lower one.
struct Point {
    std::vector<double> x, y, z, z_box;
};

/// A guess at the solution. The multipliers may be left out.
struct WarmStart {
    std::span<const double> x;
    std::optional<std::span<const double>> y{}, z{}, z_box{};

    static WarmStart from(const Point& point) { return {point.x, point.y, point.z, point.z_box}; }
};

}  // namespace solver_arrow
