#include "derivatives/derivatives.hpp"

#include <algorithm>
#include <cmath>
#include <random>

#include "derivatives/active_bounds.hpp"
#include "problem/matrix_input.hpp"
#include "support/message.hpp"

namespace solver_arrow {
namespace {

using Vector = std::vector<double>;
using Values = std::span<const double>;

/// A weakly active bound leaves an interior point a slack and a multiplier of about one size. This
/// leaves room for their units.
constexpr double kClearRatio = 1e6;

/// Rows that are dependent but for rounding have a solution, far larger than its right side.
constexpr double kMostGrowth = 1e9;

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

std::optional<Point> solved_for(Solver& solver, const Point& right) {
    Point change = right;
    if (!solver.solve_linearised(right, change)) return {};
    const double moved = std::max({largest(right.y), largest(right.z), largest(right.z_box)});
    if (moved > 0 && largest(change.x) > kMostGrowth * moved) return {};
    return change;
}

/// The solver's working set, beside the bounds that its solution really meets.
class WorkingSet {
public:
    explicit WorkingSet(Solver& solver)
        : solver_(solver),
          rows_(solver.result().z.size()),
          bounds_(active_bounds(solver, kClearRatio)),
          sides_(bounds_.size()) {
        solver.active_sides(std::span(sides_).first(rows_), std::span(sides_).subspan(rows_));
        for (std::size_t i = 0; i < sides_.size(); ++i) {
            const Activity& bound = bounds_[i];
            if (bound.equal) sides_[i] = bound.side;
            agrees_ &= sides_[i] == bound.side || (bound.weak() && sides_[i] == 0);
            weak_ += bound.weak();
            has_inequality_ |= bound.side != 0 && !bound.equal;
        }
    }

    /// Whether it stays optimal along any change that its equations can follow. A change of A or G
    /// can also undo a dependence, to second order.
    bool gives_derivative(bool rows_change) {
        return agrees_ && weak_ == 0 && (!rows_change || is_triangular() || passes_probe());
    }

    /// Whether it stays optimal along every change, or along its opposite. So it is at a single
    /// kink. Dependent equalities alone make none: they only rule out some changes.
    bool gives_adjoint() {
        if (!agrees_ || weak_ > (solver_.result().info.finished_exactly ? 1 : 0)) return false;
        return !has_inequality_ || is_triangular() || (weak_ == 0 && passes_probe());
    }

    /// The change of each active side, from the rows of G or the variables on. Nothing if two equal
    /// sides part with no multiplier to say which one x follows.
    std::optional<Vector> change_of_sides(std::size_t first, const Vector& lower,
                                          Vector upper) const {
        for (std::size_t i = 0; i < upper.size(); ++i) {
            const Activity& bound = bounds_[first + i];
            if (bound.equal && !bound.strong && lower[i] != upper[i]) return {};
            if (sides_[first + i] < 0) upper[i] = lower[i];
        }
        return upper;
    }

    Vector only_at(int side, std::size_t first, Vector values) const {
        for (std::size_t i = 0; i < values.size(); ++i) {
            if (sides_[first + i] != side) values[i] = 0;
        }
        return values;
    }

private:
    bool is_triangular() const { return solver_arrow::is_triangular(solver_.data(), bounds_); }

    /// Only independent equations have a solution for a random right side.
    bool passes_probe() {
        Point right = solver_.result();
        std::ranges::fill(right.x, 0);
        std::minstd_rand random;
        for (Vector* part : {&right.y, &right.z, &right.z_box}) {
            for (double& value : *part) value = 2.0 * random() / random.max() - 1;
        }
        return solved_for(solver_, right).has_value();
    }

    Solver& solver_;
    std::size_t rows_;
    std::vector<Activity> bounds_;
    std::vector<int> sides_;
    int weak_ = 0;
    bool agrees_ = true, has_inequality_ = false;
};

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

}  // namespace

std::optional<Point> derivative(Solver& solver, const DataView& change) {
    const Point& at = solver.result();
    const std::size_t n = at.x.size(), m = at.z.size();
    WorkingSet working(solver);
    const auto of_rows =
        working.change_of_sides(0, checked(change.h_l, "h_l", m), checked(change.h_u, "h_u", m));
    const auto of_variables =
        working.change_of_sides(m, checked(change.x_l, "x_l", n), checked(change.x_u, "x_u", n));
    Point right{checked(change.c, "c", n), checked(change.b, "b", at.y.size()),
                of_rows.value_or(Vector(m)), of_variables.value_or(Vector(n))};
    for (double& value : right.x) value = -value;
    const auto subtract_products = [&](const SparseView& matrix, const char* name,
                                       const Vector& multipliers, Vector& sides) {
        for_each_entry(matrix, name, sides.size(), n, [&](Index i, Index j, double value) {
            right.x[j] -= value * multipliers[i];
            sides[i] -= value * at.x[j];
        });
    };
    if (change.P) subtract_symmetric_product(*change.P, at.x, right.x);
    if (change.A) subtract_products(*change.A, "A", at.y, right.y);
    if (change.G) subtract_products(*change.G, "G", at.z, right.z);
    if (!of_rows || !of_variables || !working.gives_derivative(change.A || change.G)) return {};
    return solved_for(solver, right);
}

std::optional<Adjoint> adjoint(Solver& solver, const PointView& gradient) {
    const Point& at = solver.result();
    const std::size_t n = at.x.size(), m = at.z.size();
    const Point right{checked(gradient[0], "x", n), checked(gradient[1], "y", at.y.size()),
                      checked(gradient[2], "z", m), checked(gradient[3], "z_box", n)};
    WorkingSet working(solver);
    const auto v = working.gives_adjoint() ? solved_for(solver, right) : std::nullopt;
    if (!v) return {};
    return Adjoint{.solution = at,
                   .v = *v,
                   .h_l = working.only_at(-1, 0, v->z),
                   .h_u = working.only_at(1, 0, v->z),
                   .x_l = working.only_at(-1, m, v->z_box),
                   .x_u = working.only_at(1, m, v->z_box)};
}

// The adjoint of each entry of x is its gradient in the bounds.
std::optional<Vector> gain(Solver& solver, std::span<const Index> of,
                           std::span<const Index> fixed) {
    if (!WorkingSet(solver).gives_adjoint()) return {};
    const Point& at = solver.result();
    Point unit{Vector(at.x.size()), Vector(at.y.size()), Vector(at.z.size()), Vector(at.x.size())};
    Point v = unit;
    Vector rows;
    for (const Index i : of) {
        unit.x.at(i) = 1;
        if (!solver.solve_linearised(unit, v)) return {};
        unit.x[i] = 0;
        for (const Index j : fixed) rows.push_back(v.z_box.at(j));
    }
    return rows;
}

}  // namespace solver_arrow
