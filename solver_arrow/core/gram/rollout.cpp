#include "gram/rollout.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow::gram {
namespace {

/// For each input, the hard row u − (an earlier input) that limits its rate, or -1.
std::vector<int> rate_limits(const Condensed& own) {
    const SparseRows& terms = own.limits.terms;
    std::vector<char> is_input(own.qp.n());
    for (Index j : own.roles.inputs) is_input[j] = 1;
    std::vector<int> rates(own.qp.n(), -1);
    for (int row = 0; row < own.limits.size(); ++row) {
        if (own.limits.list[row].slack >= 0 || terms.length(row) != 2) continue;
        const Index k = terms.start[row], before = terms.index[k], j = terms.index[k + 1];
        if (is_input[before] && is_input[j] && terms.value[k] == -1 && terms.value[k + 1] == 1)
            rates[j] = row;
    }
    return rates;
}

}  // namespace

void roll_out(const Condensed& own, const Data& vectors, std::span<const double> first_input,
              std::span<double> cost, std::span<double> x, std::span<double> y) {
    const Limits& limits = own.limits;
    // How far a row of G lies above its upper limit, or if negative below its lower one.
    const auto miss = [&](int row) {
        const Limit& limit = limits.list[row];
        const double value = limits.terms.dot(row, x.data());
        const double lower = limit.lower_row < 0 ? -kInfinity : (*vectors.h_l)[limit.lower_row];
        const double upper = limit.upper_row < 0 ? kInfinity : (*vectors.h_u)[limit.upper_row];
        return value - std::clamp(value, lower, upper);
    };
    std::vector<double> lower = *vectors.x_l, upper = *vectors.x_u;
    for (std::size_t i = 0; i < first_input.size(); ++i)
        lower[own.roles.inputs[i]] = upper[own.roles.inputs[i]] = first_input[i];
    const std::vector<int> rates = rate_limits(own);

    own.feedback.solve(cost, *vectors.b, x, y, [&](Index j) {
        if (rates[j] >= 0) x[j] -= miss(rates[j]);
        // An unstable plant may run away beyond any number.
        x[j] = std::clamp(std::abs(x[j]) < kInfiniteFrom ? x[j] : 0, lower[j], upper[j]);
    });
    for (int row = 0; row < limits.size(); ++row) {
        if (const Index slack = limits.list[row].slack; slack >= 0) x[slack] = std::abs(miss(row));
    }
}

}  // namespace solver_arrow::gram
