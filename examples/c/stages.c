/* A cart with a changing load, stage by stage: a limit on the force and on its rate, and a soft
 * limit on the speed. */
#include <math.h>
#include <solver_arrow_stages.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 30, STEPS = 80 };
static const double dt = 0.1;

static void check(solver_arrow_error error) {
    if (error == SOLVER_ARROW_OK) return;
    fprintf(stderr, "%s\n", solver_arrow_last_error());
    exit(1);
}

static double mass_at(int step) { return 1 + 0.01 * step; }

static solver_arrow_stages* make_controller(void) {
    /* The speed's lower and upper limit share slack 0. */
    const solver_arrow_soft_limit speed = {SOLVER_ARROW_STATES, 1, 0, 0};
    solver_arrow_stage stages[N + 1];
    for (int k = 0; k <= N; ++k) {
        stages[k] = (solver_arrow_stage){.states = 2, .inputs = k < N, .has_rates = k < N};
        if (k > 0) {
            stages[k].slacks = stages[k].soft_count = 1;
            stages[k].soft = &speed;
        }
    }
    solver_arrow_stages* qp;
    check(solver_arrow_stages_create(&qp, N, stages));

    const double Q[] = {10, 0, 0, 1}, R = 0.1, R_du = 1, l1 = 100, l2 = 10;
    const double x_l[] = {-INFINITY, -0.8}, x_u[] = {INFINITY, 0.8};
    const double u_l = -2, u_u = 2, du_l = -0.5, du_u = 0.5;
    for (int k = 0; k <= N; ++k) {
        check(solver_arrow_stages_set_cost(qp, k, Q, NULL, &R, NULL, NULL));
        check(solver_arrow_stages_set_rate_cost(qp, k, &R_du));
        check(solver_arrow_stages_set_slack_cost(qp, k, &l1, &l2));
        check(solver_arrow_stages_set_limits(qp, k, SOLVER_ARROW_STATES, x_l, x_u));
        check(solver_arrow_stages_set_limits(qp, k, SOLVER_ARROW_INPUTS, &u_l, &u_u));
        check(solver_arrow_stages_set_limits(qp, k, SOLVER_ARROW_RATES, &du_l, &du_u));
    }
    return qp;
}

static void set_step(solver_arrow_stages* qp, int step, const double* x, double u_prev) {
    for (int k = 0; k < N; ++k) {
        const double mass = mass_at(step + k);
        const double A[] = {1, 0, dt, 1}, B[] = {dt * dt / 2 / mass, dt / mass};
        check(solver_arrow_stages_set_dynamics(qp, k, A, B, NULL));
    }
    check(solver_arrow_stages_set_initial(qp, x, &u_prev));
}

int main(void) {
    double x[] = {-3, 1.2}, u = 0; /* Too fast at first: a hard limit would leave no plan. */
    solver_arrow_stages* qp = make_controller();
    set_step(qp, 0, x, u);
    check(solver_arrow_stages_setup(qp, NULL));

    for (int step = 0; step < STEPS; ++step) {
        solver_arrow_result result;
        set_step(qp, step, x, u);
        check(solver_arrow_stages_solve(qp, step > 0, &result));
        if (result.status != SOLVER_ARROW_SOLVED) {
            fprintf(stderr, "step %d: %s\n", step, solver_arrow_status_name(result.status));
            return 1;
        }
        check(solver_arrow_stages_get(qp, 0, SOLVER_ARROW_INPUTS, &u));
        check(solver_arrow_stages_advance(qp));
        x[0] += dt * x[1] + dt * dt / 2 * u / mass_at(step);
        x[1] += dt * u / mass_at(step);
    }
    solver_arrow_stages_free(qp);
    printf("position %.3f, speed %.3f\n", x[0], x[1]);
    return fabs(x[0]) + fabs(x[1]) > 0.01;
}
