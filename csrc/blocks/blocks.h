/* The exact optimum in whole blocks, for sorted users without airtime. */
#ifndef ZA_BLOCKS_H
#define ZA_BLOCKS_H

#include "model.h"

/* With `is_counted`, the allocation and the shares are left as numbers of blocks, for the caller to see
 * to: a row is split and has its users' mean, or a row of nobody has an upper bound that is unknown here. */
typedef struct {
    int is_counted;
    int is_tied; /* there may be other optima */
} za_blocks_report;

/* `start` is any point; the nearer to the continuous optimum, the less work. With `hurry`, it is
 * only made whole and feasible. ZA_INFEASIBLE means that the problem cannot be stated in whole blocks. */
za_code za_solve_blocks(const za_problem *problem, double block, const za_solution *start, int hurry,
                        const za_control *control, za_solution *out, za_blocks_report *report);

/* Certifies the feasible numbers of blocks in `point` at its prices, which are per unit. */
za_code za_audit_blocks(const za_problem *problem, double block, const za_control *control,
                        za_solution *point);

#endif
