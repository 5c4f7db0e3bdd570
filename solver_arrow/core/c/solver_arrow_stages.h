/** The C interface for a QP given stage by stage. With k = 0, ..., N and du_k = u_k - u_{k-1}:
 *
 *     minimise the sum of   1/2 x'Qx + x'Su + 1/2 u'Ru + q'x + r'u + 1/2 du'R_du du
 *                           + l1's + 1/2 s'diag(l2)s
 *     subject to            x_{k+1} = A x_k + B u_k + d,
 *                           and limits on x, u, the rows Cx + Du, the rates du and the slacks s.
 *
 * Each stage has its own sizes and data. Matrices are dense and column-major, and all data are
 * copied. Passing NULL for an array leaves it as it is. At first all data are zero and all limits
 * are infinite, except that slacks are at least zero. Errors, settings and threads are as in
 * solver_arrow.h: a call that fails has changed nothing. No setter allocates.
 *
 * The plan is the last solution, which is also the next warm start. It is zero at first.
 */
#ifndef SOLVER_ARROW_STAGES_H
#define SOLVER_ARROW_STAGES_H

#include "solver_arrow.h"

#ifdef __cplusplus
extern "C" {
#endif

/** A stage-wise QP with its solver. */
typedef struct solver_arrow_stages solver_arrow_stages;

/** The vectors of a stage. Each entry has a value, two limits and their two multipliers. */
typedef enum {
    SOLVER_ARROW_STATES,
    SOLVER_ARROW_INPUTS,
    SOLVER_ARROW_ROWS,
    SOLVER_ARROW_RATES,
    SOLVER_ARROW_SLACKS
} solver_arrow_part;

/** The slack index of a limit that stays hard. */
enum { SOLVER_ARROW_HARD = -1 };

/** Softens the limits of one entry v to lower - s[lower_slack] <= v <= upper + s[upper_slack].
 * Either limit may stay SOLVER_ARROW_HARD, and any limits of one stage may share a slack. */
typedef struct {
    solver_arrow_part part;
    int32_t index, lower_slack, upper_slack;
} solver_arrow_soft_limit;

/** The sizes and soft limits of a stage, which cannot change later. */
typedef struct {
    int32_t states, inputs, rows, slacks;
    int has_rates; /* Then the stage before, if there is one, must have as many inputs. */
    int32_t soft_count;
    const solver_arrow_soft_limit* soft;
} solver_arrow_stage;

/** Creates a QP. `stages` has horizon + 1 entries. On failure, the QP's pointer is set to NULL. */
solver_arrow_error solver_arrow_stages_create(solver_arrow_stages** qp, int32_t horizon,
                                              const solver_arrow_stage* stages);

/** Destroys a QP. It accepts NULL. */
void solver_arrow_stages_free(solver_arrow_stages* qp);

/* ---- Data ---- */

/** Sets the dynamics that lead from stage k to stage k + 1. */
solver_arrow_error solver_arrow_stages_set_dynamics(solver_arrow_stages* qp, int32_t k,
                                                    const double* A, const double* B,
                                                    const double* d);

/** Sets the cost of stage k. Q and R are whole and symmetric, and S is states by inputs. */
solver_arrow_error solver_arrow_stages_set_cost(solver_arrow_stages* qp, int32_t k, const double* Q,
                                                const double* S, const double* R, const double* q,
                                                const double* r);

/** Sets the weight on the input rates of stage k, which must have `has_rates`. */
solver_arrow_error solver_arrow_stages_set_rate_cost(solver_arrow_stages* qp, int32_t k,
                                                     const double* R_du);

/** Sets the linear and quadratic weight of each slack of stage k. */
solver_arrow_error solver_arrow_stages_set_slack_cost(solver_arrow_stages* qp, int32_t k,
                                                      const double* l1, const double* l2);

/** Sets the matrices of the general constraints Cx + Du of stage k. */
solver_arrow_error solver_arrow_stages_set_rows(solver_arrow_stages* qp, int32_t k, const double* C,
                                                const double* D);

/** Sets the limits of one part of stage k. A magnitude of 1e20 or more is infinite. A lower limit
 * may exceed its upper limit only if they are soft. */
solver_arrow_error solver_arrow_stages_set_limits(solver_arrow_stages* qp, int32_t k,
                                                  solver_arrow_part part, const double* lower,
                                                  const double* upper);

/** Fixes the first state by making x0 both of its limits. u_prev is the input before stage 0, if
 * that stage has rates. */
solver_arrow_error solver_arrow_stages_set_initial(solver_arrow_stages* qp, const double* x0,
                                                   const double* u_prev);

/* ---- Solving ---- */

/** Allocates all the memory that solves need. Call it once the first data are set, and again to
 * change the settings. `settings` may be NULL for the defaults. */
solver_arrow_error solver_arrow_stages_setup(solver_arrow_stages* qp,
                                             const solver_arrow_settings* settings);

/** Solves the QP, starting from the plan if `warm` is not 0, and stores the solution as the plan.
 * The points of the result are those of the stacked QP. It allocates nothing as long as the same
 * limits are equal as at the set-up, and the same rows, rates and soft limits are infinite. */
solver_arrow_error solver_arrow_stages_solve(solver_arrow_stages* qp, int warm,
                                             solver_arrow_result* result);

/** Reports the work of the last solve. */
solver_arrow_error solver_arrow_stages_last_effort(const solver_arrow_stages* qp,
                                                   solver_arrow_effort* effort);

/* ---- The plan ---- */

/** Copies one part of stage k out of the plan. */
solver_arrow_error solver_arrow_stages_get(const solver_arrow_stages* qp, int32_t k,
                                           solver_arrow_part part, double* values);

/** Copies the multipliers of a part's lower and upper limits. Neither is negative. */
solver_arrow_error solver_arrow_stages_get_multipliers(const solver_arrow_stages* qp, int32_t k,
                                                       solver_arrow_part part, double* lower,
                                                       double* upper);

/** Copies the multipliers of A x_k + B u_k + d - x_{k+1} = 0. */
solver_arrow_error solver_arrow_stages_get_costates(const solver_arrow_stages* qp, int32_t k,
                                                    double* y);

/** Replaces states, inputs or slacks in the plan. Rows and rates follow from them. */
solver_arrow_error solver_arrow_stages_guess(solver_arrow_stages* qp, int32_t k,
                                             solver_arrow_part part, const double* values);

/** Replaces multipliers in the plan, which tell a warm start which limits are active. Until a plan
 * has any multipliers, the limits that it touches count as active. */
solver_arrow_error solver_arrow_stages_guess_multipliers(solver_arrow_stages* qp, int32_t k,
                                                         solver_arrow_part part,
                                                         const double* lower, const double* upper);

/** Moves the plan one stage earlier. A part stays if the next stage has it in another size. */
solver_arrow_error solver_arrow_stages_shift(solver_arrow_stages* qp);

/** Prepares the next step of a closed loop. It shifts the plan, unless the unshifted plan predicted
 * the active limits better at the last step. */
solver_arrow_error solver_arrow_stages_advance(solver_arrow_stages* qp);

#ifdef __cplusplus
}
#endif

#endif
