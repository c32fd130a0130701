/* A tree with linear or tiered fees and airtime, as one without airtime. The steps in which each zone is best
 * filled (see filling.h) stand in for its users, as users with linear fees. That tree has fewer variables and
 * half the limits, and the sweeps can solve it. */
#ifndef ZA_FOLDED_H
#define ZA_FOLDED_H

#include "tree/optimum.h"

typedef struct {
    za_problem problem;
    za_users users;
    za_group group;
    double *columns;
    double constants[2][ZA_LANES];
} za_folded;

/* Gives ZA_OUT_OF_STEPS if a zone has too many different prices and link rates, or the zones take far more
 * steps than usual. It must be freed, also if this failed. */
za_code za_fold(za_workspace *work, za_folded *folded);
void za_folded_free(za_folded *folded);

/* `optimum` has the shares, the prices and the totals of a point of the folded tree. This writes the rest. */
void za_unfold(za_workspace *work, const za_optimum *optimum);

#endif
