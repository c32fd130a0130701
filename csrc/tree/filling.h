/* The best way to fill one zone within its airtime, where all fees are linear or tiered.
 *
 * The dearest tiers are served first, until the airtime runs out. From then on, more can only be served by
 * moving airtime from a slow link to a faster one. That is the parametric simplex method, with the amount as
 * its parameter. Each of its steps earns one price per unit, and the prices fall. */
#ifndef ZA_FILLING_H
#define ZA_FILLING_H

#include "demand/users.h"

/* A step looks at every bid, so with more than this the general method is quicker. */
#define ZA_MOST_BIDS 128

/* The tiers of a zone's users that have the same price and link rate. Amounts are above the minimums. */
typedef struct {
    double price, airtime; /* per unit */
    double width, amount;
} za_bid;

typedef struct {
    za_bid bid[ZA_MOST_BIDS];
    int bids;
    double airtime; /* that is left */
    int last;       /* the bid that took the last of it, or -1 */

    /* The next step serves `length` more at `price` each, by giving more to one bid and less to another. */
    double price, length;
    int more, less;
    double loss; /* what `less` gives up per unit of the length */
} za_filling;

/* Starts with zone k's users at their minimums. Returns 0 if they make too many bids. */
int za_filling_start(za_filling *filling, const za_view *view, int64_t k);

/* Finds the next step, and returns whether there is one that earns anything. Its length may be 0. */
int za_filling_next(za_filling *filling);

/* Takes that step, for at most `length`. */
void za_filling_step(za_filling *filling, double length);

/* Writes what zone k's users then get, and returns the least price of airtime that proves it at the price y.
 */
double za_filling_serve(const za_filling *filling, const za_view *view, int64_t k, double y,
                        double *allocation);

#endif
