/* The problem as the native code sees it. Nothing here owns the arrays that it points to, except
 * where a comment says so. */
#ifndef ZA_MODEL_H
#define ZA_MODEL_H

#include "base/accuracy.h"
#include "base/tiers.h"

#define ZA_LANES 8 /* the widest vector, in doubles */

typedef enum {
    ZA_DONE,
    ZA_STOPPED,      /* by the control's step: the point is feasible and has its certificate */
    ZA_OUT_OF_STEPS, /* the same, because the method has taken as many steps as it may */
    ZA_ABORTED,      /* by the control's poll: the output means nothing */
    ZA_INFEASIBLE,   /* the minimums do not fit */
    ZA_NO_MEMORY,
    ZA_NEEDS_SORTING /* unsorted users must be sorted to go on; the output's price is a start, or NaN */
} za_code;

ZA_INLINE int za_has_point(za_code code) {
    return code == ZA_DONE || code == ZA_STOPPED || code == ZA_OUT_OF_STEPS;
}

/* One value per row (mask = -1), or one for all (mask = 0, and `at` holds ZA_LANES copies). */
typedef struct {
    const double *at;
    int64_t mask;
} za_column;

#define ZA_AT(column, j) ((column).at[(j) & (column).mask])

/* The users of one fee family, sorted by zone; or, if `zone` is set, unsorted: see unsorted.h. */
typedef struct {
    int family;
    za_column p[3]; /* the family's parameters: see its header */
    za_tiers tiers;
    za_column constant; /* the response to the price 1, if za_add_constants gave it; else `at` is NULL */
    za_column lower, upper, count;
    za_column airtime;    /* that a unit takes: 1 / link_rate. `at` is NULL if no user takes any */
    const int64_t *start; /* zone k holds rows start[k] to start[k + 1] */
    const uint32_t *row;  /* the caller's position of each row; NULL if it is the same */
    const int32_t *zone;  /* of each unsorted row, in place of `start` and `row` */
    int64_t rows;         /* how many rows there are */
} za_group;

ZA_INLINE int64_t za_place(const za_group *g, int64_t j) { return g->row ? (int64_t)g->row[j] : j; }

/* All users. za_users_prepare fills, and owns, the fields after `group`. */
typedef struct {
    int64_t zones, groups;
    const za_group *group;
    int64_t rows;
    double least_count;    /* the least positive count */
    double largest_upper;  /* the largest finite upper bound of a user whose fee can tie */
    double *floor;         /* per zone: the sum of its users' minimums */
    double *airtime_floor; /* per zone: the airtime that those take; NULL if no user takes any */
    int64_t batches;       /* batch b is zones batch[b] to batch[b + 1]: the unit of parallel work */
    int64_t *batch;
} za_users;

/* Zones within zones. The capacity is the root, and its number is that of the zones. */
typedef struct {
    const int32_t *parent;
    const int64_t *start; /* zone k's children are child[start[k]] to child[start[k + 1] - 1] */
    const uint32_t *child;
    const uint32_t *order; /* the root, and then every zone after its parent */
} za_forest;

ZA_INLINE int64_t za_children(const za_forest *forest, int64_t k) {
    return forest->start[k + 1] - forest->start[k];
}

/* The users with their zones and capacity. za_problem_prepare fills the fields after `capacity`. */
typedef struct {
    const za_users *users;
    za_column family, p[2]; /* the zones' costs: see their headers */
    za_tiers tiers;
    za_column lower, upper, airtime;
    const za_forest *forest;    /* NULL if every zone is at the top */
    const struct za_side *side; /* NULL unless the problem is a mesh's: see side.h */
    /* Per zone: the least that its users and children take. With a forest, the caller supplies the array. */
    double *need;
    double capacity;
    double bottom; /* the least that the zones can take together */
    double limit;  /* the capacity, raised to `bottom` where that fits only up to rounding */
    /* A cap stands in for an infinite upper bound. It is above what the limit allows, so that it never
     * binds at the optimum, where it would take over the capacity's price. */
    double zone_cap, user_cap;
    int is_uncoupled; /* every cost is linear and not negative, and no zone bound can bind */
} za_problem;

/* The sum of the shares of zone k's children. */
ZA_INLINE double za_below(const za_problem *p, int64_t k, const double *share) {
    za_sum below = {0, 0};
    int64_t i;
    if (!p->forest) return 0;
    for (i = p->forest->start[k]; i < p->forest->start[k + 1]; i++)
        za_add(&below, share[p->forest->child[i]]);
    return za_total(below);
}

ZA_INLINE int za_is_top(const za_problem *p, int64_t k) {
    return !p->forest || p->forest->parent[k] == p->users->zones;
}

/* A point, its prices, and its certificate. The caller supplies the arrays; the last only with airtime. */
typedef struct {
    double *allocation, *share, *zone_price, *airtime_price;
    double price, income, cost, used;
    double abs_gap;   /* the absolute duality gap: the bound less the profit */
    double scale;     /* what the gap is relative to */
    double violation; /* the most that any sum exceeds its limit, as a fraction of the limit */
    double zone_gap;  /* the largest gap of one zone, relative to that zone's own turnover */
    int64_t iterations;
    int64_t window_answers; /* how often a window answered in place of a zone's users */
    int attempts;           /* of a tree: how many methods were started, each after the last had failed */
    /* Of whole blocks only: */
    int is_counted; /* the allocation and the shares are numbers of blocks: see blocks/blocks.h */
    int is_tied;    /* there may be other optima */
} za_solution;

/* What zone k pays for a unit: its parent's price, or that of the capacity. */
ZA_INLINE double za_price_above(const za_problem *p, const za_solution *point, int64_t k) {
    return za_is_top(p, k) ? point->price : point->zone_price[p->forest->parent[k]];
}

/* How a solve talks to its caller. Either function may be NULL; both run on the calling thread. */
typedef struct {
    int threads;
    void *context;
    int (*poll)(void *context);                                   /* nonzero aborts */
    int (*step)(void *context, int64_t iterations, double price); /* nonzero stops */
    int most_steps; /* above 0: no method of a tree takes more, so that a test can make them run out */
} za_control;

ZA_INLINE int za_most_steps(const za_control *control, int usual) {
    return control && control->most_steps > 0 && control->most_steps < usual ? control->most_steps : usual;
}

/* Reports an iteration, and returns whether the caller wants the solve to stop. `control` may be NULL. */
ZA_INLINE int za_is_told_to_stop(const za_control *control, int64_t iterations, double price) {
    return control && control->step && control->step(control->context, iterations, price);
}

/* An amount at one price, and how it behaves nearby. At a tie the amount is the least one. */
typedef struct {
    double amount;
    double slope; /* what it gains per unit that the price falls */
    double below; /* the nearest known jump at or below the price, or -inf */
    double above; /* the nearest known jump above the price, or inf */
} za_demand;

ZA_INLINE za_demand za_smooth(double amount, double slope) {
    za_demand demand = {amount, slope, -ZA_INF, ZA_INF};
    return demand;
}

ZA_INLINE za_demand za_inelastic(double amount) { return za_smooth(amount, 0); }

/* Adds up demands without losing digits. */
typedef struct {
    za_sum amount;
    double slope, below, above;
} za_demand_sum;

ZA_INLINE za_demand_sum za_no_demand(void) {
    za_demand_sum none = {{0, 0}, 0, -ZA_INF, ZA_INF};
    return none;
}

ZA_INLINE void za_add_demand(za_demand_sum *total, za_demand part) {
    za_add(&total->amount, part.amount);
    total->slope += part.slope;
    total->below = za_max(part.below, total->below);
    total->above = za_min(part.above, total->above);
}

ZA_INLINE za_demand za_total_demand(za_demand_sum total) {
    za_demand demand = {za_total(total.amount), total.slope, total.below, total.above};
    return demand;
}

#endif
