/* Solves a tree whose demands and costs are polylines, in one sweep up and one down.
 *
 * Going up, each zone's curve of share against its parent's price is made from its own users' curve and
 * its children's. Going down, each zone reads its price and share off that curve. The curves are thinned
 * away from the last prices, so a sweep takes linear time at any depth, and is exact once those stand. */
#ifndef ZA_SWEEP_H
#define ZA_SWEEP_H

#include "tree/curve.h"

#define ZA_OWN_VERTICES 24
#define ZA_KNOTS 8

/* A share below this counts as none. A nearly linear power gains much of its slope on the way there. */
#define ZA_NO_SHARE 1e-295

/* Prices this near, relative to their size, are the same but for the rounding of a sweep, which adds a rate
 * and interpolates on the way up and again on the way down. */
#define ZA_PRICE_NOISE (16 * ZA_EPS)

ZA_INLINE double za_noise_of(double price) { return ZA_PRICE_NOISE * fabs(price) + DBL_MIN * ZA_EPS; }

typedef struct {
    double price, share;
    double own; /* what its own users take of the share */
} za_flow;

typedef struct {
    const za_vertex *at;
    int64_t count;
} za_polyline;

typedef struct {
    const za_problem *problem;
    const void *context;
    /* The curve of zone k's own users, from the least price on. It may be written to `room`. */
    za_polyline (*demand)(const void *context, int64_t k, za_vertex room[ZA_OWN_VERTICES]);
    /* The bounds and the marginal cost of zone k. Its breaks may be written to `knots`. */
    za_steps (*cost)(const void *context, int64_t k, double knots[ZA_KNOTS]);
    double least_price;
    double ratio;    /* as in za_thin_curve */
    za_flow *flow;   /* per zone, and last for the capacity */
    za_curve *curve; /* the same */
    za_vertices *vertices;
} za_sweep;

/* The top zones take the least that they want at `price`, and no more than `limit`. Returns whether
 * every share is what its zone's users and children take; if not, thinning has yet to catch up. */
int za_run_sweep(const za_sweep *sweep, double price, double limit);

/* The same for the problem itself: at a given price of capacity, or within the capacity if that is NaN. */
ZA_INLINE int za_run_sweep_at(const za_sweep *sweep, double price) {
    return price >= 0 ? za_run_sweep(sweep, za_min(price, ZA_VAST), ZA_VAST)
                      : za_run_sweep(sweep, 0, sweep->problem->limit);
}

/* The amount, with the slope and the nearest jumps that a curve has at a price. */
za_demand za_demand_on(const za_vertex *curve, int64_t count, double price, double amount);

#endif
