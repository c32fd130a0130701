/* Who holds how many blocks.
 *
 * Every zone has a run of holdings: its idle blocks, then its children's shares, then its rows of users,
 * group by group. The capacity is the root, and is numbered after the zones. */
#ifndef ZA_HOLDINGS_H
#define ZA_HOLDINGS_H

#include "blocks/worth.h"

/* Numbers of blocks. Those of a row are for all its users together. */
typedef struct {
    double blocks, low, high;
} za_holding;

/* What one step up would gain, or -inf if there is none; and what one step down would lose, or inf. */
typedef struct {
    double next, last;
} za_margins;

/* Sums over a zone and those below it, while the holdings are set up. */
typedef struct {
    double need;          /* the least blocks that they take */
    double excess, users; /* see start.c */
} za_pool;

typedef struct {
    const za_problem *problem;
    const za_control *control;
    double block;
    int64_t root;
    int64_t *first; /* zone k has the holdings first[k] to first[k + 1] - 1 */
    int64_t *place; /* the holding that is zone k's own share; the root's is the last of all */
    za_pool *pool;
    za_holding *holding;
    za_margins *margins; /* see za_tournament */
    signed char *way;    /* per holding: whether it has taken (1) or given (-1) in its zone's exchanges */
    int64_t work;        /* since the last poll */
    int is_aborted;
} za_holdings;

/* ZA_INFEASIBLE if a count is fractional, or the bounds in whole blocks cannot be met or counted. */
za_code za_holdings_init(za_holdings *s, const za_problem *problem, double block, const za_control *control);
void za_holdings_free(za_holdings *s);

/* Sets every `low` and `high` to the problem's bounds, and returns whether they can be met. */
int za_count_bounds(za_holdings *s);

/* Counts some work, and returns whether the caller has asked for an end. */
int za_is_aborted(za_holdings *s, int64_t work);

ZA_INLINE int64_t za_parent_of(const za_holdings *s, int64_t k) {
    return s->problem->forest ? s->problem->forest->parent[k] : s->root;
}

ZA_INLINE int64_t za_children_of(const za_holdings *s, int64_t k) {
    return s->problem->forest ? za_children(s->problem->forest, k) : k == s->root ? s->root : 0;
}

ZA_INLINE int64_t za_child_of(const za_holdings *s, int64_t k, int64_t i) {
    return s->problem->forest ? s->problem->forest->child[s->problem->forest->start[k] + i] : i;
}

/* The root is the first, and every zone comes after its parent. */
ZA_INLINE int64_t za_from_top(const za_holdings *s, int64_t i) {
    return s->problem->forest ? s->problem->forest->order[i] : i == 0 ? s->root : i - 1;
}

ZA_INLINE int64_t za_first_row(const za_holdings *s, int64_t k) {
    return s->first[k] + 1 + za_children_of(s, k);
}

ZA_INLINE int64_t za_size_of(const za_holdings *s, int64_t k) { return s->first[k + 1] - s->first[k]; }

/* Zone k's winner tree. Node 1 has its best `next` and its least `last`, node i is made of the nodes 2i
 * and 2i + 1, and the holdings' own margins start at node za_size_of. */
ZA_INLINE za_margins *za_tournament(const za_holdings *s, int64_t k) { return s->margins + 2 * s->first[k]; }

ZA_INLINE za_margins *za_margins_of(const za_holdings *s, int64_t k, int64_t e) {
    return s->margins + s->first[k + 1] + e;
}

ZA_INLINE za_holder za_zone_holder(const za_holdings *s, int64_t k) {
    za_holder h = {s->problem, NULL, k, 1, s->block};
    return h;
}

ZA_INLINE za_holder za_row_holder(const za_holdings *s, const za_group *g, int64_t j) {
    za_holder h = {s->problem, g, j, ZA_AT(g->count, j), s->block};
    return h;
}

/* A loop over zone k's rows: j of the group g, whose holding is e. The root has none. */
#define ZA_EACH_ROW(s, k, g, j, e)                                                           \
    for (g = (s)->problem->users->group, e = za_first_row(s, k); e < (s)->first[k + 1]; g++) \
        for (j = g->start[k]; j < g->start[k + 1]; j++, e++)

#endif
