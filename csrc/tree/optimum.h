/* Any optimum of a tree, as any method finds it: before ties are shared and the prices are lowered. */
#ifndef ZA_OPTIMUM_H
#define ZA_OPTIMUM_H

#include "demand/workspace.h"

typedef struct {
    za_solution *point; /* with its prices of airtime. A zone without room has the price inf */
    /* Per zone: what its users take, and their airtime. The rest is as serving them gave it; but `income` is
     * NaN where they were not served at the point's prices, and so have to be audited. */
    za_totals *totals;
} za_optimum;

/* Sums what zone k's users take in the optimum's allocation, and marks them for an audit. */
static inline void za_recount(const za_optimum *optimum, const za_view *view, int64_t k) {
    optimum->totals[k] = za_zone_load(view->users, k, optimum->point->allocation),
    optimum->totals[k].income = NAN;
}

ZA_INLINE double za_airtime_price_in(const za_solution *point, const za_view *view, int64_t k) {
    return view->airtime_price ? point->airtime_price[k] : 0;
}

#endif
