#include "derivatives/derivatives.hpp"

#include <algorithm>
#include <cmath>

#include "problem/matrix_input.hpp"
#include "support/message.hpp"

namespace solver_arrow {
namespace {

using Vector = std::vector<double>;
using Values = std::span<const double>;

Vector checked(const std::optional<Values>& given, const char* name, std::size_t size) {
    if (!given) return Vector(size);
    if (given->size() != size)
        reject(name, " has length ", given->size(), ", but this problem needs ", size);
    if (!all_finite(*given)) {
        const auto bad = std::ranges::find_if(*given, [](double v) { return !std::isfinite(v); });
        reject(name, "[", bad - given->begin(), "] is not finite");
    }
    return {given->begin(), given->end()};
}

/// visit(row, column, value)
template <class Visit>
void for_each_entry(const SparseView& m, const char* name, Index rows, Index cols, Visit&& visit) {
    if (m.rows != rows || m.cols != cols) {
        reject(name, " has shape (", m.rows, ", ", m.cols, "), but this problem needs (", rows,
               ", ", cols, ")");
    }
    check_indices(m, name);
    for (Index col = 0; col < cols; ++col) {
        for (Index k = m.start[col]; k < m.start[col + 1]; ++k) {
            if (!std::isfinite(m.value[k]))
                reject(name, "[", m.index[k], ", ", col, "] is not finite");
            visit(m.index[k], col, m.value[k]);
        }
    }
}

/// The active sides. Of two equal ones, it is that which the multiplier presses on.
struct Sides {
    std::vector<int> of_rows, of_variables;

    explicit Sides(Solver& solver)
        : of_rows(solver.result().z.size()), of_variables(solver.result().x.size()) {
        solver.active_sides(of_rows, of_variables);
        const DataView data = solver.data();
        const auto choose = [](std::vector<int>& sides, Values lower, Values upper, Values z) {
            for (std::size_t i = 0; i < sides.size(); ++i) {
                if (lower[i] == upper[i] && z[i] < 0) sides[i] = -1;
            }
        };
        choose(of_rows, *data.h_l, *data.h_u, solver.result().z);
        choose(of_variables, *data.x_l, *data.x_u, solver.result().z_box);
    }
};

Vector at_active(const std::vector<int>& sides, const Vector& lower, Vector upper) {
    for (std::size_t i = 0; i < sides.size(); ++i) upper[i] = sides[i] < 0 ? lower[i] : upper[i];
    return upper;
}

Vector only_at(int side, const std::vector<int>& sides, Vector values) {
    for (std::size_t i = 0; i < sides.size(); ++i) values[i] = sides[i] == side ? values[i] : 0;
    return values;
}

void subtract_symmetric_product(const SparseView& dP, const Vector& x, Vector& right) {
    const Index n = static_cast<Index>(x.size());
    Vector off_diagonal(n);
    bool above = false, below = false;
    for_each_entry(dP, "P", n, n, [&](Index i, Index j, double value) {
        (i == j ? right[i] : off_diagonal[i]) -= value * x[j];
        if (i != j) off_diagonal[j] -= value * x[i];
        above |= i < j && value != 0;
        below |= i > j && value != 0;
    });
    for (Index i = 0; i < n; ++i) right[i] += (above && below ? 0.5 : 1) * off_diagonal[i];
}

Point solved_for(Solver& solver, const Point& right) {
    Point change = right;
    if (solver.solve_linearised(right, change)) return change;
    throw std::runtime_error(
        "this derivative does not exist: x is not unique, or the active sides are dependent");
}

}  // namespace

Point derivative(Solver& solver, const DataView& change) {
    const Point& at = solver.result();
    const std::size_t n = at.x.size(), m = at.z.size();
    Point right{checked(change.c, "c", n), checked(change.b, "b", at.y.size()), Vector(m),
                Vector(n)};
    for (double& value : right.x) value = -value;
    if (change.h_l || change.h_u || change.x_l || change.x_u) {
        const Sides sides(solver);
        right.z =
            at_active(sides.of_rows, checked(change.h_l, "h_l", m), checked(change.h_u, "h_u", m));
        right.z_box = at_active(sides.of_variables, checked(change.x_l, "x_l", n),
                                checked(change.x_u, "x_u", n));
    }
    const auto subtract_products = [&](const SparseView& matrix, const char* name,
                                       const Vector& multipliers, Vector& of_rows) {
        for_each_entry(matrix, name, of_rows.size(), n, [&](Index i, Index j, double value) {
            right.x[j] -= value * multipliers[i];
            of_rows[i] -= value * at.x[j];
        });
    };
    if (change.P) subtract_symmetric_product(*change.P, at.x, right.x);
    if (change.A) subtract_products(*change.A, "A", at.y, right.y);
    if (change.G) subtract_products(*change.G, "G", at.z, right.z);
    return solved_for(solver, right);
}

Point solve_adjoint(Solver& solver, const PointView& gradient) {
    const Point& at = solver.result();
    return solved_for(
        solver,
        {checked(gradient[0], "x", at.x.size()), checked(gradient[1], "y", at.y.size()),
         checked(gradient[2], "z", at.z.size()), checked(gradient[3], "z_box", at.x.size())});
}

Adjoint adjoint(Solver& solver, const PointView& gradient) {
    const Sides sides(solver);
    const Point v = solve_adjoint(solver, gradient);
    return {.solution = solver.result(),
            .v = v,
            .h_l = only_at(-1, sides.of_rows, v.z),
            .h_u = only_at(1, sides.of_rows, v.z),
            .x_l = only_at(-1, sides.of_variables, v.z_box),
            .x_u = only_at(1, sides.of_variables, v.z_box)};
}

}  // namespace solver_arrow
