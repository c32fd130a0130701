/* One zone's answer to the price of capacity: problem (21), with its users' problem (22) inside. */
#ifndef ZA_ZONE_H
#define ZA_ZONE_H

#include "users.h"

typedef struct {
    za_demand share; /* the least share that is best at the price */
    /* The zone's own price lies between these two, which differ only where its users' demand
     * jumps across the share. `price` is NaN while it has not been worked out. */
    double price, cheaper;
    double least, most; /* the users' demand at those two prices */
    double drift;       /* what the zone's price gains per unit of the price of capacity */
} za_answer;

/* `guess` is a start for the zone's price, or NaN. Unless `priced`, only the share is certain to be
 * worked out. */
za_answer za_zone_answer(const za_problem *problem, const za_view *view, int64_t k, double price,
                         double guess, int priced);

/* The offer with which the zone's users take up `share`. */
ZA_INLINE za_offer za_offer_for(const za_answer *answer, double share) {
    za_offer offer = {answer->price, answer->cheaper, 0, NULL, NULL};
    if (answer->most > answer->least)
        offer.part = za_clip((share - answer->least) / (answer->most - answer->least), 0, 1);
    return offer;
}

/* Whether `limit` leaves nothing above `floor`, rounding aside. */
ZA_INLINE int za_no_room(double limit, double floor) { return limit - floor <= 8 * ZA_EPS * limit; }

#endif
