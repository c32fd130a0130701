/* All the zones of a problem, asked together: the upper level's view of them. */
#ifndef ZA_MARKET_H
#define ZA_MARKET_H

#include "zone.h"

/* Sums over one batch of zones. */
typedef struct {
    za_demand_sum demand;
    za_sum income, cost, used;
    double slack, size, trade, overflow;
} za_batch;

/* The scratch space of one solve. */
typedef struct {
    const za_problem *problem;
    za_team team;
    za_batch *batch;
    za_answer *answer;     /* per zone: its last answer; NULL until za_market_remember */
    double *ceiling;       /* per zone: the most that is best for it in a tie */
    const double *guesses; /* per zone: a start for its price, or NULL */
    double price;          /* what the last answers answer; NaN before the first */
    int thin;
} za_market;

za_status za_market_open(za_market *market, const za_problem *problem, const za_control *control);

/* Makes room for the zones' answers, which every function below needs. */
za_status za_market_remember(za_market *market);

void za_market_close(za_market *market);

/* Calls `visit` on every zone, a batch at a time and in parallel, with the batches' sums zeroed. */
typedef void (*za_visit)(za_market *, const za_view *, int64_t k, za_batch *, void *context);
void za_market_visit(za_market *market, za_visit visit, void *context);

/* The least total share that the zones want at a price: the slope of the dual function (10). */
za_demand za_market_demand(za_market *market, double price);

/* Fixes the prices. Where `cheaper` < `price`, the zones may take anything between their answers to
 * the two, and za_market_split says how much they do take. */
void za_market_fix(za_market *market, double cheaper, double price);

/* How a tie is shared: every tied user gets the fraction `part` of its room, as far as its zone's
 * bounds allow. `spill` does the same, after that, for shares that no user wants. */
typedef struct {
    double part, spill;
} za_split;

double za_market_share(const za_market *market, int64_t k, za_split split);

/* The total share under a split. Its slope is per unit that `part` rises. */
za_demand za_market_split(const za_market *market, za_split split);

/* Whether no finite price would hold every zone to the least that it can take. */
int za_market_is_insatiable(const za_market *market);

#endif
