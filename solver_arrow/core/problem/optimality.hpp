// Judges answers on the user's own data, apart from the scaling and the factorisation.
#pragma once

#include "problem/passes.hpp"
#include "problem/problem.hpp"

namespace solver_arrow {

/// A residual, and the largest of the terms that make it up.
struct Residual {
    double size = 0;
    double scale = 0;

    /// At most 1 if it passes, and never so for NaN.
    double excess(const Settings& settings) const;
};

struct Optimality {
    Residual primal, dual, gap;
    double objective = 0;

    double excess(const Settings& settings) const;
    void write_to(Info& info) const;
};

struct Products {
    std::vector<double> Px, Ay, Gz, Ax, Gx;  ///< The second and third are Aᵀy and Gᵀz.
};

void multiply(const SparseMatrix& m, const std::vector<double>& x, std::vector<double>& product);
void multiply_transposed(const SparseMatrix& m, const std::vector<double>& y,
                         std::vector<double>& product);

class Judge {
public:
    Judge(const Problem& problem, Isa isa);

    /// Gives each fixed variable the z_box that balances its row, then measures the point.
    Optimality measure(const Problem& problem, Point& point);

    /// Measures a point whose products the caller has written.
    Optimality measure_products(const Problem& problem, const Point& point);
    Products products;

    /// Whether the point just measured passes once each residual is excused the rounding of its
    /// own terms. Where those cancel, as far from the origin, nothing better can be written down.
    bool passes_but_for_rounding(const Problem& problem, const Point& point,
                                 const Settings& settings);

    /// Whether y and z, with the z_box that suits them best, are a Farkas certificate:
    /// Aᵀy + Gᵀz + z_box = 0, while bᵀy plus the bounds weighted by z and z_box is negative. Drops
    /// multipliers of absent bounds, and scales the rest to a largest entry of 1. It must rule out
    /// all points that are about as far from the centre as x is, and many times farther.
    bool proves_primal_infeasible(const Problem& problem, Point& ray, std::span<const double> x,
                                  std::span<const double> centre);

    /// Whether the cost falls without end along x: Px = 0, cᵀx < 0, and no constraint is in the
    /// way.
    bool proves_dual_infeasible(const Problem& problem, Point& ray, const Point& iterate);

private:
    const UserPasses& passes_;
    std::vector<double> row_terms_;
    Optimality latest_;
};

}  // namespace solver_arrow
