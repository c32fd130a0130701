/* One zone's response to the price of capacity: problem (21), with its users' problem (22) inside. */
#ifndef ZA_ZONE_H
#define ZA_ZONE_H

#include "demand/inverse.h"

typedef struct {
    za_demand share;  /* the least share that is best at the price */
    za_bracket users; /* the zone's own price, which is NaN while it has not been worked out */
    double drift;     /* what the zone's price gains per unit of the price of capacity */
} za_zone_response;

/* `guess` is a start for the zone's price, or NaN. Unless `priced`, only the share is certain to be
 * worked out. */
za_zone_response za_solve_zone(const za_problem *problem, const za_view *view, int64_t k, double price,
                               double guess, int priced);

#endif
