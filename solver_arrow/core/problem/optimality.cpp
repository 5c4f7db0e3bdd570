#include "problem/optimality.hpp"

#include <algorithm>
#include <cmath>

#include "kernels/dispatch.hpp"
#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

using Vector = std::vector<double>;

/// column_dot, and product += the column times `factor`, in one pass over the matrix.
[[gnu::always_inline]] inline double column_dot_and_add(const SparseMatrix& m, Index col,
                                                        const Vector& v, double factor,
                                                        Vector& product) {
    const Index* rows = m.index.data() + m.start[col];
    const double *values = m.value.data() + m.start[col], *in = v.data();
    double* out = product.data();
    const auto visit = [&](Index k) {
        const Index row = rows[k];
        const double entry = values[k];
        out[row] += entry * factor;
        return entry * in[row];
    };
    double even = 0, odd = 0;
    Index k = 0;
    for (const Index length = m.length(col); k + 1 < length; k += 2) {
        even += visit(k);
        odd += visit(k + 1);
    }
    return even + odd + (k < m.length(col) ? visit(k) : 0);
}

}  // namespace

double Residual::excess(const Settings& settings) const {
    if (!std::isfinite(size + scale)) return kInfinity;
    return size == 0 ? 0 : size / (settings.eps_abs + settings.eps_rel * scale);
}

double Optimality::excess(const Settings& settings) const {
    return std::max({primal.excess(settings), dual.excess(settings), gap.excess(settings)});
}

void Optimality::write_to(Info& info) const {
    info.objective = objective;
    info.primal_residual = primal.size;
    info.dual_residual = dual.size;
    info.duality_gap = gap.size;
}

FinalCheck::FinalCheck(const Problem& qp, const Settings& settings)
    : products{Vector(qp.n()), Vector(qp.n()), Vector(qp.n()), Vector(qp.p()), Vector(qp.m())},
      problem_(qp),
      settings_(settings),
      passes_(built_for<UserPasses>(settings.isa)),
      row_terms_(qp.p() + qp.m()) {}

Optimality FinalCheck::measure(Point& point) {
    const Problem& qp = problem_;
    qp.catch_up();
    auto& [Px, Ay, Gz, Ax, Gx] = products;
    std::ranges::fill(Ax, 0);
    std::ranges::fill(Gx, 0);
    for (Index j = 0; j < qp.n(); ++j) {
        const double x = point.x[j];
        Px[j] = column_dot(qp.P, j, point.x);
        Ay[j] = column_dot_and_add(qp.A, j, point.y, x, Ax);
        Gz[j] = qp.G.length(j) == 0 ? 0 : column_dot_and_add(qp.G, j, point.z, x, Gx);
        if (qp.x_l[j] == qp.x_u[j]) point.z_box[j] = -(Px[j] + qp.c[j] + Ay[j] + Gz[j]);
    }
    return measure_products(point);
}

Optimality FinalCheck::measure_products(const Point& point) {
    const Problem& qp = problem_;
    const auto& [Px, Ay, Gz, Ax, Gx] = products;
    const GradientSums dual = passes_.gradient(
        point.x.data(), {Px.data(), qp.c.data(), Ay.data(), Gz.data(), point.z_box.data()}, qp.n());
    const BoundSums box =
        passes_.bounds(point.x.data(), point.z_box.data(), qp.x_l.data(), qp.x_u.data(), qp.n());
    const BoundSums rows =
        passes_.bounds(Gx.data(), point.z.data(), qp.h_l.data(), qp.h_u.data(), qp.m());
    const BoundSums equal =
        passes_.bounds(Ax.data(), point.y.data(), qp.b.data(), qp.b.data(), qp.p());
    // The terms of bᵀy cancel when the multipliers are not unique, and leave their rounding.
    double largest_b = 0, largest_by = 0;
    for (Index i = 0; i < qp.p(); ++i) {
        if (qp.b[i] == 0) continue;
        raise(largest_b, qp.b[i]);
        raise(largest_by, qp.b[i] * point.y[i]);
    }

    Optimality result{.primal = {},
                      .dual = {dual.residual, dual.term},
                      .gap = {kInfinity, 0},
                      .objective = dual.xPx / 2 + dual.cx};
    raise(result.primal.size, box.violation, rows.violation, equal.violation);
    raise(result.primal.scale, box.value, rows.value, equal.value, largest_b);
    raise(result.gap.scale, dual.xPx, dual.cx, equal.support, rows.support, box.support);
    // A maximum may skip a NaN.
    if (std::isfinite(dual.everything) && all_finite(Ax) && all_finite(Gx)) {
        result.gap.size =
            std::abs(dual.xPx + dual.cx + equal.support + rows.support + box.support) +
            0x1p-53 * largest_by;
    }
    return latest_ = result;
}

bool FinalCheck::passes(const Point& point, bool may_have_grown, double rounding_of_P) {
    const Problem& qp = problem_;
    Optimality excused = latest_;
    if (may_have_grown) {
        excused.dual.scale = 0;
        for (Index j = 0; j < qp.n(); ++j) raise(excused.dual.scale, products.Px[j], qp.c[j]);
    }
    if (excused.excess(settings_) <= 1) return true;
    if (!std::isfinite(excused.gap.size)) return false;

    const double share = std::min(settings_.eps_rel, kRoundingShare);
    excused.primal.size = excused.dual.size = 0;
    const auto note = [](Residual& residual, double miss, double excuse) {
        residual.size = std::max(residual.size, std::abs(miss) - excuse);
    };
    double gap_excuse = 0;
    std::ranges::fill(row_terms_, 0);
    for (Index j = 0; j < qp.n(); ++j) {
        const double of_P = column_terms(qp.P, j, point.x);
        double excuse = rounding_of_P * of_P + share * (of_P + std::abs(qp.c[j]));
        if (!may_have_grown) excuse += share * std::abs(point.z_box[j]);
        gap_excuse += excuse * std::abs(point.x[j]);
        if (!may_have_grown)
            excuse += share * (column_terms(qp.A, j, point.y) + column_terms(qp.G, j, point.z));
        note(excused.dual,
             products.Px[j] + qp.c[j] + products.Ay[j] + products.Gz[j] + point.z_box[j], excuse);
        note(excused.primal, violation(point.x[j], qp.x_l[j], qp.x_u[j]), 0);
        for (const auto& [m, first] : {std::pair{&qp.A, 0}, {&qp.G, qp.p()}}) {
            for (Index k = m->start[j]; k < m->start[j + 1]; ++k)
                row_terms_[first + m->index[k]] += std::abs(m->value[k] * point.x[j]);
        }
    }
    for (Index i = 0; i < qp.p(); ++i)
        note(excused.primal, products.Ax[i] - qp.b[i], share * row_terms_[i]);
    for (Index i = 0; i < qp.m(); ++i) {
        note(excused.primal, violation(products.Gx[i], qp.h_l[i], qp.h_u[i]),
             share * row_terms_[qp.p() + i]);
    }
    excused.gap.size = std::max(0.0, excused.gap.size - gap_excuse);
    return std::isfinite(gap_excuse) && excused.excess(settings_) <= 1;
}

}  // namespace solver_arrow
