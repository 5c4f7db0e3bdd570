#include "routes/fallback.hpp"

#include <utility>

namespace solver_arrow {

Fallback::Fallback(const Problem& problem, const Settings& settings)
    : problem_(problem),
      settings_(settings),
      check_(problem, settings),
      start_(problem.zero_point()) {}

double Fallback::cost(const Problem& qp) {
    constexpr double kEntry = 1, kUnknown = 5;  // For each of the two points.
    const double entries = qp.P.value.size() + qp.A.value.size() + qp.G.value.size();
    return 2 * (kEntry * entries + kUnknown * (double(qp.n()) + qp.p() + qp.m()));
}

void Fallback::remember(const std::optional<WarmStart>& guess,
                        std::initializer_list<const Point*> points) {
    guess_ = guess;
    if (!guess) return;
    const auto lies_in = [&](const Point* point) {
        const auto is = [](auto part, auto& vector) {
            return part && part->data() == vector.data();
        };
        return point && (guess->x.data() == point->x.data() || is(guess->y, point->y) ||
                         is(guess->z, point->z) || is(guess->z_box, point->z_box));
    };
    if (std::ranges::any_of(points, lies_in)) copy_start();
}

void Fallback::copy_start() {
    const auto keep = [](std::optional<std::span<const double>> part, std::vector<double>& own) {
        if (!part) return void(std::ranges::fill(own, 0));
        if (part->data() != own.data()) std::ranges::copy(*part, own.begin());
    };
    keep(guess_->x, start_.x);
    keep(guess_->y, start_.y);
    keep(guess_->z, start_.z);
    keep(guess_->z_box, start_.z_box);
    guess_ = WarmStart::from(start_);
}

void Fallback::complete(Result& result, bool has_worked) {
    const bool compares = guess_ && is_unfinished(result.status);
    Optimality best = has_worked || !compares ? tidy(result) : Optimality{};
    if (compares) {
        const double own_merit = has_worked ? merit(best, result) : kInfinity;
        copy_start();
        const Optimality start = tidy(start_);
        const bool is_as_good =
            has_worked && best.primal.size <= std::max(start.primal.size, settings_.eps_abs) &&
            (own_merit < merit(start, result) ||
             best.excess(settings_) < start.primal.excess(settings_));
        if (!is_as_good) {
            std::swap<Point>(result, start_);
            best = start;
        }
    }
    best.write_to(result.info);
    result.info.finished_exactly = false;
}

Optimality Fallback::tidy(Point& point) {
    const Problem& qp = problem_;
    clip(qp, point.x);
    for (Index i = 0; i < qp.m(); ++i) point.z[i] = admissible(point.z[i], qp.h_l[i], qp.h_u[i]);
    for (Index j = 0; j < qp.n(); ++j)
        point.z_box[j] = admissible(point.z_box[j], qp.x_l[j], qp.x_u[j]);
    const Optimality measured = check_.measure(point);

    double gradient = 1, largest = 0;
    for (Index j = 0; j < qp.n(); ++j) raise(gradient, check_.products.Px[j], qp.c[j]);
    for (const auto* part : {&point.y, &point.z, &point.z_box}) {
        for (double value : *part) raise(largest, value);
    }
    if (largest <= kInflation * kInflation * gradient && std::isfinite(measured.gap.size))
        return measured;
    for (auto* part : {&point.y, &point.z, &point.z_box}) std::ranges::fill(*part, 0);
    return check_.measure(point);
}

/// The objective, plus each violation of the point just measured times the size of its multiplier.
double Fallback::merit(const Optimality& measured, const Point& multipliers) const {
    const Problem& qp = problem_;
    const Products& at = check_.products;
    double sum = measured.objective;
    for (Index i = 0; i < qp.p(); ++i) sum += std::abs(multipliers.y[i] * (at.Ax[i] - qp.b[i]));
    for (Index i = 0; i < qp.m(); ++i)
        sum += std::abs(multipliers.z[i]) * violation(at.Gx[i], qp.h_l[i], qp.h_u[i]);
    return sum;
}

}  // namespace solver_arrow
