/* Rounding the bounds to whole blocks moves the rows that are at them, by an `excess` in all. The other
 * `users` who pay the same price are moved back by equal parts of that before they are rounded, so that the
 * sums stay near their limits. That is only a guess, but it saves most of the moves. */
#include "blocks/start.h"

ZA_INLINE double is_free(const za_holding *row) {
    return (row->low < row->blocks) & (row->blocks < row->high);
}

/* Sets zone k's share, and its idle blocks from what its children and its rows are `served`. */
static void set_share(za_holdings *s, int64_t k, const za_solution *point, double unit, double served) {
    double idle = point->share[k] * unit - served;
    int64_t i;
    for (i = 0; i < za_children_of(s, k); i++) idle -= point->share[za_child_of(s, k, i)] * unit;
    s->holding[s->first[k]].blocks = za_nearest(za_clip(idle, 0, ZA_AMPLE_BLOCKS));
    s->holding[s->place[k]].blocks = za_nearest(point->share[k] * unit);
}

/* Whether zone k's price moves with its parent's. */
static int is_pooled(const za_holdings *s, int64_t k) {
    return is_free(&s->holding[s->place[k]]) && za_cost_form(s->problem, k) == ZA_ONE_RATE;
}

static void take_amounts(za_holdings *s, int64_t k, const za_solution *point) {
    double unit = 1 / s->block, served = 0, excess = 0, users = 0;
    const za_group *g;
    int64_t j, e;
    ZA_EACH_ROW(s, k, g, j, e) {
        za_holding row = s->holding[e];
        row.blocks = s->holding[e].blocks = ZA_AT(g->count, j) * (point->allocation[za_place(g, j)] * unit);
        served += row.blocks, excess += za_clip(row.blocks, row.low, row.high) - row.blocks;
        users += ZA_AT(g->count, j) * is_free(&row);
    }
    for (j = 0; j < za_children_of(s, k); j++) {
        int64_t child = za_child_of(s, k, j);
        if (is_pooled(s, child)) excess += s->pool[child].excess, users += s->pool[child].users;
    }
    s->pool[k].excess = excess, s->pool[k].users = users;
    if (k < s->root) set_share(s, k, point, unit, served);
}

/* A pooled zone's share follows its rows. Any other is where the optimum's is likely to be. */
static void round_zone(za_holdings *s, int64_t k) {
    double shift = za_clip(s->pool[k].excess / za_max(s->pool[k].users, 1), -1, 1), blocks = 0;
    const za_group *g;
    int64_t j, e;
    for (e = s->first[k]; e < za_first_row(s, k); e++) blocks += s->holding[e].blocks;
    ZA_EACH_ROW(s, k, g, j, e) {
        za_holding *row = &s->holding[e];
        double count = ZA_AT(g->count, j), each = count == 1 ? row->blocks : row->blocks / count;
        blocks += row->blocks = za_clip(count * za_nearest(each - shift * is_free(row)), row->low, row->high);
    }
    if (is_pooled(s, k)) s->holding[s->place[k]].blocks = blocks;
}

void za_round_to_blocks(za_holdings *s, const za_solution *point) {
    int64_t i;
    s->holding[s->first[s->root]].blocks = 0;
    for (i = s->root; i >= 0; i--) take_amounts(s, za_from_top(s, i), point);
    for (i = 1; i <= s->root; i++) {
        int64_t k = za_from_top(s, i);
        if (is_pooled(s, k)) s->pool[k] = s->pool[za_parent_of(s, k)];
    }
    for (i = s->root; i > 0; i--) round_zone(s, za_from_top(s, i));
}

void za_take_blocks(za_holdings *s, const za_solution *point) {
    const za_group *g;
    int64_t j, k, e;
    for (k = 0; k < s->root; k++) {
        double served = 0;
        ZA_EACH_ROW(s, k, g, j, e) {
            served += s->holding[e].blocks =
                za_nearest(ZA_AT(g->count, j) * point->allocation[za_place(g, j)]);
        }
        set_share(s, k, point, 1, served);
    }
}
