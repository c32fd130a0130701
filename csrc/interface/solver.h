/* What every solver is: a function from a problem to a certified point. */
#ifndef ZA_SOLVER_H
#define ZA_SOLVER_H

#include "base/model.h"

/* All zeros are the defaults. */
typedef struct {
    /* A point to start from, or NULL. The continuous solvers read its prices, of which `zone_price` may be
     * NULL. The one for whole blocks needs a start, and reads its amounts. */
    const za_solution *start;
    int has_same_users; /* the start is an optimum for these very users, with its `zone_price` and `used` */
    double block;       /* above 0: the size of a whole block */
    int is_out_of_time; /* only make the start whole and feasible */
    const za_control *control;
} za_options;

/* The problem is prepared and feasible, and its capacity is finite. On ZA_DONE and ZA_STOPPED, `out` is
 * feasible and has its certificate. Whether it is optimal is not for the solver to say, but for za_judge. */
typedef za_code za_solver(const za_problem *problem, const za_options *options, za_solution *out);

#endif
