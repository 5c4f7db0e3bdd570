#include "problem/certificate.hpp"

#include <initializer_list>
#include <utility>

#include "problem/products.hpp"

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

/// The bound that a multiplier presses on, times the multiplier.
double support(double multiplier, double lower, double upper) {
    return multiplier == 0 ? 0 : multiplier * (multiplier > 0 ? upper : lower);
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

Certifier::Certifier(const Problem& qp)
    : problem_(qp), substitution_(qp), Ax_(qp.p()), Gx_(qp.m()) {}

/// Costates decay along a chain far below the noise of an iterate, so they are computed anew.
void Certifier::substitute(Point& ray) {
    const Problem& qp = problem_;
    if (!std::exchange(has_substitution_, true)) substitution_.find(qp);
    for (const auto [row, j, entry] : substitution_.pivots()) {
        if (j < 0) continue;
        const double pull = column_dot(qp.A, j, ray.y) + column_dot(qp.G, j, ray.z);
        if (admissible(-pull, qp.x_l[j], qp.x_u[j]) != 0) continue;
        ray.y[row] = 0;
        ray.y[row] = -(column_dot(qp.A, j, ray.y) + column_dot(qp.G, j, ray.z)) / qp.A.value[entry];
    }
}

bool Certifier::proves_primal_infeasible(Point& ray, std::span<const double> x,
                                         std::span<const double> centre) {
    const Problem& qp = problem_;
    qp.catch_up();
    std::ranges::fill(ray.x, 0);
    for (Index i = 0; i < qp.m(); ++i) ray.z[i] = admissible(ray.z[i], qp.h_l[i], qp.h_u[i]);
    if (!is_farkas_ray(qp, ray, x, centre)) return false;
    substitute(ray);
    return drop_noise(qp, ray) && is_farkas_ray(qp, ray, x, centre);
}

bool Certifier::proves_dual_infeasible(Point& ray, const Point& iterate) {
    const Problem& qp = problem_;
    qp.catch_up();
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
    multiply(qp.A, ray.x, Ax_);
    multiply(qp.G, ray.x, Gx_);
    for (Index i = 0; i < qp.p(); ++i) add_miss(Ax_[i], iterate.y[i]);
    for (Index i = 0; i < qp.m(); ++i)
        add_miss(admissible(Gx_[i], qp.h_l[i], qp.h_u[i]), iterate.z[i]);
    // A curvature above rounding, however slight, puts a minimum at -slope / curvature.
    const bool flat = curvature <= 1e-14 * curvature_terms || curvature * 1e18 <= -slope;
    return flat && miss <= kCertificateTolerance && miss_at_iterate <= kCertificateMargin * -slope;
}

}  // namespace solver_arrow
