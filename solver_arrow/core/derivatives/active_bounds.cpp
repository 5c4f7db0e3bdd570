#include "derivatives/active_bounds.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace solver_arrow {
namespace {

/// A slack or a multiplier is zero below this, or below this share of a problem smaller than 1.
constexpr double kZero = 1e-9;
/// So it is below this share of the terms that it is the difference of.
constexpr double kRounding = 1e-13;

/// For each variable, the size of the terms in Px + c + Aᵀy + Gᵀz + z_box = 0.
std::vector<double> stationarity_terms(const DataView& data, const Point& at) {
    std::vector<double> terms(at.x.size());
    for (std::size_t j = 0; j < terms.size(); ++j) {
        double sum = std::abs((*data.c)[j]);
        const auto add = [&](const SparseView& matrix, const std::vector<double>& factors) {
            for (Index k = matrix.start[j]; k < matrix.start[j + 1]; ++k)
                sum += std::abs(matrix.value[k] * factors[matrix.index[k]]);
        };
        add(*data.P, at.x);
        add(*data.A, at.y);
        add(*data.G, at.z);
        terms[j] = sum;
    }
    return terms;
}

/// A row of G, or of the identity, at the solution.
struct Row {
    double value = 0, terms = 0, norm = 0;
    /// The least multiplier that would be the whole of one variable's stationarity terms.
    double multiplier_terms = std::numeric_limits<double>::infinity();

    void add(double coefficient, double x, double stationarity) {
        if (coefficient == 0) return;
        value += coefficient * x;
        terms += std::abs(coefficient * x);
        norm = std::max(norm, std::abs(coefficient));
        multiplier_terms = std::min(multiplier_terms, stationarity / std::abs(coefficient));
    }
};

struct Classifier {
    double primal_size, dual_size, ratio;

    Activity operator()(const Row& row, double lower, double upper, double multiplier) const {
        constexpr double kTiny = std::numeric_limits<double>::min();
        const double no_slack =
            kZero * std::min(1.0, row.norm * primal_size) + kRounding * row.terms + kTiny;
        const double no_multiplier =
            kZero * std::min(1.0, dual_size / row.norm) + kRounding * row.multiplier_terms + kTiny;
        // From here on, what is at most 1 is zero.
        const double below = (row.value - lower) / no_slack, above = (upper - row.value) / no_slack;
        const double force = std::abs(multiplier) / no_multiplier;
        const int pressed = multiplier < 0 ? -1 : 1;
        if (lower == upper) return {pressed, force > ratio, true};
        const auto outweighs = [&](double a, double b) { return a > ratio * std::max(b, 1.0); };
        if (outweighs(force, pressed < 0 ? below : above)) return {pressed, true};
        if (outweighs(std::min(below, above), force)) return {};
        return {below < above ? -1 : 1};
    }
};

}  // namespace

double largest(std::span<const double> values) {
    double most = 0;
    for (const double value : values) most = std::max(most, std::abs(value));
    return most;
}

std::vector<Activity> active_bounds(const Solver& solver, double ratio) {
    const Result& at = solver.result();
    const DataView data = solver.data();
    const SparseView& G = *data.G;
    const std::vector<double> stationarity = stationarity_terms(data, at);
    // Where x is zero but for rounding, c says how large it might have been.
    const double curvature = largest(data.P->value);
    const Classifier classify{
        std::max(largest(at.x), curvature > 0 ? largest(*data.c) / curvature : 0),
        largest(stationarity), at.info.finished_exactly ? 1 : ratio};

    std::vector<Activity> bounds(G.rows + G.cols);
    std::vector<Row> rows(G.rows);
    for (Index j = 0; j < G.cols; ++j) {
        for (Index k = G.start[j]; k < G.start[j + 1]; ++k)
            rows[G.index[k]].add(G.value[k], at.x[j], stationarity[j]);
        const double lower = (*data.x_l)[j], upper = (*data.x_u)[j];
        if (std::isinf(lower) && std::isinf(upper)) continue;
        bounds[G.rows + j] =
            classify({at.x[j], std::abs(at.x[j]), 1, stationarity[j]}, lower, upper, at.z_box[j]);
    }
    for (Index i = 0; i < G.rows; ++i)
        bounds[i] = classify(rows[i], (*data.h_l)[i], (*data.h_u)[i], at.z[i]);
    return bounds;
}

// A row that alone holds a free variable is independent of the others, and is struck off. From the
// last stage back, that takes all the dynamics while the states are free.
bool is_triangular(const DataView& data, const std::vector<Activity>& bounds) {
    const Index p = data.A->rows, m = data.G->rows;
    std::vector<char> left(p + m, true);
    for (Index i = 0; i < m; ++i) left[p + i] = bounds[i].side != 0;
    for (Index j = data.A->cols - 1; j >= 0; --j) {
        if (bounds[m + j].side != 0) continue;
        Index count = 0, row = 0;
        for (const auto& [matrix, top] : {std::pair{&*data.A, Index{0}}, std::pair{&*data.G, p}}) {
            for (Index k = matrix->start[j]; k < matrix->start[j + 1]; ++k) {
                if (!left[top + matrix->index[k]] || matrix->value[k] == 0) continue;
                row = top + matrix->index[k];
                ++count;
            }
        }
        if (count == 1) left[row] = false;
    }
    return std::ranges::find(left, true) == left.end();
}

}  // namespace solver_arrow
