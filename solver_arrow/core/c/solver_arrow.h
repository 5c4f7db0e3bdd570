/** The C interface for a QP given as sparse matrices:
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

/** A solver, which `solver_arrow_setup` creates and `solver_arrow_free` destroys. */
typedef struct solver_arrow_solver solver_arrow_solver;

/** A matrix in compressed sparse columns (CSC). Column j holds the entries from start[j] up to
 * start[j + 1], and `index` gives the row of each. */
typedef struct {
    int32_t rows, cols;
    const int32_t* start;
    const int32_t* index;
    const double* value;
} solver_arrow_matrix;

/** The data of a QP, which the solver copies. A NULL pointer means that the part is absent at
 * set-up, and unchanged in an update. The vectors' lengths follow from the matrices. P may be whole
 * or one triangle. A bound whose magnitude is 1e20 or more is infinite. */
typedef struct {
    const solver_arrow_matrix *P, *A, *G;
    const double *c, *b, *h_l, *h_u, *x_l, *x_u;
} solver_arrow_data;

/** Start from `solver_arrow_default_settings`. Each field means what the Python setting of the same
 * name means. */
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

/** A primal and dual point. At a solution, Px + c + A'y + G'z + z_box = 0. A multiplier is positive
 * at an upper bound and negative at a lower one. */
typedef struct {
    const double *x, *y, *z, *z_box;
} solver_arrow_point;

/** How a solve ended. The meanings are those of the Python statuses. */
typedef enum {
    SOLVER_ARROW_SOLVED,
    SOLVER_ARROW_PRIMAL_INFEASIBLE,
    SOLVER_ARROW_DUAL_INFEASIBLE,
    SOLVER_ARROW_NON_CONVEX,
    SOLVER_ARROW_MAX_ITER,
    SOLVER_ARROW_TIME_LIMIT,
    SOLVER_ARROW_NUMERICAL_ERROR
} solver_arrow_status;

/** The result of a solve. Its arrays belong to the solver. They stay valid until its next solve,
 * and through updates that keep the sizes. */
typedef struct {
    solver_arrow_status status;
    solver_arrow_point point;
    solver_arrow_point certificate; /* NULL throughout, unless the problem is infeasible. */
    int iterations, factorizations, finished_exactly;
    double objective, primal_residual, dual_residual, duality_gap;
    double solve_time; /* Seconds. */
} solver_arrow_result;

/** The work that a solve did. Each field means what it does in Python's `info`, and the strings are
 * static. */
typedef struct {
    const char *route, *attempt;
    int pivots, work;
} solver_arrow_effort;

/** What most functions return. A call that fails has changed nothing, and `solver_arrow_last_error`
 * says why it failed. */
typedef enum {
    SOLVER_ARROW_OK,
    SOLVER_ARROW_BAD_INPUT,
    SOLVER_ARROW_OUT_OF_MEMORY, /* The system's, or that of the setting memory_limit. */
    SOLVER_ARROW_INTERNAL_ERROR
} solver_arrow_error;

/** Returns the default settings. */
solver_arrow_settings solver_arrow_default_settings(void);

/** Creates a solver, and allocates all the memory that it needs. `settings` may be NULL for the
 * defaults. On failure, the solver's pointer is set to NULL. */
solver_arrow_error solver_arrow_setup(solver_arrow_solver** solver, const solver_arrow_data* data,
                                      const solver_arrow_settings* settings);

/** Replaces the parts of the data that are not NULL. It allocates nothing as long as the sparsity
 * patterns stay (stored zeros included), the same variables are fixed, and the same rows are
 * equalities or have no bound. */
solver_arrow_error solver_arrow_update(solver_arrow_solver* solver, const solver_arrow_data* data);

/** Solves the QP without allocating. `warm_start` may be NULL for a cold start, may leave out its
 * multipliers, and may be the point of the last result. SOLVER_ARROW_OK only means that there is a
 * result, so check its status. */
solver_arrow_error solver_arrow_solve(solver_arrow_solver* solver,
                                      const solver_arrow_point* warm_start,
                                      solver_arrow_result* result);

/** Reports the work of the solver's last solve. */
solver_arrow_error solver_arrow_last_effort(const solver_arrow_solver* solver,
                                            solver_arrow_effort* effort);

/** Destroys a solver. It accepts NULL. */
void solver_arrow_free(solver_arrow_solver* solver);

/** Returns the message of this thread's last failed call. */
const char* solver_arrow_last_error(void);

/** Returns the name of a status, such as "solved". */
const char* solver_arrow_status_name(solver_arrow_status status);

#ifdef __cplusplus
}
#endif

#endif
