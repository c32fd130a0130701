/* The one root finder: the least price at which a falling excess is no longer positive.
 *
 * The caller evaluates the excess at `next` and tells the search, until the search says that it has
 * ended. It ends either at one price (lo and hi are the same probe), or on a jump, with lo and hi
 * a rounding error apart. */
#ifndef ZA_SEARCH_H
#define ZA_SEARCH_H

#include "base/model.h"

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

/* How much more is wanted at a lower price than at the price in question. The function may stop counting
 * once it has found `enough`. */
typedef double (*za_rise)(void *context, double lower_price, double enough);

/* Returns `slope` if the amount is seen to rise just below `price`, and otherwise 0.
 *
 * A search ends on any zero of the excess that has a slope, as that zero is then the only one. But where the
 * excess is zero over a whole interval of prices, rounding can leave a slope at the interval's upper end,
 * although the least price is at its lower end. So a slope is confirmed before a search ends on it. */
double za_confirmed_slope(double price, double slope, double tolerance, za_rise rise, void *context);

/* Whether a search would end on this probe because of its slope. */
ZA_INLINE int za_ends_on_slope(double price, za_demand excess, double tolerance) {
    return price > 0 && excess.slope > 0 && fabs(excess.amount) <= tolerance;
}

#endif
