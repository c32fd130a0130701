/* Brings sums that pass their limits by rounding back within them. That happens where an amount is
 * a small difference of large numbers, so that the last digit of a price moves it by much. */
#ifndef ZA_REPAIR_H
#define ZA_REPAIR_H

#include "certificate/certificate.h"

/* Cuts the shares of a certified point to `limit`, and then each zone's users and children to its airtime and
 * its share, in proportion to what they have above their minimums. If it cut any, it certifies the point
 * anew. */
void za_repair(za_workspace *work, double limit, za_solution *out);

/* The last step of a solve: repairs a certified point, and adds the capacity's term. It returns `code`,
 * unless the workspace has failed. */
za_code za_finish(za_workspace *work, za_code code, za_solution *out);

#endif
