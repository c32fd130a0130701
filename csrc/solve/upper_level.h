/* All the zones of a problem, asked together: the upper level's view of them. */
#ifndef ZA_UPPER_LEVEL_H
#define ZA_UPPER_LEVEL_H

#include "solve/zone.h"

/* Sums over one batch of zones. */
typedef struct {
    za_demand_sum demand;
    za_sum income, cost, used;
    double abs_gap, size, trade, violation, zone_gap;
    int64_t misses; /* of the models of a tree */
} za_batch;

typedef struct za_tree za_tree;

/* The scratch space of one solve. */
typedef struct {
    const za_problem *problem;
    za_parallel parallel;
    za_batch *batch;
    za_zone_response *zone;  /* per zone: its last response; NULL until za_level_remember */
    double *ceiling;         /* per zone: the most that is best for it in a tie */
    za_tree *tree;           /* in place of those two, if some zone has a parent */
    double *airtime_price;   /* as in za_view */
    za_windows *windows;     /* the same */
    za_airtime_trend *trend; /* the same */
    const double *guesses;   /* per zone: a start for its price, or NULL */
    double price;            /* what the last responses are to; NaN before the first */
    int subsample;
} za_level;

za_code za_level_init(za_level *level, const za_problem *problem, const za_control *control);

/* Makes room for the zones' responses, which every function below needs. */
za_code za_level_remember(za_level *level);

void za_level_free(za_level *level);

/* Whether a function below ran out of memory, so that its answer means nothing. */
int za_level_has_failed(const za_level *level);

/* Reports an iteration to the caller. */
int za_is_told_to_stop(const za_level *level, int64_t iterations, double price);

ZA_INLINE za_view za_view_of(const za_level *level, za_parallel *parallel) {
    const za_problem *p = level->problem;
    za_view view = {p->users,    p->user_cap,          parallel,       level->subsample,
                    &p->airtime, level->airtime_price, level->windows, level->trend};
    return view;
}

/* Calls `visit` on every zone, a batch at a time and in parallel, with the batches' sums zeroed. */
typedef void (*za_visit)(za_level *, const za_view *, int64_t k, za_batch *, void *context);
void za_level_visit(za_level *level, za_visit visit, void *context);

/* The least total share that the zones want at a price: the slope of the dual function (10). */
za_demand za_level_demand(za_level *level, double price);

/* The slope that the last demand came with, or 0 if the demand is in fact flat just below its price.
 * It stops as soon as some zones confirm the slope. */
double za_level_confirmed_slope(za_level *level, double slope);

/* Fixes the prices. Where `low_price` < `price`, the zones may take anything between their responses to
 * the two, and za_level_tie says how much they do take. */
void za_level_fix(za_level *level, double low_price, double price);

/* How a tie is shared: every tied user gets `tie_fraction` of its room, as far as its zone's
 * bounds allow. `unused_fraction` does the same, after that, for shares that no user wants. */
typedef struct {
    double tie_fraction, unused_fraction;
} za_tie;

double za_level_share(const za_level *level, int64_t k, za_tie tie);

/* The total share in a tie. Its slope is per unit that `tie_fraction` rises. */
za_demand za_level_tie(za_level *level, za_tie tie);

/* Whether no finite price would hold every zone to the least that it can take. */
int za_level_is_insatiable(const za_level *level);

#endif
