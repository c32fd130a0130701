/* Newton's method on a tree of zones. No search is nested in another: a pass over the users updates a
 * small model of each zone's demand, a sweep solves the tree on those models, and that repeats. */
#ifndef ZA_TREE_H
#define ZA_TREE_H

#include "demand/workspace.h"
#include "tree/demand_model.h"

/* A share below this counts as none. A nearly linear power gains much of its slope on the way there. */
#define ZA_NO_SHARE 1e-295

typedef struct {
    za_demand_model model;
    double last_share, share_step, supply; /* for a strictly convex cost; the last is at the last margin */
    int is_full;                           /* it has no room above its minimums */
    int is_missed;                         /* the last sweep was wrong about its users or its cost */
    /* Once the prices are found: */
    za_flow low;               /* its flow at the lower of two prices of capacity */
    za_offer offer;            /* its two prices, which differ in a tie */
    double least, most;        /* its users' demand at those */
    double lower, upper;       /* the shares that are best there */
    double scale, least_price; /* the share whose rounding it feels; its price if nothing above had one */
    int follows;               /* its price moves with its parent's, as its share is at no bound or break */
    int is_anchored;           /* its price is held, by rates alone, to one that is 0 or given */
    za_totals totals;
} za_node;

typedef struct {
    za_workspace work;
    const double *guesses; /* per zone: a start for its price, or NULL */
    double price;          /* of the capacity, where a question of the price protocol gave it */
    za_node *node;
    za_flow *flow, *tied; /* per zone, and last for the capacity: at the prices, and within a tie */
    za_curve *curve;
    za_vertices vertices;
    int is_started, is_exact;
} za_tree;

/* It must be freed, also if this failed. */
za_code za_tree_init(za_tree *t, const za_problem *problem, const za_control *control);
void za_tree_free(za_tree *t);

/* Makes the next solve start as the first did. The `low` flows stay. */
void za_tree_forget(za_tree *t);

/* Finds every zone's price and share: at the price of capacity given, or if that is NaN at the one that
 * keeps them within the limit. It counts its passes in `iterations` and reports them, unless that is NULL. */
za_code za_tree_solve(za_tree *t, double price, int64_t *iterations);

/* The top zones' demand at a price, read off the last sweep. */
za_demand za_tree_demand(const za_tree *t, double price);

#endif
