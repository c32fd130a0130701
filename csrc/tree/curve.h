/* Demand curves as polylines, and the two ways in which a tree combines them. */
#ifndef ZA_CURVE_H
#define ZA_CURVE_H

#include "families/costs.h"

#define ZA_VAST 1e300 /* the largest price or amount on a curve, so that sums and differences stay finite */

/* Along a curve the price never falls and the amount never rises; past its end the amount stays.
 * Where a zone answers its parent's price, `own_price` is the zone's price at that point. */
typedef struct {
    double price, amount, own_price;
} za_vertex;

/* The vertices of all curves. New ones go at the end, which callers move back to free them. */
typedef struct {
    za_vertex *at;
    int64_t end, room;
    int failed; /* to get memory; the curves then mean nothing, but are safe to read */
} za_vertices;

typedef struct {
    int64_t first, count;
    int ends_free; /* past its end a zone's price rises with its parent's, as it is not at its lower bound */
} za_curve;

/* The two ends of a curve's points at one price, which differ where it jumps. */
typedef struct {
    za_vertex most, least;
} za_span;

/* Room for `count` vertices at the end, or NULL. */
za_vertex *za_reserve(za_vertices *all, int64_t count);

/* Claims the vertices that were written there, and moves them down to `first`. */
za_curve za_keep(za_vertices *all, int64_t count, int64_t first);

za_span za_curve_at(const za_vertex *curve, int64_t count, double price);

/* The least own price at which a zone takes an amount. */
double za_own_price_for(const za_vertex *curve, int64_t count, double amount);

ZA_INLINE za_vertex za_past_end(za_vertex end, double price, int ends_free) {
    if (ends_free) end.own_price += price - end.price;
    end.price = price;
    return end;
}

/* The sum of two demands at each price. It replaces all vertices from `first` on. */
za_curve za_add_curves(za_vertices *all, za_curve a, za_curve b, int64_t first);

/* Drops vertices of the last curve so that no chord's far end is over `ratio` times as far from the
 * point at `price` as its near end. The error then shrinks with the distance from that price. */
za_curve za_thin_curve(za_vertices *all, za_curve curve, double price, double ratio);

/* What a zone takes at each price of its parent, if the last curve is the demand within it: its share
 * keeps to the steps' bounds, and its price exceeds its parent's by the marginal cost. Steps without
 * rates are knots on the strictly convex cost of zone k. It replaces the last curve. */
za_curve za_pass_up(za_vertices *all, za_curve within, za_steps steps, const za_problem *problem, int64_t k);

#endif
