/* Headers from LinearMpc.c_header give the inputs that Python gives. */
#include <stdio.h>

#include "controllers.h"

static int failures;

static void check(int holds, int line) {
    if (!holds) printf("line %d failed; last error: %s\n", line, solver_arrow_last_error());
    failures += !holds;
}
#define CHECK(condition) check(condition, __LINE__)

static void with_every_feature(void) {
    full_controller full;
    double u[full_inputs];
    CHECK(!full_setup(&full));
    for (int k = 0; k < 6; ++k) {
        const double* row = steps[k];
        if (k >= 2) CHECK(!full_set_reference(&full, row + 3, row + 6));
        CHECK(!full_step(&full, row, k ? u : NULL, u));
        CHECK(full.result.status == SOLVER_ARROW_SOLVED);
        CHECK(fabs(u[0] - row[8]) < 1e-6 && fabs(u[1] - row[9]) < 1e-6);
    }
    full_free(&full);
}

static void a_failed_step_keeps_the_input(void) {
    bare_controller bare;
    const double near = 1, far = 5;
    double u = 7;
    CHECK(!bare_setup(&bare));
    CHECK(!bare_step(&bare, &far, NULL, &u));
    CHECK(bare.result.status == SOLVER_ARROW_PRIMAL_INFEASIBLE && u == 7);
    CHECK(!bare_step(&bare, &near, NULL, &u));
    CHECK(fabs(u + 0.5) < 1e-6 && !bare.result.finished_exactly);
    bare_free(&bare);
}

int main(void) {
    with_every_feature();
    a_failed_step_keeps_the_input();
    return failures != 0;
}
