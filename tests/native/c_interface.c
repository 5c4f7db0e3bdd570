/* Answers, certificates and errors through solver_arrow.h. */
#include <math.h>
#include <solver_arrow.h>
#include <stdio.h>
#include <string.h>

static int failures;

static void check(int holds, int line) {
    if (!holds) printf("line %d failed; last error: %s\n", line, solver_arrow_last_error());
    failures += !holds;
}
#define CHECK(condition) check(condition, __LINE__)

static int refused(solver_arrow_error error, const char* words) {
    return error == SOLVER_ARROW_BAD_INPUT && strstr(solver_arrow_last_error(), words) != NULL;
}

static int near(const double* found, double first, double second) {
    return fabs(found[0] - first) < 1e-6 && fabs(found[1] - second) < 1e-6;
}

int main(void) {
    const int32_t start[] = {0, 1, 2}, diagonal[] = {0, 1}, top[] = {0, 0};
    const double ones[] = {1, 1}, c[] = {-3, -1}, zeros[] = {0, 0}, broken[] = {0, NAN};
    const solver_arrow_matrix identity = {2, 2, start, diagonal, ones};
    const solver_arrow_matrix sum = {1, 2, start, top, ones}, hollow = {1, 2, start, NULL, ones};
    const solver_arrow_data data = {.P = &identity, .A = &sum, .c = c, .b = ones, .x_l = zeros};
    solver_arrow_solver* solver;
    solver_arrow_result result;

    solver_arrow_settings settings = solver_arrow_default_settings();
    settings.ordering = "best";
    CHECK(refused(solver_arrow_setup(&solver, &data, &settings), "ordering") && !solver);
    settings = solver_arrow_default_settings();
    settings.memory_limit = 1;
    CHECK(solver_arrow_setup(&solver, &data, &settings) == SOLVER_ARROW_OUT_OF_MEMORY);
    CHECK(refused(solver_arrow_setup(&solver, &(solver_arrow_data){.c = c}, NULL), "P is missing"));
    CHECK(refused(solver_arrow_setup(&solver, NULL, NULL), "data is NULL"));
    CHECK(refused(solver_arrow_solve(NULL, NULL, &result), "solver is NULL"));
    solver_arrow_free(NULL);

    if (solver_arrow_setup(&solver, &data, NULL)) return 1;
    CHECK(refused(solver_arrow_update(solver, &(solver_arrow_data){.c = broken}), "c[1] is NaN"));
    CHECK(refused(solver_arrow_update(solver, &(solver_arrow_data){.A = &hollow}), "A.index"));
    CHECK(refused(solver_arrow_update(solver, &(solver_arrow_data){.h_u = c}), "without G"));
    CHECK(refused(solver_arrow_solve(solver, &(solver_arrow_point){.y = c}, &result), ".x is"));
    CHECK(!solver_arrow_solve(solver, &(solver_arrow_point){.x = ones}, &result));
    CHECK(result.status == SOLVER_ARROW_SOLVED && !result.certificate.y);
    CHECK(near(result.point.x, 1, 0) && near(result.point.z_box, 0, -1));
    CHECK(fabs(result.objective + 2.5) < 1e-6);
    solver_arrow_effort effort;
    CHECK(refused(solver_arrow_last_effort(solver, NULL), "effort is NULL"));
    CHECK(!solver_arrow_last_effort(solver, &effort));
    CHECK(strcmp(effort.attempt, "warm_start") == 0 && strcmp(effort.route, "full") == 0);
    CHECK(effort.pivots == 1 && effort.work == 1);

    const double limits[] = {0.25, 2};
    CHECK(!solver_arrow_update(solver, &(solver_arrow_data){.G = &identity, .h_u = limits}));
    CHECK(!solver_arrow_solve(solver, NULL, &result));
    CHECK(near(result.point.x, 0.25, 0.75) && near(result.point.z, 2.5, 0));

    CHECK(!solver_arrow_update(solver, &(solver_arrow_data){.b = c}));
    CHECK(!solver_arrow_solve(solver, &result.point, &result));
    CHECK(strcmp(solver_arrow_status_name(result.status), "primal_infeasible") == 0);
    CHECK(result.certificate.y && result.certificate.y[0] > 0);
    solver_arrow_free(solver);
    return failures != 0;
}
