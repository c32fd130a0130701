#include "blocks/holdings.h"

#include <stdlib.h>

#define POLL_WORK 16384

static void lay_out(za_holdings *s) {
    const za_users *users = s->problem->users;
    int64_t i, k;
    for (k = 0, s->first[0] = 0; k <= s->root; k++) {
        s->first[k + 1] = za_first_row(s, k);
        for (i = 0; k < s->root && i < users->groups; i++)
            s->first[k + 1] += users->group[i].start[k + 1] - users->group[i].start[k];
        for (i = 0; i < za_children_of(s, k); i++) s->place[za_child_of(s, k, i)] = s->first[k] + 1 + i;
    }
    s->place[s->root] = s->first[s->root + 1];
}

za_code za_holdings_init(za_holdings *s, const za_problem *problem, double block, const za_control *control) {
    size_t zones = (size_t)problem->users->zones + 1, holdings = (size_t)problem->users->rows + 2 * zones;
    memset(s, 0, sizeof *s);
    s->problem = problem, s->control = control, s->block = block, s->root = problem->users->zones;
    /* In one piece, which an allocator tends to keep for the next solve. */
    s->margins = (za_margins *)malloc(holdings * (2 * sizeof(za_margins) + sizeof(za_holding) + 1) +
                                      zones * sizeof(za_pool) + (2 * zones + 1) * sizeof(int64_t));
    if (!s->margins) return ZA_NO_MEMORY;
    s->holding = (za_holding *)(s->margins + 2 * holdings);
    s->pool = (za_pool *)(s->holding + holdings);
    s->first = (int64_t *)(s->pool + zones), s->place = s->first + zones + 1;
    s->way = (signed char *)(s->place + zones);
    lay_out(s);
    return za_count_bounds(s) ? ZA_DONE : ZA_INFEASIBLE;
}

void za_holdings_free(za_holdings *s) { free(s->margins), s->margins = NULL; }

int za_is_aborted(za_holdings *s, int64_t work) {
    if ((s->work += work) < POLL_WORK || s->is_aborted) return s->is_aborted;
    s->work = 0;
    return s->is_aborted = s->control && s->control->poll && s->control->poll(s->control->context);
}

/* `most` stands for an infinite upper bound. A fee that is -inf at 0 needs a block. */
ZA_INLINE int count_row(const za_holder *h, double most, za_holding *row) {
    const za_group *g = h->group;
    double low = za_blocks_covering(ZA_AT(g->lower, h->j), h->block);
    double high = za_min(za_blocks_within(ZA_AT(g->upper, h->j), h->block), most);
    if (g->family == ZA_FEE_alpha_fair && low == 0 && za_holder_value(h, 0) == -ZA_INF) low = 1;
    row->low = h->count * low, row->high = h->count * high;
    return low <= ZA_MOST_BLOCKS && row->low <= row->high && (h->count == 1 || floor(h->count) == h->count);
}

static void count_share(const za_holdings *s, int64_t k, za_holding *share) {
    const za_problem *p = s->problem;
    double upper = k == s->root ? p->capacity : ZA_AT(p->upper, k);
    share->low = k == s->root ? 0 : za_blocks_covering(ZA_AT(p->lower, k), s->block);
    share->high = za_min(za_blocks_within(upper, s->block), ZA_AMPLE_BLOCKS);
    if (k < s->root) share->high = za_min(za_blocks_covering(za_cost_pole(p, k), s->block) - 1, share->high);
}

int za_count_bounds(za_holdings *s) {
    /* It leaves room for one block beyond the capacity, whose worth is the price. */
    double most = za_min(za_blocks_within(s->problem->user_cap, s->block) + 1, ZA_AMPLE_BLOCKS);
    const za_group *g;
    int64_t i, j, e;
    int fits = 1;
    for (i = s->root; i >= 0; i--) {
        int64_t k = za_from_top(s, i);
        za_holding *idle = &s->holding[s->first[k]], *share = &s->holding[s->place[k]];
        double need = 0;
        idle->low = 0, idle->high = k == s->root ? 0 : ZA_INF;
        for (j = 0; j < za_children_of(s, k); j++) need += s->pool[za_child_of(s, k, j)].need;
        ZA_EACH_ROW(s, k, g, j, e) {
            za_holder h = za_row_holder(s, g, j);
            fits &= count_row(&h, most, &s->holding[e]);
            need += s->holding[e].low;
        }
        count_share(s, k, share);
        need = za_max(need, share->low), fits &= need <= za_min(share->high, ZA_MOST_BLOCKS);
        s->pool[k].need = need;
    }
    return fits;
}
