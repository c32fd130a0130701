/* The general method: Newton steps on all prices at once, whose number hardly depends on the shape or on
 * ties. */
#ifndef ZA_GENERAL_H
#define ZA_GENERAL_H

#include "demand/workspace.h"

/* The problem must have a `forest`. Writes an optimum with its prices. It is any optimum: ties are not
 * shared by the tie rule, and the prices need not be the least. Nor is it certified.
 *
 * `given_price` is that of capacity, which then sets no limit; or NaN. The steps are added to `iterations`
 * and reported, unless that is NULL. On ZA_STOPPED and ZA_OUT_OF_STEPS, the point is within its bounds, but
 * its sums may pass their limits. */
za_code za_general_optimum(za_workspace *work, double given_price, int64_t *iterations, za_solution *out);

#endif
