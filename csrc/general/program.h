/* The problem in the standard form that the general method solves:
 *
 *     maximise the sum of f_i(v_i),  where  A v = size  and  0 <= v_i <= width_i.
 *
 * A variable is what a row of users or a share has above its minimum, one tier of that, or the slack of a
 * limit. Every f_i is linear or smooth. A limit is a row of A, and its dual variable is its price. */
#ifndef ZA_PROGRAM_H
#define ZA_PROGRAM_H

#include "base/side.h"
#include "kernels/kernels.h"

/* Limit 0 stands for none. Its price never changes, and is the price of capacity where that is given. */
#define ZA_NO_LIMIT 0

/* A width that only stands in for no bound is this many times what the limits allow, so that it never binds.
 */
#define ZA_LOOSE 2

/* The start fills no limit beyond this fraction. */
#define ZA_FILLED 0.7

/* So many variables are worked on at a time, which then stay in the first cache. */
#define ZA_RUN 256

/* The usual curves have loops of their own. */
typedef enum {
    ZA_STRAIGHT,
    ZA_ANY_CURVE,
    ZA_POWER_COST,
    ZA_CONGESTION_COST,
    ZA_RAMP_FEE,
    ZA_FAIR_FEE
} za_curvature;

/* The variables from `first` up to `end` have the fees of `group`, or if that is NULL, the `costs`. */
typedef struct {
    int64_t first, end;
    const za_group *group;
    za_curvature curve;
    int64_t first_piece, end_piece; /* of users whose fee is not curved */
    const za_problem *costs;
} za_segment;

/* One tier of a row, or all of a linear fee. The pieces of a zone that are alike in all but their width are
 * one variable. */
typedef struct {
    int64_t row, variable;
    double width;
} za_piece;

typedef struct {
    const za_problem *problem;
    int64_t variables, limits;

    /* A variable loads its `outer` limit by 1, and its `inner` one by `factor`. A user's are its zone and
     * that zone's airtime. A share's are its zone's parent and the zone itself, whose limit it raises: the
     * factor is -1. */
    uint32_t *outer, *inner;
    double *factor;
    double *width;
    double *slope;    /* f'(v), which the method keeps up to date where f is curved */
    uint32_t *source; /* of a curved fee, its row in the group; of a share or a slack, its zone */

    za_piece *piece;
    int64_t pieces;

    /* Users by group, shares by their curves, and last the slacks. */
    za_segment *segment;
    int64_t segments;
    int64_t first_share, first_slack;
    int64_t first_inner; /* only the variables from this one up to the slacks have an inner limit */

    /* The limits form a forest: the `parent` of an inner limit is its variables' outer one, and comes after
     * it. */
    uint32_t *parent;
    double *size;
    double *minimum;     /* what the minimums load it with, whose rounding is in `size` */
    double *least_price; /* of a zone's limit: no optimum that serves anybody there has a lower one */

    /* Per zone, and last for the capacity: its limit and that of its airtime. Either is ZA_NO_LIMIT if it is
     * not needed. */
    uint32_t *zone_limit, *airtime_limit;
    unsigned char *is_full; /* the same: it has no room above its minimums */
    double given_price;     /* of the capacity, or NaN */

    /* The rest is for side constraints. Their variables follow the tree's slacks: the suppliers, whose inner
     * limit is the one that they supply, and then more slacks. Their limits follow the tree's, the local ones
     * first. */
    const za_side *side;
    int64_t first_supplier, end_suppliers, first_side_limit, end_local;
    uint32_t *side_limit; /* per limit of `side` */
    za_sparse
        loads;      /* the side limits that each variable from `first_share` on loads, unless it is a slack */
    double *beside; /* per limit: see za_compare_prices */
} za_program;

ZA_INLINE int za_is_slack(const za_program *q, int64_t i) {
    return i >= q->first_slack && (i < q->first_supplier || i >= q->end_suppliers);
}

/* The price of ZA_NO_LIMIT. */
ZA_INLINE double za_price_outside(const za_program *q) {
    return q->given_price < ZA_INF ? q->given_price : 0;
}

/* The limit of the zone that a variable belongs to; or for a slack, its own. */
ZA_INLINE uint32_t za_own_limit(const za_program *q, int64_t i) {
    return q->factor[i] < 0 ? q->inner[i] : q->outer[i];
}

/* A point of the program. What a variable lacks of its width is kept too, to the digits that it needs. */
typedef struct {
    double *amount, *lack; /* per variable */
    double *price;         /* per limit */
} za_point;

/* Leaves out every variable that no optimum moves from its minimum. The program must be freed, also on
 * failure. */
za_code za_program_init(za_program *program, const za_problem *problem, double given_price);
void za_program_free(za_program *program);

/* What extension.c builds with. The pieces are those of row k of `costs`, as far as `width` reaches. They
 * load no limit yet. */
uint32_t za_add_limit(za_program *program, double size, double minimum);
void za_add_cost_pieces(za_program *program, const za_problem *costs, int64_t k, double width);
void za_add_slack(za_program *program, int64_t source, uint32_t limit, double room);

/* Sets the slopes of the curved variables from `from` up to `to`, which are the ends of segments. */
void za_update_slopes(za_program *program, int64_t from, int64_t to, const double *amount);

/* Writes a point strictly within the bounds that meets every limit, with prices of a plausible size. */
za_code za_program_start(za_program *program, za_point *point);

/* Writes the allocation, the shares and the prices that a point stands for. A limit without room gets the
 * price inf. */
void za_program_read(const za_program *program, const za_point *point, za_solution *out);

#endif
