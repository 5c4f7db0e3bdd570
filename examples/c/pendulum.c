/* Holds a pendulum upright with a weak motor. Each step linearises anew, and allocates nothing. */
#include <math.h>
#include <solver_arrow.h>
#include <stdio.h>

/* Stage k has the variables (torque, next angle, next speed), and two rows of dynamics. */
enum { STAGES = 20, VARIABLES = 3 * STAGES, ROWS = 2 * STAGES, STEPS = 120 };
static const double dt = 0.05, gravity = 9.81, most_torque = 6;

static int32_t P_start[VARIABLES + 1], P_index[VARIABLES];
static int32_t A_start[VARIABLES + 1], A_index[7 * STAGES];
static double P_value[VARIABLES], A_value[7 * STAGES];
static double c[VARIABLES], b[ROWS], x_l[VARIABLES], x_u[VARIABLES];
static const solver_arrow_matrix P = {VARIABLES, VARIABLES, P_start, P_index, P_value};
static const solver_arrow_matrix A = {ROWS, VARIABLES, A_start, A_index, A_value};

static void put(int* count, int row, double value) {
    A_index[*count] = row;
    A_value[(*count)++] = value;
}

/* angle+ = angle + dt speed and speed+ = speed + dt (gravity sin angle + torque), about a plan. */
static void linearise(double angle, double speed, const double* plan) {
    int count = 0;
    b[0] = -angle - dt * speed;
    b[1] = -speed - dt * gravity * sin(angle);
    for (int k = 0; k < STAGES; ++k) {
        const int row = 2 * k, has_next = k + 1 < STAGES;
        put(&count, row + 1, dt);
        A_start[3 * k + 1] = count;
        put(&count, row, -1);
        if (has_next) {
            const double about = plan[3 * (k + 1) + 1]; /* The plan is one step old. */
            put(&count, row + 2, 1);
            put(&count, row + 3, dt * gravity * cos(about));
            b[row + 3] = dt * gravity * (about * cos(about) - sin(about));
        }
        A_start[3 * k + 2] = count;
        put(&count, row + 1, -1);
        if (has_next) {
            put(&count, row + 2, dt);
            put(&count, row + 3, 1);
        }
        A_start[3 * k + 3] = count;
    }
}

static int fail(solver_arrow_solver* solver, const char* reason) {
    fprintf(stderr, "%s\n", reason);
    solver_arrow_free(solver);
    return 1;
}

int main(void) {
    static const double weights[3] = {0.01, 10, 0.5}, upright[VARIABLES] = {0};
    for (int j = 0; j < VARIABLES; ++j) {
        P_start[j + 1] = j + 1;
        P_index[j] = j;
        P_value[j] = weights[j % 3];
        x_u[j] = j % 3 == 0 ? most_torque : INFINITY;
        x_l[j] = -x_u[j];
    }
    double angle = 0.5, speed = 0;
    linearise(angle, speed, upright);

    solver_arrow_solver* solver;
    const solver_arrow_data problem = {.P = &P, .A = &A, .c = c, .b = b, .x_l = x_l, .x_u = x_u};
    if (solver_arrow_setup(&solver, &problem, NULL)) return fail(solver, solver_arrow_last_error());

    const solver_arrow_data dynamics = {.A = &A, .b = b};
    solver_arrow_result result;
    int saturated = 0;
    for (int step = 0; step < STEPS; ++step) {
        linearise(angle, speed, step ? result.point.x : upright);
        if (solver_arrow_update(solver, &dynamics) ||
            solver_arrow_solve(solver, step ? &result.point : NULL, &result)) {
            return fail(solver, solver_arrow_last_error());
        }
        if (result.status != SOLVER_ARROW_SOLVED) {
            return fail(solver, solver_arrow_status_name(result.status));
        }
        const double torque = result.point.x[0], acceleration = gravity * sin(angle) + torque;
        saturated += fabs(torque) > most_torque - 1e-6;
        angle += dt * speed;
        speed += dt * acceleration;
    }
    solver_arrow_free(solver);
    printf("angle %.1e after %d steps, %d of them at full torque\n", angle, STEPS, saturated);
    return fabs(angle) < 1e-4 && saturated > 0 ? 0 : 1;
}
