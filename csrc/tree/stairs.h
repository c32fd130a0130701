/* The fast path for a tree that is a linear programme: linear or tiered fees and costs, and no airtime. Each
 * zone's demand is then a staircase, which is drawn once, and sweeps over the staircases end on the exact
 * optimum. */
#ifndef ZA_STAIRS_H
#define ZA_STAIRS_H

#include "tree/sweeps.h"

int za_has_only_stairs(const za_problem *problem);

/* As za_sweeps_solve, for such a tree. */
za_code za_solve_stairs(za_sweeps *t, double given_price, int64_t *iterations);

#endif
