/* The exact optimum in whole blocks, for sorted users without airtime. */
#ifndef ZA_BLOCKS_H
#define ZA_BLOCKS_H

#include "interface/solver.h"

/* The start is any point; the nearer to the continuous optimum, the less work. ZA_INFEASIBLE means that the
 * problem cannot be stated in whole blocks.
 *
 * If the result `is_counted`, its allocation and shares are left as numbers of blocks, for the caller to
 * finish. That happens if a row is split, and so has its users' mean, or if a row with a count of 0 has a
 * minimum between two blocks, as its upper bound is not known here. */
za_solver za_solve_blocks;

/* Certifies the feasible numbers of blocks in `point` at its prices, which are per unit. */
za_code za_audit_blocks(const za_problem *problem, double block, const za_control *control,
                        za_solution *point);

#endif
