// With the active sides held, the solution solves a symmetric linear system K. Differentiating it,
//
//     P dx + Aᵀdy + Gᵀdz + dz_box = -(dP x + dc + dAᵀy + dGᵀz),    A dx = db - dA x,
//     G dx = dh - dG x at active rows,    dx = the side's change at active bounds.
//
// Solver::solve_linearised solves K. The adjoint takes one such solve too, as K = Kᵀ. Both throw
// std::runtime_error where it has no solution.
#pragma once

#include <array>

#include "api/solver.hpp"

namespace solver_arrow {

/// The change of the latest solution for a change of the data. One triangle of dP stands for the
/// whole, as in P itself. Else its symmetric part counts.
Point derivative(Solver& solver, const DataView& change);

/// A loss's gradient in x, y, z and z_box. What is left out is zero.
using PointView = std::array<std::optional<std::span<const double>>, 4>;

/// K⁻¹ times that gradient.
Point solve_adjoint(Solver& solver, const PointView& gradient);

struct Adjoint {
    Point solution;
    Point v;  ///< From solve_adjoint. The gradient in c is -v.x, and that in b is v.y.
    std::vector<double> h_l, h_u, x_l, x_u;
};

Adjoint adjoint(Solver& solver, const PointView& gradient);

}  // namespace solver_arrow
