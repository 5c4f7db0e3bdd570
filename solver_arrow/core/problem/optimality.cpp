#include "problem/optimality.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "kernels/dispatch.hpp"
#include "problem/matrix_input.hpp"

namespace solver_arrow {
namespace {

using Vector = std::vector<double>;

/// A certificate's equations must hold to this share of its largest entry.
constexpr double kCertificateTolerance = 1e-8;
/// What they miss by, at a point like the iterate, must be this small beside what it proves.
constexpr double kCertificateMargin = 1e-4;
/// A column of a certificate has cancelled if this share of its terms is left, at most.
constexpr double kLeftOfTerms = 0.1;
/// Entries of a certificate below this may be noise. Dropping some exposes others, hence sweeps.
constexpr double kNoise = 1e-5;
constexpr int kMostSweeps = 12;
/// What it proves must stand out from the rounding of the terms that it is summed from.
constexpr double kSignificance = 1e-11;

template <class... Terms>
void raise(double& top, Terms... terms) {
    ((top = std::max(top, std::abs(terms))), ...);
}

[[gnu::always_inline]] inline double column_dot(const SparseMatrix& m, Index col, const Vector& v) {
    double even = 0, odd = 0;
    Index k = m.start[col];
    for (const Index end = m.start[col + 1]; k + 1 < end; k += 2) {
        even += m.value[k] * v[m.index[k]];
        odd += m.value[k + 1] * v[m.index[k + 1]];
    }
    return even + odd + (k < m.start[col + 1] ? m.value[k] * v[m.index[k]] : 0);
}

/// column_dot, and product += the column times `factor`, in one pass over the matrix.
[[gnu::always_inline]] inline double column_dot_and_add(const SparseMatrix& m, Index col,
                                                        const Vector& v, double factor,
                                                        Vector& product) {
    const Index* rows = m.index.data() + m.start[col];
    const double* values = m.value.data() + m.start[col];
    const Index length = m.length(col);
    double sum[4] = {};
    Index k = 0;
    // Dense blocks make runs of successive rows, which vectorise.
    while (k < length) {
        if (k + 4 > length || rows[k + 3] != rows[k] + 3) {
            sum[0] += values[k] * v[rows[k]];
            product[rows[k]] += values[k] * factor;
            ++k;
            continue;
        }
        double entry[4], in[4], out[4];
        std::copy_n(values + k, 4, entry);
        std::copy_n(v.data() + rows[k], 4, in);
        std::copy_n(product.data() + rows[k], 4, out);
        for (int i = 0; i < 4; ++i) sum[i] += entry[i] * in[i];
        for (int i = 0; i < 4; ++i) product[rows[k] + i] = out[i] + entry[i] * factor;
        k += 4;
    }
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
}

/// The size of the terms of column_dot.
double column_terms(const SparseMatrix& m, Index col, const Vector& v) {
    double sum = 0;
    for (Index k = m.start[col]; k < m.start[col + 1]; ++k)
        sum += std::abs(m.value[k] * v[m.index[k]]);
    return sum;
}

/// The bound that a multiplier presses on, times the multiplier.
double support(double multiplier, double lower, double upper) {
    return multiplier == 0 ? 0 : multiplier * (multiplier > 0 ? upper : lower);
}

double violation(double value, double lower, double upper) {
    return std::max({0.0, lower - value, value - upper});
}

/// The nearest multiplier that presses on no absent bound.
double admissible(double multiplier, double lower, double upper) {
    return std::isinf(multiplier > 0 ? upper : lower) ? 0 : multiplier;
}

/// The nearest direction that runs into no bound.
double unobstructed(double direction, double lower, double upper) {
    return direction - admissible(direction, lower, upper);
}

/// Divides the vectors by their largest entry, and returns it: 0 if that cannot be done.
double normalise(std::initializer_list<Vector*> parts) {
    double top = 0, sum = 0;
    for (const Vector* part : parts) {
        for (double value : *part) {
            raise(top, value);
            sum += value;
        }
    }
    if (top == 0 || !std::isfinite(sum)) return 0;
    for (Vector* part : parts) {
        for (double& value : *part) value /= top;
    }
    return top;
}

/// Fills in z_box, and checks that the ray proves more than it misses by at a point like x.
bool is_farkas_ray(const Problem& qp, Point& ray, std::span<const double> x,
                   std::span<const double> centre) {
    if (normalise({&ray.y, &ray.z}) == 0) return false;
    double bound = 0, terms = 0, miss = 0, miss_at_centre = 0, miss_at_iterate = 0;
    const auto add = [&](double term) {
        bound += term;
        terms += std::abs(term);
    };
    for (Index i = 0; i < qp.p(); ++i) add(qp.b[i] * ray.y[i]);
    for (Index i = 0; i < qp.m(); ++i) add(support(ray.z[i], qp.h_l[i], qp.h_u[i]));
    for (Index j = 0; j < qp.n(); ++j) {
        const double pull = column_dot(qp.A, j, ray.y) + column_dot(qp.G, j, ray.z);
        ray.z_box[j] = admissible(-pull, qp.x_l[j], qp.x_u[j]);
        add(support(ray.z_box[j], qp.x_l[j], qp.x_u[j]));
        raise(miss, pull + ray.z_box[j]);
        miss_at_iterate += std::abs(pull + ray.z_box[j]) * (1 + std::abs(x[j] - centre[j]));
        miss_at_centre += (pull + ray.z_box[j]) * centre[j];
    }
    const double top = normalise({&ray.y, &ray.z, &ray.z_box});
    return -bound > kSignificance * terms && miss <= kCertificateTolerance * top &&
           miss_at_iterate <= kCertificateMargin * (miss_at_centre - bound);
}

/// A column may miss by little only because its multipliers are tiny, as at the end of an unstable
/// trajectory that is feasible but huge. Zeroes such multipliers until every column cancels, and
/// fails if that takes one that is not tiny.
bool drop_noise(const Problem& qp, Point& ray) {
    for (int sweep = 0; sweep < kMostSweeps; ++sweep) {
        bool clean = true;
        for (Index step = 0; step < qp.n(); ++step) {
            const Index j = sweep % 2 ? step : qp.n() - 1 - step;
            const double pull = column_dot(qp.A, j, ray.y) + column_dot(qp.G, j, ray.z);
            const double miss = std::abs(pull + admissible(-pull, qp.x_l[j], qp.x_u[j]));
            if (miss == 0) continue;
            const double terms = column_terms(qp.A, j, ray.y) + column_terms(qp.G, j, ray.z);
            if (miss <= kLeftOfTerms * terms) continue;
            bool dropped = false;
            for (const auto& [matrix, part] : {std::pair{&qp.A, &ray.y}, {&qp.G, &ray.z}}) {
                for (Index row : matrix->column(j)) {
                    double& multiplier = (*part)[row];
                    if (multiplier == 0 || std::abs(multiplier) > kNoise) continue;
                    multiplier = 0;
                    dropped = true;
                }
            }
            if (!dropped) return false;
            clean = false;
        }
        if (clean) return true;
    }
    return false;
}

}  // namespace

void multiply(const SparseMatrix& m, const Vector& x, Vector& product) {
    std::ranges::fill(product, 0);
    for (Index col = 0; col < m.cols && !m.index.empty(); ++col) {
        const double factor = x[col];
        for (Index k = m.start[col], end = m.start[col + 1]; k < end; ++k) {
            product[m.index[k]] += m.value[k] * factor;
        }
    }
}

void multiply_transposed(const SparseMatrix& m, const Vector& y, Vector& product) {
    for (Index col = 0; col < m.cols; ++col) product[col] = column_dot(m, col, y);
}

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

Judge::Judge(const Problem& qp, Isa isa)
    : products{Vector(qp.n()), Vector(qp.n()), Vector(qp.n()), Vector(qp.p()), Vector(qp.m())},
      passes_(built_for<UserPasses>(isa)),
      row_terms_(qp.p() + qp.m()) {}

Optimality Judge::measure(const Problem& qp, Point& point) {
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
    return measure_products(qp, point);
}

Optimality Judge::measure_products(const Problem& qp, const Point& point) {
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

bool Judge::passes_but_for_rounding(const Problem& qp, const Point& point,
                                    const Settings& settings) {
    if (!std::isfinite(latest_.gap.size)) return false;
    const double share = std::min(settings.eps_rel, kRoundingShare);
    Optimality excused = latest_;
    excused.primal.size = excused.dual.size = 0;
    const auto note = [&](Residual& residual, double miss, double terms) {
        residual.size = std::max(residual.size, std::abs(miss) - share * terms);
    };
    double gap_terms = 0;
    std::ranges::fill(row_terms_, 0);
    for (Index j = 0; j < qp.n(); ++j) {
        double gradient = qp.c[j] + point.z_box[j],
               terms = std::abs(qp.c[j]) + std::abs(point.z_box[j]);
        for (const auto& [m, vector] :
             {std::pair{&qp.P, &point.x}, {&qp.A, &point.y}, {&qp.G, &point.z}}) {
            gradient += column_dot(*m, j, *vector);
            terms += column_terms(*m, j, *vector);
        }
        for (const auto& [m, first] : {std::pair{&qp.A, 0}, {&qp.G, qp.p()}}) {
            for (Index k = m->start[j]; k < m->start[j + 1]; ++k) {
                row_terms_[first + m->index[k]] += std::abs(m->value[k] * point.x[j]);
            }
        }
        note(excused.dual, gradient, terms);
        note(excused.primal, violation(point.x[j], qp.x_l[j], qp.x_u[j]), 0);
        // Multipliers of dependent rows can be as large as they like, and must not excuse the gap.
        gap_terms +=
            (column_terms(qp.P, j, point.x) + std::abs(qp.c[j]) + std::abs(point.z_box[j])) *
            std::abs(point.x[j]);
    }
    for (Index i = 0; i < qp.p(); ++i)
        note(excused.primal, products.Ax[i] - qp.b[i], row_terms_[i]);
    for (Index i = 0; i < qp.m(); ++i) {
        note(excused.primal, violation(products.Gx[i], qp.h_l[i], qp.h_u[i]),
             row_terms_[qp.p() + i]);
    }
    excused.gap.size = std::max(0.0, excused.gap.size - share * gap_terms);
    return std::isfinite(gap_terms) && excused.excess(settings) <= 1;
}

bool Judge::proves_primal_infeasible(const Problem& qp, Point& ray, std::span<const double> x,
                                     std::span<const double> centre) {
    std::ranges::fill(ray.x, 0);
    for (Index i = 0; i < qp.m(); ++i) ray.z[i] = admissible(ray.z[i], qp.h_l[i], qp.h_u[i]);
    return is_farkas_ray(qp, ray, x, centre) && drop_noise(qp, ray) &&
           is_farkas_ray(qp, ray, x, centre);
}

bool Judge::proves_dual_infeasible(const Problem& qp, Point& ray, const Point& iterate) {
    for (Vector* multipliers : {&ray.y, &ray.z, &ray.z_box}) std::ranges::fill(*multipliers, 0);
    for (Index j = 0; j < qp.n(); ++j) ray.x[j] = unobstructed(ray.x[j], qp.x_l[j], qp.x_u[j]);
    if (normalise({&ray.x}) == 0) return false;

    double slope = 0, terms = 0, miss = 0, miss_at_iterate = 0, curvature = 0, curvature_terms = 0;
    const auto add_miss = [&](double amount, double multiplier) {
        raise(miss, amount);
        miss_at_iterate += std::abs(amount) * (1 + std::abs(multiplier));
    };
    for (Index j = 0; j < qp.n(); ++j) {
        slope += qp.c[j] * ray.x[j];
        terms += std::abs(qp.c[j] * ray.x[j]);
    }
    if (!(-slope > kSignificance * terms)) return false;
    for (Index j = 0; j < qp.n(); ++j) {
        const double Px = column_dot(qp.P, j, ray.x);
        add_miss(Px, 0);
        curvature += ray.x[j] * Px;
        curvature_terms += std::abs(ray.x[j]) * column_terms(qp.P, j, ray.x);
    }
    multiply(qp.A, ray.x, products.Ax);
    multiply(qp.G, ray.x, products.Gx);
    for (Index i = 0; i < qp.p(); ++i) add_miss(products.Ax[i], iterate.y[i]);
    for (Index i = 0; i < qp.m(); ++i)
        add_miss(admissible(products.Gx[i], qp.h_l[i], qp.h_u[i]), iterate.z[i]);
    // A curvature above rounding, however slight, puts a minimum at -slope / curvature.
    const bool flat = curvature <= 1e-14 * curvature_terms || curvature * 1e18 <= -slope;
    return flat && miss <= kCertificateTolerance && miss_at_iterate <= kCertificateMargin * -slope;
}

}  // namespace solver_arrow
