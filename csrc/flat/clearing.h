/* The upper level: finds the price of capacity, and shares out a tie at it.
 *
 * It only asks questions and hears totals, so the same code drives one machine's zones and regions
 * that keep their own data. The caller answers `question` through za_clearing_tell until the
 * question is ZA_SERVE. */
#ifndef ZA_CLEARING_H
#define ZA_CLEARING_H

#include "base/search.h"
#include "interface/responder.h"

/* How far a zone's own search may misplace a jump: it ends on a bracket of 2 ulps, from either side, and
 * adding the zone's rate rounds as much again. */
#define ZA_JUMP_NOISE (8 * ZA_EPS)

typedef enum {
    ZA_ASK_DEMAND, /* the least total share at `price` */
    ZA_ASK_TIE,    /* the total share under `tie`, with the prices fixed at `low_price` and `price` */
    ZA_SERVE       /* nothing more: serve the users at `low_price` and `price`, under `tie` */
} za_question;

typedef struct {
    za_question question;
    double low_price, price;
    za_tie tie;
    za_search search;
    double limit, tolerance;
    double whole; /* the total share at a tie_fraction of 1, once known */
} za_clearing;

/* `bottom` is the least total share, and at most `limit`. `spread` is as in za_search_start. */
void za_clearing_start(za_clearing *clearing, double limit, double bottom, double guess, double spread);

/* Answers the question. While that is ZA_ASK_DEMAND, `price` may be set to any other first. */
void za_clearing_tell(za_clearing *clearing, za_demand total);

/* Ends the search for the price early. The rest of the questions lead to a feasible point between
 * the nearest prices tried on either side; `price` is inf if none was high enough. */
void za_clearing_cut_short(za_clearing *clearing);

#endif
