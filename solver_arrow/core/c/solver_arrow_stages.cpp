#include "c/solver_arrow_stages.h"

#include "c/calls.hpp"
#include "c/stacked_qp.hpp"
#include "c/stage_plan.hpp"

using namespace solver_arrow;
using namespace solver_arrow::c;

struct solver_arrow_stages {
    StackedQp data;
    StagePlan plan{data.layout()};
    std::optional<Solver> solver{};
    KeptResult last{};
};

solver_arrow_error solver_arrow_stages_create(solver_arrow_stages** qp, int32_t horizon,
                                              const solver_arrow_stage* stages) {
    return guarded([&] {
        *required(qp, "qp") = nullptr;
        if (horizon < 0) reject("the horizon is ", horizon);
        *qp = new solver_arrow_stages{
            StackedQp({required(stages, "stages"), horizon + std::size_t{1}})};
    });
}

void solver_arrow_stages_free(solver_arrow_stages* qp) { delete qp; }

solver_arrow_error solver_arrow_stages_set_dynamics(solver_arrow_stages* qp, int32_t k,
                                                    const double* A, const double* B,
                                                    const double* d) {
    return guarded([&] { required(qp, "qp")->data.set_dynamics(k, A, B, d); });
}

solver_arrow_error solver_arrow_stages_set_cost(solver_arrow_stages* qp, int32_t k, const double* Q,
                                                const double* S, const double* R, const double* q,
                                                const double* r) {
    return guarded([&] { required(qp, "qp")->data.set_cost(k, Q, S, R, q, r); });
}

solver_arrow_error solver_arrow_stages_set_rate_cost(solver_arrow_stages* qp, int32_t k,
                                                     const double* R_du) {
    return guarded([&] { required(qp, "qp")->data.set_rate_cost(k, R_du); });
}

solver_arrow_error solver_arrow_stages_set_slack_cost(solver_arrow_stages* qp, int32_t k,
                                                      const double* l1, const double* l2) {
    return guarded([&] { required(qp, "qp")->data.set_slack_cost(k, l1, l2); });
}

solver_arrow_error solver_arrow_stages_set_rows(solver_arrow_stages* qp, int32_t k, const double* C,
                                                const double* D) {
    return guarded([&] { required(qp, "qp")->data.set_rows(k, C, D); });
}

solver_arrow_error solver_arrow_stages_set_limits(solver_arrow_stages* qp, int32_t k,
                                                  solver_arrow_part part, const double* lower,
                                                  const double* upper) {
    return guarded([&] { required(qp, "qp")->data.set_limits(k, part, lower, upper); });
}

solver_arrow_error solver_arrow_stages_set_initial(solver_arrow_stages* qp, const double* x0,
                                                   const double* u_prev) {
    return guarded([&] { required(qp, "qp")->data.set_initial(x0, u_prev); });
}

solver_arrow_error solver_arrow_stages_setup(solver_arrow_stages* qp,
                                             const solver_arrow_settings* settings) {
    return guarded([&] {
        const DataView whole = required(qp, "qp")->data.whole();
        qp->last.reserve(whole);
        qp->solver = Solver(whole.copy(), settings_of(settings));
        qp->data.attach(*qp->solver);
    });
}

solver_arrow_error solver_arrow_stages_solve(solver_arrow_stages* qp, int warm,
                                             solver_arrow_result* result) {
    return guarded([&] {
        required(result, "result");
        if (!required(qp, "qp")->solver) reject("call solver_arrow_stages_setup before a solve");
        qp->data.send();
        const Result& found =
            qp->solver->solve(warm ? std::optional(qp->plan.warm_start()) : std::nullopt);
        qp->plan.assign(found);
        *result = qp->last.keep(found);
    });
}

solver_arrow_error solver_arrow_stages_last_effort(const solver_arrow_stages* qp,
                                                   solver_arrow_effort* effort) {
    return guarded([&] { *required(effort, "effort") = required(qp, "qp")->last.effort(); });
}

solver_arrow_error solver_arrow_stages_get(const solver_arrow_stages* qp, int32_t k,
                                           solver_arrow_part part, double* values) {
    return guarded([&] { required(qp, "qp")->plan.get(k, part, values); });
}

solver_arrow_error solver_arrow_stages_get_multipliers(const solver_arrow_stages* qp, int32_t k,
                                                       solver_arrow_part part, double* lower,
                                                       double* upper) {
    return guarded([&] { required(qp, "qp")->plan.get_multipliers(k, part, lower, upper); });
}

solver_arrow_error solver_arrow_stages_get_costates(const solver_arrow_stages* qp, int32_t k,
                                                    double* y) {
    return guarded([&] { required(qp, "qp")->plan.get_costates(k, y); });
}

solver_arrow_error solver_arrow_stages_guess(solver_arrow_stages* qp, int32_t k,
                                             solver_arrow_part part, const double* values) {
    return guarded([&] { required(qp, "qp")->plan.guess(k, part, values); });
}

solver_arrow_error solver_arrow_stages_guess_multipliers(solver_arrow_stages* qp, int32_t k,
                                                         solver_arrow_part part,
                                                         const double* lower, const double* upper) {
    return guarded([&] { required(qp, "qp")->plan.guess_multipliers(k, part, lower, upper); });
}

solver_arrow_error solver_arrow_stages_shift(solver_arrow_stages* qp) {
    return guarded([&] { required(qp, "qp")->plan.shift(); });
}

solver_arrow_error solver_arrow_stages_advance(solver_arrow_stages* qp) {
    return guarded([&] { required(qp, "qp")->plan.advance(); });
}
