/* Piecewise-linear functions, for tiered fees and costs alike. */
#ifndef ZA_TIERS_H
#define ZA_TIERS_H

#include "base/numeric.h"

#define ZA_FEW_TIERS 8 /* up to this many, looking at each is quicker than searching */

/* There are `count` slopes and count - 1 breaks per row. A stride of 0 shares
 * one row among all. */
typedef struct {
    int64_t count;
    const double *breaks, *slopes;
    int64_t breaks_stride, slopes_stride;
} za_tiers;

ZA_INLINE const double *za_breaks(const za_tiers *t, int64_t j) { return t->breaks + j * t->breaks_stride; }

ZA_INLINE const double *za_slopes(const za_tiers *t, int64_t j) { return t->slopes + j * t->slopes_stride; }

static inline double za_tiers_value(const za_tiers *t, int64_t j, double x) {
    const double *breaks = za_breaks(t, j), *slopes = za_slopes(t, j);
    double value = 0, from = 0;
    int64_t i;
    for (i = 0; i < t->count - 1 && breaks[i] < x; i++) {
        value += slopes[i] * (breaks[i] - from);
        from = breaks[i];
    }
    return value + slopes[i] * (x - from);
}

/* The slope just above x. */
static inline double za_tiers_slope(const za_tiers *t, int64_t j, double x) {
    const double *breaks = za_breaks(t, j);
    int64_t i = 0;
    while (i < t->count - 1 && breaks[i] <= x) i++;
    return za_slopes(t, j)[i];
}

/* How many tiers are worth taking at a price: `sign` is 1 for a buyer, and -1 for a seller. */
ZA_INLINE int64_t za_tiers_taken(const za_tiers *t, int64_t j, int sign, double price) {
    int64_t taken = 0, end = t->count;
    while (taken < end) {
        int64_t middle = (taken + end) / 2;
        if (sign * za_slopes(t, j)[middle] > sign * price) taken = middle + 1;
        else end = middle;
    }
    return taken;
}

ZA_INLINE double za_tier_start(const za_tiers *t, int64_t j, int64_t i) {
    return i == 0 ? 0 : i == t->count ? ZA_INF : za_breaks(t, j)[i - 1];
}

#endif
