/* The accuracies that the solvers share. Each is a fraction of the quantity that it is applied to, so
 * that no answer depends on the units. */
#ifndef ZA_ACCURACY_H
#define ZA_ACCURACY_H

#include "base/numeric.h"

/* How nearly a zone's users must take its share: some tens of ulps, which their sum may be off by. */
#define ZA_ZONE_ACCURACY 1e-14

/* The same for the capacity. It is above the zones' accuracy, because their errors add up in it. */
#define ZA_TOTAL_ACCURACY 3e-14

/* Jumps this close, relative to the price, are one tie. It covers the rounding of fee - rate in
 * different zones or units, and adds at most as much to the gap. */
#define ZA_TIE 1e-13

/* No sum in a result exceeds its limit by more than this fraction of the limit. */
#define ZA_FEASIBILITY 1e-12

/* Minimums that exceed their limit by no more than this are taken to fit. The other half of
 * ZA_FEASIBILITY is left for the rounding of the solve. */
#define ZA_FIT (ZA_FEASIBILITY / 2)

/* The tolerance for meeting `limit` with amounts that cannot go below `floor`. It is relative to the room
 * between them, but at least the last digit of the sum and that of the limit. */
ZA_INLINE double za_tolerance(double relative, double limit, double floor) {
    return za_max(relative * (limit - floor), 2 * ZA_EPS * limit);
}

#endif
