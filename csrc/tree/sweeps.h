/* The fast path for a tree whose zones have many users. No search is nested in another: a pass over the users
 * updates a small model of each zone's demand, a sweep solves the tree on those models, and that repeats.
 * Where a zone has few users, its demand is all kinks, and the models may never settle. */
#ifndef ZA_SWEEPS_H
#define ZA_SWEEPS_H

#include "tree/demand_model.h"
#include "tree/optimum.h"

typedef struct {
    za_demand_model model;
    double last_share, share_step, supply; /* for a strictly convex cost; the last is at the last margin */
    int is_missed;                         /* the last sweep was wrong about its users or its cost */
} za_node;

typedef struct {
    za_workspace *work;
    const za_solution *start; /* with the prices of a similar problem, or NULL */
    /* Per zone, and last for the capacity: */
    za_node *node;
    za_flow *flow;
    za_curve *curve;
    unsigned char *is_full; /* see za_mark_full */
    za_vertices vertices;
    int has_steps; /* the prices have had Newton steps */
} za_sweeps;

/* They take memory at their first solve, and each later one starts where the last ended. */
ZA_INLINE za_sweeps za_no_sweeps(za_workspace *work, const za_solution *start) {
    za_sweeps none = {.work = work, .start = start && start->zone_price ? start : NULL};
    return none;
}

void za_sweeps_free(za_sweeps *t);

/* Gives `flow` its first prices, if it has none, and marks the zones that are full. */
za_code za_sweeps_prepare(za_sweeps *t, double given_price);

/* Takes the steps of tree/newton.h from the present prices. */
za_code za_sweeps_newton(za_sweeps *t, double given_price, int64_t *iterations);

/* Finds every zone's price and share in at most `most` sweeps, or returns ZA_OUT_OF_STEPS. `given_price` and
 * `iterations` are as in za_general_optimum. */
za_code za_sweeps_solve(za_sweeps *t, double given_price, int most, int64_t *iterations);

/* The top zones' demand at a price, read off the last sweep. */
za_demand za_sweeps_demand(const za_sweeps *t, double price);

#endif
