/* Side constraints: limits that do not nest, on top of a tree of zones.
 *
 * A side limit is loaded by the shares of zones. It has a size, and suppliers can raise that: these are
 * further variables with bounds and costs, which may load later limits in turn. On a mesh, the flow of a path
 * supplies its route and loads its links, and what a link carries at a cost supplies that link.
 *
 *     (the shares' loads) + (the suppliers' loads) + slack = size,
 *
 * where shares and suppliers are measured from the least that they take. Only a limit whose size is above 0
 * has a slack. */
#ifndef ZA_SIDE_H
#define ZA_SIDE_H

#include "base/model.h"

/* Row i has the entries from start[i] up to start[i + 1]. */
typedef struct {
    int64_t *start;
    int32_t *index;
    double *value;
} za_sparse;

/* The part of a Newton system that has no structure to eliminate it by. Its matrix is T'T + diag(own), where
 * T is `terms`, and is scaled to a diagonal of ones. */
typedef struct {
    int64_t limits, term_count;
    za_sparse terms;
    double *own;
    double *vector; /* the right-hand side, which a solve replaces by the solution */
} za_core;

/* The caller's solver for the core. The pattern of a core does not change between calls. One that fails must
 * make the control's poll abort. */
typedef struct {
    void *context;
    /* `is_careful` asks for the most accurate way, after a quicker one has failed. A solve may leave the
     * fraction `accuracy` of its right-hand side. */
    void (*factor)(void *context, const za_core *core, int is_careful);
    void (*solve)(void *context, double accuracy);
} za_core_solver;

typedef struct za_side {
    int64_t limits;
    /* So many limits come first that are worth eliminating before the core, as routes are. Only their
     * suppliers load other limits, and none of those is local. */
    int64_t local;
    const double *size;
    const double *minimum; /* the load whose rounding is in `size` */
    za_sparse of_zones;    /* a row for each zone: what a unit of its share loads */

    /* The suppliers are the rows of `costs`, of which only the costs and the bounds are read. A supplier's
     * row starts with the limit that it supplies, by the factor -1. */
    int64_t suppliers;
    const za_problem *costs;
    za_sparse of_suppliers;

    za_core_solver core;
    double enough; /* above 0: an interior point will do, once the barrier has fallen to this */

    /* The answer. A limit that cannot bind has the price 0. */
    double *amount; /* per supplier */
    double *price;  /* per limit */
} za_side;

/* Writes the lower triangle of a core's matrix, by columns, to limits * limits values. */
static inline void za_core_matrix(const za_core *core, double *matrix) {
    const za_sparse t = core->terms;
    const size_t n = (size_t)core->limits;
    int64_t i, a, b;
    memset(matrix, 0, n * n * sizeof *matrix);
    for (i = 0; i < core->term_count; i++)
        for (a = t.start[i]; a < t.start[i + 1]; a++) {
            double *column = matrix + (size_t)t.index[a] * n;
            const double value = t.value[a];
            if (value == 0) continue;
            for (b = a; b < t.start[i + 1]; b++) column[t.index[b]] += value * t.value[b];
        }
    for (i = 0; i < core->limits; i++) matrix[(size_t)i * (n + 1)] += core->own[i];
}

#endif
