/* The one root finder: the least price at which a falling excess is no longer positive.
 *
 * The caller evaluates the excess at `next` and tells the search, until the search says that it has
 * ended. It ends either at one price (lo and hi are the same probe), or on a jump, with lo and hi
 * a rounding error apart. */
#ifndef ZA_SEARCH_H
#define ZA_SEARCH_H

#include "model.h"

typedef struct {
    double price;
    za_demand excess;
} za_probe;

/* Invariant: the excess is positive at lo and is not at hi. Until a probe is known on either side,
 * lo.price is -inf and hi.price is inf. */
typedef struct {
    za_probe lo, hi;
    double next;
    int64_t steps;
    double least;      /* the lowest price allowed */
    double stride;     /* the relative length of the next blind step */
    double nudge;      /* the relative length of the shortest step */
    double resolution; /* the relative width of a bracket at which the search ends */
    double best;       /* the smallest size of excess so far */
    int stalls;        /* steps since `best` fell enough */
    int run;           /* how many probes in a row fell on one side: above 0 for lo, below 0 for hi */
} za_search;

/* `spread` is how far off `guess` may be, as a fraction of it. */
void za_search_start(za_search *search, double least, double guess, double spread);

/* Takes a probe, at any price, and returns 1 if the search has ended. An excess within `tolerance`
 * counts as zero. The probe's jumps only speed the search up: wrong ones do no harm. */
int za_search_tell(za_search *search, double price, za_demand excess, double tolerance);

/* The tolerance for meeting `limit` with amounts that cannot go below `floor`. */
ZA_INLINE double za_tolerance(double relative, double limit, double floor) {
    return za_max(relative * (limit - floor), 2 * ZA_EPS * limit);
}

/* Rounding can leave a slope at the dear end of a flat stretch, where the search would take it for
 * the start. So before it ends there, the amount must be seen to rise at this lower price. */
ZA_INLINE double za_price_to_confirm(double price, double slope, double tolerance) {
    return price - za_clip(1e4 * tolerance / slope, 1e-9 * price, 1e-5 * price);
}

/* A slope that is too slight to show cannot be confirmed: any rise would come from beyond a kink. */
ZA_INLINE double za_confirming_rise(double price, double slope, double tolerance) {
    double rise = slope * (price - za_price_to_confirm(price, slope, tolerance));
    return rise < tolerance ? ZA_INF : za_max(1e-3 * rise, tolerance);
}

ZA_INLINE int za_needs_confirming(double price, double excess, double slope, double tolerance) {
    return price > 0 && slope > 0 && fabs(excess) <= tolerance;
}

/* Jumps this close, relative to the price, are one tie. It covers the rounding of fee - rate in
 * different zones or units, and adds at most as much to the gap. */
#define ZA_TIE 1e-13

#define ZA_ZONE_ACCURACY 1e-14
#define ZA_TOTAL_ACCURACY 3e-14 /* above the zones', whose errors add up in it */

#endif
