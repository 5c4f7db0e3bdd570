#include "gram/condensed.hpp"

#include <numeric>

#include "kernels/dispatch.hpp"
#include "problem/convexity.hpp"
#include "problem/products.hpp"

namespace solver_arrow::gram {
namespace {

/// A row of M that is less than this share of its terms is zero.
constexpr double kLeastRow = 1e-14;
/// The share of the tolerance that the tables' own error may take.
constexpr double kTablesShare = 0.03;

double norm(const double* values, int count) {
    return std::sqrt(std::inner_product(values, values + count, values, 0.0));
}

const Problem& convex(const Problem& qp, const Settings& settings) {
    if (Convexity(qp.P, settings).of(qp.P) == Curvature::indefinite)
        throw Unsuitable("its weights are not positive semidefinite");
    return qp;
}

}  // namespace

Condensed::Condensed(Problem stacked, Roles given, const Settings& chosen, double tolerance)
    : qp(std::move(stacked)),
      roles(std::move(given)),
      settings(chosen),
      kernel(built_for<Kernel>(settings.isa)),
      feedback(convex(qp, settings), roles, kernel),
      limits(qp, roles, feedback.idle_inputs()),
      scratch_(2 * qp.n()) {
    tables.rows = kernel.padded(limits.size());
    tables.variables = kernel.padded(int(feedback.inputs().size()));
    tables.states = roles.states;
    tables.inputs = roles.inputs_per_stage;
    tables.parameters = int(roles.start.size());
    tables.capacity = std::min(limits.size(), int(feedback.inputs().size() + roles.slacks.size()));
    tables.earlier = limits.earlier.data();
    tables.later = limits.later.data();
    tables.tolerance = tolerance;
    find_rows();
    check_accuracy();
    find_products();
}

void Condensed::find_rows() {
    // Each variable's change for each entry of v, and then of θ.
    const int n = int(feedback.inputs().size()), width = kernel.padded(n + tables.parameters);
    Buffer changes(std::size_t(qp.n()) * width), own(width), zeros(width);
    for (int k = 0; k < n; ++k) changes[std::size_t(feedback.inputs()[k]) * width + k] = 1;
    for (int k = 0; k < tables.parameters; ++k)
        changes[std::size_t(roles.start[k]) * width + n + k] = 1;
    feedback.propagate(changes, width);
    for (Index j = 0; j < qp.n(); ++j) reach.push_back(norm(&changes[std::size_t(j) * width], n));
    tables.reach = std::ranges::max(reach);

    const std::size_t rows = tables.rows;
    sensitivity_.resize(rows * tables.parameters);
    root_.resize(rows * tables.variables);
    unit_.assign(rows, 1);
    price_.assign(rows, kInfinity);
    softness_.resize(rows);
    const SparseRows& terms = limits.terms;
    for (int row = 0; row < limits.size(); ++row) {
        kernel.subtract_rows(own.data(), zeros.data(), changes.data(), width,
                             terms.index.data() + terms.start[row],
                             terms.value.data() + terms.start[row], terms.length(row));
        double size = 0;
        terms.for_each(row, [&](Index j, double entry) { size += std::abs(entry) * reach[j]; });
        if (const double length = norm(own.data(), n); length > kLeastRow * size) {
            unit_[row] = length;
            tables.reach = std::max(tables.reach, length);
            for (int k = 0; k < n; ++k) root_[row * tables.variables + k] = -own[k] / length;
        }
        for (int k = 0; k < tables.parameters; ++k)
            sensitivity_[k * rows + row] = own[n + k] / unit_[row];
        price_[row] = limits.list[row].l1 * unit_[row];
        softness_[row] = 1 / (limits.list[row].l2 * unit_[row] * unit_[row]);
    }
    for (Index j : feedback.idle_inputs()) {
        const auto k = std::ranges::find(feedback.inputs(), j) - feedback.inputs().begin();
        for (int row = 0; row < limits.size(); ++row) {
            if (row != limits.of_variable[j] && root_[row * tables.variables + k] != 0)
                throw Unsuitable(
                    "an input without a weight affects a limited quantity: give R a weight");
        }
    }
    tables.sensitivity = sensitivity_.data();
    tables.root = root_.data();
    tables.unit = unit_.data();
    tables.price = price_.data();
    tables.softness = softness_.data();
}

void Condensed::find_products() {
    const std::size_t rows = tables.rows, n = feedback.inputs().size();
    Buffer columns(n * rows), factors(n);
    response.resize(qp.n() * rows);
    for (std::size_t k = 0; k < n; ++k) {
        for (std::size_t row = 0; row < rows; ++row)
            columns[k * rows + row] = root_[row * tables.variables + k];
        std::copy_n(&columns[k * rows], rows, &response[feedback.inputs()[k] * rows]);
    }
    feedback.propagate(response, tables.rows);

    gram_.resize(rows * rows);
    for (std::size_t row = 0; row < rows; ++row) {
        int count = 0;  // No later input moves this row.
        for (std::size_t k = 0; k < n; ++k) {
            if ((factors[k] = -root_[row * tables.variables + k]) != 0) count = int(k) + 1;
        }
        kernel.subtract_rows(&gram_[row * rows], &gram_[row * rows], columns.data(), tables.rows,
                             nullptr, factors.data(), count);
    }
    tables.gram = gram_.data();
}

/// Solves for a state and a cost that reach everything, and measures the error by one refinement.
void Condensed::check_accuracy() const {
    std::vector<double> c(qp.n()), b(qp.p()), x(qp.n()), y(qp.p()), error(qp.n());
    for (Index j = 0; j < qp.n(); ++j) c[j] = reach[j] > 0 ? std::sin(j * j + 1.0) / reach[j] : 0;
    std::vector<double> left = c;
    feedback.solve(left, b, x, y);
    for (Index j = 0; j < qp.n(); ++j) {
        left[j] = c[j] + column_dot(qp.P, j, x) + column_dot(qp.A, j, y);
        for (Index k = qp.A.start[j]; k < qp.A.start[j + 1]; ++k)
            b[qp.A.index[k]] -= qp.A.value[k] * x[j];
    }
    for (Index j : feedback.idle_inputs()) left[j] += x[j];
    feedback.solve(left, b, error, {});
    double size = 0, miss = 0;
    for (Index j = 0; j < qp.n(); ++j) {
        if (reach[j] == 0) continue;
        size += std::abs(x[j]) / reach[j];
        miss += std::abs(error[j]) / reach[j];
    }
    if (!(miss <= kTablesShare * tables.tolerance * size && std::isfinite(size + tables.reach)))
        throw Unsuitable("its cost is too ill-conditioned: give R more weight, or Q less");
}

void Condensed::find_offset(std::span<const double> c, std::span<const double> b, double* offset) {
    const std::span<double> cost = std::span(scratch_).first(qp.n()),
                            x = std::span(scratch_).last(qp.n());
    std::ranges::copy(c, cost.begin());
    feedback.solve(cost, b, x, {});
    for (int row = 0; row < limits.size(); ++row)
        offset[row] = limits.terms.dot(row, x.data()) / unit_[row];
}

bool Condensed::find_limits(const std::array<const double*, 4>& sides, double* lower,
                            double* upper) const {
    const auto [h_l, h_u, x_l, x_u] = sides;
    const auto is_finite = [](double side) { return std::abs(side) < kInfiniteFrom; };
    std::fill_n(lower, tables.rows, -kInfinity);
    std::fill_n(upper, tables.rows, kInfinity);
    const auto take = [&](Index row, double low, double high) {
        if (row < 0) return !is_finite(low) && !is_finite(high);
        if (is_finite(low)) lower[row] = low / unit_[row];
        if (is_finite(high)) upper[row] = high / unit_[row];
        return true;
    };
    Index unserved = 0;
    for (Index j = 0; j < qp.n(); ++j) {
        const Index row = limits.of_variable[j];
        if (row < 0 || limits.list[row].slack < 0) unserved += !take(row, x_l[j], x_u[j]);
    }
    for (Index i = 0; i < qp.m(); ++i) unserved += !take(limits.of_row[i], h_l[i], h_u[i]);
    return unserved == tables.parameters;
}

bool Condensed::leaves_idle_inputs_alone(const double* offset) const {
    return std::ranges::all_of(feedback.idle_inputs(),
                               [&](Index j) { return offset[limits.of_variable[j]] == 0; });
}

}  // namespace solver_arrow::gram
