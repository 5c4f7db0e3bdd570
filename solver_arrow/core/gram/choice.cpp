#include "gram/choice.hpp"

#include <climits>

#include "cost/model.hpp"
#include "problem/problem.hpp"

namespace solver_arrow::gram {
namespace {

/// The tables grow with the square of the horizon, so a fixed limit keeps set-up linear in it.
constexpr double kLongestCondensing = 25e6;
/// A product with a table, and the first write to its memory, for each entry.
constexpr double kProduct = 2.5 * Costs::kFlop, kNewEntry = 2;
/// The interior-point iterations of a cold solve with many active bounds, and its polishing.
constexpr double kColdIterations = 20;

double count_bounded(std::span<const double> lower, std::span<const double> upper) {
    double count = 0;
    for (std::size_t i = 0; i < lower.size(); ++i)
        count += std::isfinite(lower[i]) || std::isfinite(upper[i]);
    return count;
}

}  // namespace

int affordable_capacity(const Solver& solver, const Roles& roles) {
    const Settings& settings = solver.settings();
    const bool is_allowed = settings.exact_finish && settings.active_set_first &&
                            settings.keep_factor && settings.eliminate_states &&
                            settings.ordering == Ordering::automatic;
    const DataView qp = solver.data();
    const double variables = qp.P->cols, unknowns = variables + qp.A->rows + qp.G->rows;
    if (!is_allowed || roles.inputs.empty() || unknowns > SHRT_MAX) return 0;

    const double slacks = roles.slacks.size(), states = roles.states;
    const double inputs = variables - qp.A->rows - slacks - roles.start.size();
    const double rows = std::max<double>(
        roles.inputs_per_stage, count_bounded(*qp.x_l, *qp.x_u) + count_bounded(*qp.h_l, *qp.h_u) -
                                    roles.start.size() - slacks);
    const double law = qp.A->value.size() + inputs * states,
                 front = 2 * states + roles.start.size();
    const double entries = rows * (rows + 2 * inputs) + variables * (rows + inputs + states);
    const double products =
        rows * rows * inputs / 2 + law * (rows + inputs + states) + variables * front * front;
    if (kProduct * products + kNewEntry * entries > kLongestCondensing) return 0;
    if (entries * sizeof(double) > settings.memory_limit) return 0;

    // A cold solve adds each row at the cost of a solve with the factor and a product with W.
    const Structure structure = solver.structure();
    const double cold = kColdIterations * Costs::of(structure.flops, structure.factor_bytes / 128,
                                                    structure.order.size(), unknowns)
                                              .iteration();
    int size = 1;
    while (size < rows + slacks && kProduct * size * size * (size / 3.0 + rows / 2) < cold) ++size;
    return size;
}

}  // namespace solver_arrow::gram
