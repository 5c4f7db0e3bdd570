#include "gram/plan.hpp"

#include "api/solver.hpp"
#include "gram/rollout.hpp"
#include "problem/optimality.hpp"
#include "routes/fallback.hpp"
#include "support/float_mode.hpp"

namespace solver_arrow::gram {
namespace {

/// Puts the working set's variables on their bounds, and gives its soft limits their slacks. Beside
/// a steep quadratic cost, the multiplier tells a slack better than the violation does.
void meet_working_set(const Plan& plan, std::vector<double>& x) {
    const Limits& limits = plan.condensed->limits;
    const Data& qp = *plan.vectors;
    for (const auto& [row, state, multiplier] : plan.active) {
        const Limit& limit = limits.list[row];
        if (limit.variable >= 0)
            x[limit.variable] = (state > 0 ? *qp.x_u : *qp.x_l)[limit.variable];
        if (std::abs(state) != BEYOND) continue;
        const double value = limits.terms.dot(row, x.data());
        const double beyond =
            state > 0 ? value - (*qp.h_u)[limit.upper_row] : (*qp.h_l)[limit.lower_row] - value;
        const double excess = std::abs(multiplier) - limit.l1;
        x[limit.slack] = std::max(limit.l2 >= 1 ? excess / limit.l2 : beyond, 0.0);
    }
    for (std::size_t k = 0; k < plan.inputs.size(); ++k)
        x[plan.condensed->roles.inputs[k]] = plan.inputs[k];
}

/// Minimises the Lagrangian for the working set's multipliers. `y` may be empty.
std::vector<double> find_variables(const Plan& plan, std::span<double> y) {
    const Condensed& own = *plan.condensed;
    std::vector<double> cost = *plan.vectors->c, x(cost.size());
    for (const auto& [row, state, multiplier] : plan.active)
        own.limits.terms.add_to(cost.data(), multiplier, row);
    for (std::size_t k = 0; k < own.roles.start.size(); ++k) x[own.roles.start[k]] = plan.theta[k];
    if (plan.status == Status::solved) {
        own.feedback.solve(cost, *plan.vectors->b, x, y);
        meet_working_set(plan, x);
    } else {
        roll_out(own, *plan.vectors, plan.inputs, cost, x, y);
    }
    return x;
}

void write_multipliers(const Plan& plan, Point& point) {
    const Condensed& own = *plan.condensed;
    for (Index j : own.roles.slacks) point.z_box[j] = -(*plan.vectors->c)[j];
    for (const auto& [row, state, multiplier] : plan.active) {
        const Limit& limit = own.limits.list[row];
        (limit.variable >= 0 ? point.z_box[limit.variable]
                             : point.z[state > 0 ? limit.upper_row : limit.lower_row]) = multiplier;
        if (limit.slack >= 0)
            point.z_box[limit.slack] = std::min(std::abs(multiplier) - limit.l1, 0.0);
    }
    for (Index j : own.feedback.idle_inputs()) point.z_box[j] = 0;
}

/// The kernel has bounded the error of x. The residuals' tolerances can ask for more digits.
void check_and_polish(const Problem& qp, const Settings& settings, Result& result) {
    FinalCheck check(qp, settings);
    check.measure(result).write_to(result.info);
    if (check.passes(result, false)) return;

    Settings unhurried = settings;
    unhurried.max_iter = Settings().max_iter;
    unhurried.time_limit = kInfinity;
    Solver solver({qp.P, qp.A, qp.G, qp.c, qp.b, qp.h_l, qp.h_u, qp.x_l, qp.x_u}, unhurried);
    const Result& polished = solver.solve(WarmStart::from(result));
    if (polished.status != Status::solved) return;
    static_cast<Point&>(result) = polished;
    check.measure(result).write_to(result.info);
}

/// The start competes with a first input that can be applied.
void keep_the_better(const Plan& plan, std::optional<WarmStart> start, Result& result) {
    const Condensed& own = *plan.condensed;
    std::vector<double> x;
    if (start) {
        own.qp.check(*start);
        x.assign(start->x.begin(), start->x.end());
        for (Index i = 0; i < own.tables.inputs; ++i) {
            const Index rate = own.roles.first_rates[i];
            if (rate < 0) continue;
            double& u = x[own.roles.inputs[i]];
            const double before = plan.theta[own.tables.states + i];
            u = std::clamp(u, before + own.qp.h_l[rate], before + own.qp.h_u[rate]);
        }
        start->x = x;
    }
    Fallback fallback(own.qp, own.settings);
    fallback.remember(start, {});
    fallback.complete(result, true);
}

}  // namespace

Data Plan::data() const {
    Data data = *vectors;
    const std::vector<Index>& start = condensed->roles.start;
    for (std::size_t k = 0; k < start.size(); ++k)
        (*data.x_l)[start[k]] = (*data.x_u)[start[k]] = theta[k];
    return data;
}

std::vector<double> Plan::variables() const {
    const FloatMode mode;
    return find_variables(*this, {});
}

Result Plan::form(const std::optional<WarmStart>& start) const {
    const FloatMode mode;
    Problem& qp = condensed->qp;
    Data own = data();
    qp.prepare(own, true);
    qp.exchange(own);

    Result result{qp.zero_point(), status, info, {}};
    result.x = find_variables(*this, result.y);
    write_multipliers(*this, result);
    if (status == Status::solved) {
        check_and_polish(qp, condensed->settings, result);
    } else {
        keep_the_better(*this, start, result);
    }
    return result;
}

}  // namespace solver_arrow::gram
