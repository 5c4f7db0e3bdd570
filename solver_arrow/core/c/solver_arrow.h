/* The solver for C:
 *
 *     minimise 1/2 x'Px + c'x   subject to   Ax = b,   h_l <= Gx <= h_u,   x_l <= x <= x_u
 *
 * No exception leaves these functions. Solvers are independent of each other, and one solver
 * serves one thread at a time.
 */
#ifndef SOLVER_ARROW_H
#define SOLVER_ARROW_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct solver_arrow_solver solver_arrow_solver;

/* Compressed sparse columns: column j holds the entries start[j] to start[j + 1]. */
typedef struct {
    int32_t rows, cols;
    const int32_t* start;
    const int32_t* index;
    const double* value;
} solver_arrow_matrix;

/* NULL is absent at set-up, and unchanged in an update. The matrices give the vectors' lengths. P
 * may be whole or one triangle. A bound of 1e20 or more in size is infinite. All is copied. */
typedef struct {
    const solver_arrow_matrix *P, *A, *G;
    const double *c, *b, *h_l, *h_u, *x_l, *x_u;
} solver_arrow_data;

/* Start from solver_arrow_default_settings(). The meanings are those of the Python settings. */
typedef struct {
    double eps_abs, eps_rel;
    int max_iter;
    double time_limit; /* Seconds for one solve. */
    const char* isa;
    const char* ordering;
    int threads;
    double memory_limit; /* Bytes. */
    int exact_finish, keep_scaling, active_set_first, keep_factor, eliminate_states;
} solver_arrow_settings;

/* Px + c + A'y + G'z + z_box = 0 at a solution. A multiplier is positive at an upper bound. */
typedef struct {
    const double *x, *y, *z, *z_box;
} solver_arrow_point;

typedef enum {
    SOLVER_ARROW_SOLVED,
    SOLVER_ARROW_PRIMAL_INFEASIBLE,
    SOLVER_ARROW_DUAL_INFEASIBLE,
    SOLVER_ARROW_NON_CONVEX,
    SOLVER_ARROW_MAX_ITER,
    SOLVER_ARROW_TIME_LIMIT,
    SOLVER_ARROW_NUMERICAL_ERROR
} solver_arrow_status;

/* The arrays belong to the solver. They last until its next solve, and through updates that keep
 * the sizes. */
typedef struct {
    solver_arrow_status status;
    solver_arrow_point point;
    solver_arrow_point certificate; /* NULL throughout, unless the problem is infeasible. */
    int iterations, factorizations, finished_exactly;
    double objective, primal_residual, dual_residual, duality_gap;
    double solve_time; /* Seconds. */
} solver_arrow_result;

/* How a solve went. The meanings are those of `info` in Python, and the names are static. */
typedef struct {
    const char *route, *attempt;
    int pivots, work;
} solver_arrow_effort;

/* A call that fails has changed nothing, and solver_arrow_last_error() says why. */
typedef enum {
    SOLVER_ARROW_OK,
    SOLVER_ARROW_BAD_INPUT,
    SOLVER_ARROW_OUT_OF_MEMORY, /* The system's, or that of the setting memory_limit. */
    SOLVER_ARROW_INTERNAL_ERROR
} solver_arrow_error;

solver_arrow_settings solver_arrow_default_settings(void);

/* `settings` may be NULL. On failure *solver is NULL. */
solver_arrow_error solver_arrow_setup(solver_arrow_solver** solver, const solver_arrow_data* data,
                                      const solver_arrow_settings* settings);

/* Allocates nothing while the patterns stay, with their stored zeros, and the same variables are
 * fixed and the same rows are equalities or have no bound. */
solver_arrow_error solver_arrow_update(solver_arrow_solver* solver, const solver_arrow_data* data);

/* Allocates nothing. `warm_start` may be NULL, may leave out its multipliers, and may be the point
 * of the last result. SOLVER_ARROW_OK means that there is a result: look at its status. */
solver_arrow_error solver_arrow_solve(solver_arrow_solver* solver,
                                      const solver_arrow_point* warm_start,
                                      solver_arrow_result* result);

/* Of the solver's last solve. */
solver_arrow_error solver_arrow_last_effort(const solver_arrow_solver* solver,
                                            solver_arrow_effort* effort);

/* Accepts NULL. */
void solver_arrow_free(solver_arrow_solver* solver);

/* The message of this thread's last failed call. */
const char* solver_arrow_last_error(void);

const char* solver_arrow_status_name(solver_arrow_status status);

#ifdef __cplusplus
}
#endif

#endif
