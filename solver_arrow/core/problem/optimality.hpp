// Checks answers on the user's own data, apart from the scaling and the factorisation.
#pragma once

#include "problem/passes.hpp"
#include "problem/problem.hpp"
#include "problem/products.hpp"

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

/// The one test that makes a point `solved`: its three residuals meet the tolerances.
class FinalCheck {
public:
    FinalCheck(const Problem& problem, const Settings& settings);

    /// Gives each fixed variable the z_box that balances its row, then measures the point.
    Optimality measure(Point& point);
    /// Those of the point just measured.
    Products products;

    /// Whether the point just measured passes. Each residual is excused the rounding of its own
    /// terms: where those cancel, as far from the origin, nothing better can be written down.
    /// Multipliers that may have grown along dependent rows loosen nothing. Each entry of P may be
    /// off by the share `rounding_of_P`.
    bool passes(const Point& point, bool may_have_grown, double rounding_of_P = 0);

private:
    Optimality measure_products(const Point& point);

    const Problem& problem_;
    const Settings& settings_;
    const UserPasses& passes_;
    std::vector<double> row_terms_;
    Optimality latest_;
};

}  // namespace solver_arrow
