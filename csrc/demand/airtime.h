/* A zone's second constraint: its users' airtime. A user pays y + mu / link_rate for a unit, and at any y
 * the price mu of airtime is one more falling equation, so the zone's demand still falls as y rises. */
#ifndef ZA_AIRTIME_H
#define ZA_AIRTIME_H

#include "demand/users.h"

/* What zone k's users' minimums take. */
double za_airtime_floor(const za_users *users, int64_t k);

/* Zone k's airtime, raised to what its minimums take where those fit only up to rounding. */
ZA_INLINE double za_airtime_limit(const za_view *view, int64_t k) {
    return za_max(ZA_AT(*view->airtime, k), view->users->airtime_floor[k]);
}

/* As za_zone_demand and za_zone_serve, with the least price of airtime at which the users fit. */
za_demand za_airtime_demand(const za_view *view, int64_t k, double y);
za_totals za_airtime_serve(const za_view *view, int64_t k, const za_offer *offer, double *allocation);

/* A quicker za_airtime_demand for fees without jumps. It ends on a Newton step that changes the users' prices
 * by at most the fraction `doubt`, and writes back by how much it did. The error is about the square of that.
 */
za_demand za_airtime_estimate(const za_view *view, int64_t k, double y, double *doubt);

#endif
