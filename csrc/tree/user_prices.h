/* The least prices at which a zone's users want no more than they have. */
#ifndef ZA_USER_PRICES_H
#define ZA_USER_PRICES_H

#include "tree/optimum.h"

/* How near an amount must be to a bound or a break to count as being there. A part of a sum carries the
 * rounding of the whole, which may be thousands of times as large.  Counting it so adds at most this fraction
 * to the gap. */
ZA_INLINE double za_kink_tolerance(double amount, double minimum) {
    return amount > minimum ? 1e-12 * (amount - minimum) + ZA_SUM_ROUNDING * amount : 0;
}

/* The least price of zone k with which some price of airtime proves its users' amounts. */
double za_least_zone_price(const za_view *view, int64_t k, const za_optimum *optimum);

/* The least price of airtime that proves them if the zone's price becomes y, which is no less than that. */
double za_least_airtime_price(const za_view *view, int64_t k, const za_optimum *optimum, double y);

#endif
