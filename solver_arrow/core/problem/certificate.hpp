#pragma once

#include "problem/substitution.hpp"

namespace solver_arrow {

/// Checks proofs that there is no solution, on the user's own data.
class Certifier {
public:
    explicit Certifier(const Problem& problem);

    /// Call when the problem may have changed.
    void reset() { has_substitution_ = false; }

    /// Whether y and z, with the z_box that suits them best, are a Farkas certificate:
    /// Aᵀy + Gᵀz + z_box = 0, while bᵀy plus the bounds weighted by z and z_box is negative. Cleans
    /// the multipliers of noise, and scales them to a largest entry of 1. They must rule out all
    /// points that are about as far from the centre as x is, and many times farther.
    bool proves_primal_infeasible(Point& ray, std::span<const double> x,
                                  std::span<const double> centre);

    /// Whether the cost falls without end along x: Px = 0, cᵀx < 0, and no constraint is in the
    /// way.
    bool proves_dual_infeasible(Point& ray, const Point& iterate);

private:
    void substitute(Point& ray);

    const Problem& problem_;
    Substitution substitution_;
    bool has_substitution_ = false;
    std::vector<double> Ax_, Gx_;
};

}  // namespace solver_arrow
