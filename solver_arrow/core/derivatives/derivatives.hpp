// With the active bounds fixed, the solution solves a symmetric linear system K. Differentiating
// it,
//
//     P dx + Aᵀdy + Gᵀdz + dz_box = -(dP x + dc + dAᵀy + dGᵀz),    A dx = db - dA x,
//     G dx = dh - dG x at active rows,    dx = the side's change at active bounds.
//
// Solver::solve_linearised solves K. The adjoint takes one such solve too, as K = Kᵀ. Both give
// nothing at a degenerate solution, where K may not be the derivative's system: _degenerate.py
// takes over.
#pragma once

#include <array>

#include "api/solver.hpp"

namespace solver_arrow {

/// The change of the latest solution for a change of the data. One triangle of dP stands for the
/// whole, as in P itself. Else its symmetric part counts.
std::optional<Point> derivative(Solver& solver, const DataView& change);

/// A loss's gradient in x, y, z and z_box. What is left out is zero.
using PointView = std::array<std::optional<std::span<const double>>, 4>;

struct Adjoint {
    Point solution;
    Point v;  ///< K⁻¹ times the loss's gradient. That in c is -v.x, and that in b is v.y.
    std::vector<double> h_l, h_u, x_l, x_u;
};

std::optional<Adjoint> adjoint(Solver& solver, const PointView& gradient);

/// dx[of] / dx[fixed], row after row, for variables that equal bounds fix.
std::optional<std::vector<double>> gain(Solver& solver, std::span<const Index> of,
                                        std::span<const Index> fixed);

}  // namespace solver_arrow
