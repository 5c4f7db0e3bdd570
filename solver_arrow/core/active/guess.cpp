#include "active/guess.hpp"

#include <algorithm>
#include <cmath>

namespace solver_arrow {
namespace {

/// What an interior-point method leaves of a zero multiplier or slack, beside the largest.
constexpr double kNegligible = 1e-7;

/// The side that a value has reached, within the margin.
double side_reached(const ScaledProblem& problem, Index i, double value, double margin) {
    const bool lower = problem.has_side[0][i] > 0 && -value >= problem.bound[0][i] - margin;
    const bool upper = problem.has_side[1][i] > 0 && value >= problem.bound[1][i] - margin;
    return upper - lower;
}

}  // namespace

void guess_from_cost(const ScaledProblem& problem, double* unknowns, double* sides) {
    for (Index i = 0; i < problem.slots(); ++i) {
        const double curvature = problem.cost_diagonal[i], pull = problem.target[i];
        const double best = pull / std::max(curvature, 1e-100);
        const bool decided = problem.is_variable[i] > 0 && (curvature > 0 || pull != 0);
        sides[i] = decided ? side_reached(problem, i, best, 0) : 0;
        unknowns[i] = 0;
    }
}

void guess_from_start(const Problem& qp, const ScaledProblem& problem, KktSystem& kkt,
                      const WarmStart& start, double* unknowns, double* sides, double* work) {
    double* const net = sides;
    problem.scale_guess(start, unknowns, net);
    const bool rows_by_value = !start.z && qp.m() > 0, variables_by_value = !start.z_box;
    double largest_value = 0, largest_net = 0;
    for (Index i = 0; i < problem.slots(); ++i) {
        work[i] = problem.is_variable[i] * unknowns[i];
        largest_value = std::max(largest_value, std::abs(work[i]));
        largest_net = std::max(largest_net, std::abs(net[i]));
    }
    if (rows_by_value) kkt.add_product(unknowns, work);
    for (Index i = 0; i < problem.slots(); ++i) {
        const bool is_variable = problem.is_variable[i] > 0;
        if (is_variable ? variables_by_value : rows_by_value) {
            sides[i] = side_reached(problem, i, is_variable ? unknowns[i] : work[i],
                                    kNegligible * largest_value);
        } else {
            const double least = kNegligible * largest_net;
            sides[i] = (net[i] > least) * problem.has_side[1][i] -
                       (net[i] < -least) * problem.has_side[0][i];
        }
    }
}

}  // namespace solver_arrow
