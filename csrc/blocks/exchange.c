#include "blocks/exchange.h"

/* If a round needs too many moves, the step grows by this factor until one ends, and then shrinks by its
 * root. */
#define GROWTH 16
#define SHRINKAGE 4

/* One pass up the zones, in which every move is of `step` blocks. */
typedef struct {
    za_holdings *s;
    za_aim aim;
    double step, moves_left;
    int has_runs; /* a move takes all neighbouring blocks of the same worth: see run_of */
} round_of_moves;

/* A step counts as worth what its middle block is. */
ZA_INLINE double worth_from(const round_of_moves *r, const za_holder *h, const za_holding *own,
                            double blocks) {
    double each = za_blocks_each(h, r->step == 1 ? blocks : blocks + r->step / 2);
    if (r->aim != ZA_EVEN_FRACTIONS) return za_block_worth(h, each);
    return h->group ? (own->low - (each + 0.5) * h->count) / (own->high - own->low) : 0;
}

ZA_INLINE za_margins own_margins(const round_of_moves *r, const za_holder *h, const za_holding *own) {
    za_margins m = {-ZA_INF, ZA_INF};
    if (own->blocks + r->step <= own->high) m.next = worth_from(r, h, own, own->blocks);
    if (own->blocks - r->step >= own->low) m.last = worth_from(r, h, own, own->blocks - r->step);
    return m;
}

/* Which rows are at a bound is hard to predict, so a cheap worth is better worked out anyway. */
ZA_INLINE za_margins row_margins(const round_of_moves *r, const za_holder *h, const za_holding *row) {
    static const double barrier[2] = {-1, 1};
    za_margins m;
    if (r->aim == ZA_EVEN_FRACTIONS || !za_has_cheap_worth(h->group)) return own_margins(r, h, row);
    m.next = worth_from(r, h, row, row->blocks), m.last = worth_from(r, h, row, row->blocks - r->step);
    m.next = za_min(m.next, ZA_INF * barrier[row->blocks + r->step <= row->high]);
    m.last = za_max(m.last, ZA_INF * barrier[row->blocks - r->step < row->low]);
    return m;
}

/* In a tie, blocks lie idle only where no user can have them. */
static za_margins idle_margins(const round_of_moves *r, const za_holding *idle) {
    double worth = r->aim == ZA_EVEN_FRACTIONS ? -2 : 0;
    za_margins m = {idle->high > 0 ? worth : -ZA_INF, idle->blocks >= r->step ? worth : ZA_INF};
    return m;
}

/* What a block earns within a zone, with what it costs the zone. Breaking even is exactly 0. */
ZA_INLINE double net_of(double within, double own, double none) {
    if (within == none || own == none) return none;
    return fabs(within + own) <= ZA_TIE * fabs(own) ? 0 : za_clip(within + own, -DBL_MAX, DBL_MAX);
}

/* Zone k as its parent sees it. Long steps may leave a share outside its bounds, where it waits. */
static za_margins zone_margins(const round_of_moves *r, int64_t k) {
    const za_holding *share = &r->s->holding[r->s->place[k]];
    za_holder h = za_zone_holder(r->s, k);
    za_margins within = za_tournament(r->s, k)[1], m = {-ZA_INF, ZA_INF};
    if (share->blocks < share->low || share->blocks > share->high) return m;
    m = own_margins(r, &h, share);
    m.next = net_of(within.next, m.next, -ZA_INF), m.last = net_of(within.last, m.last, ZA_INF);
    return m;
}

ZA_INLINE za_margins better_of(za_margins a, za_margins b) {
    za_margins m = {za_max(a.next, b.next), za_min(a.last, b.last)};
    return m;
}

/* Zone k's holding that gains most (way 1) or loses least (-1), counted from its first. */
ZA_INLINE int64_t winner(const za_holdings *s, int64_t k, int way) {
    const za_margins *node = za_tournament(s, k);
    int64_t i = 1, size = za_size_of(s, k);
    if (way > 0)
        while (i < size) i = 2 * i + (node[2 * i].next < node[1].next);
    else
        while (i < size) i = 2 * i + (node[2 * i].last > node[1].last);
    return i - size;
}

ZA_INLINE void replay(za_holdings *s, int64_t k, int64_t i, za_margins m) {
    za_margins *node = za_tournament(s, k);
    for (i += za_size_of(s, k); i > 1; i >>= 1) node[i] = m, m = better_of(m, node[i ^ 1]);
    node[1] = m;
}

static za_holder row_at(const za_holdings *s, int64_t k, int64_t e) {
    const za_group *g = s->problem->users->group;
    for (e -= za_first_row(s, k); e >= g->start[k + 1] - g->start[k]; g++) e -= g->start[k + 1] - g->start[k];
    return za_row_holder(s, g, g->start[k] + e);
}

/* How many blocks a row or a share can take (way 1) or give (-1) at the worth of the first. Each user of a
 * row has one more before any has two more. */
static double same_worth(const round_of_moves *r, const za_holder *h, const za_holding *own, int way) {
    const double room = way > 0 ? own->high - own->blocks : own->blocks - own->low;
    if (!h->group)
        return r->aim == ZA_EVEN_FRACTIONS || za_cost_form(h->problem, h->j) == ZA_ONE_RATE ? room : 1;
    if (h->group->family == ZA_FEE_linear && r->aim != ZA_EVEN_FRACTIONS) return room;
    return za_min(way * (h->count * (za_blocks_each(h, own->blocks - (way < 0)) + (way > 0)) - own->blocks),
                  room);
}

/* The blocks of a move for holding i of zone k. Steps of one block would choose the same holding as many
 * times. */
static double run_of(const round_of_moves *r, int64_t k, int64_t i, int way) {
    const za_holdings *s = r->s;
    double run = ZA_INF;
    za_holder h;
    if (!r->has_runs || r->step > 1) return r->step;
    for (; i > 0 && i <= za_children_of(s, k); i = winner(s, k, way)) {
        k = za_child_of(s, k, i - 1), h = za_zone_holder(s, k);
        run = za_min(same_worth(r, &h, &s->holding[s->place[k]], way), run);
    }
    if (i == 0) return way > 0 ? run : za_min(s->holding[s->first[k]].blocks, run);
    h = row_at(s, k, s->first[k] + i);
    return za_min(same_worth(r, &h, &s->holding[s->first[k] + i], way), run);
}

/* Moves `blocks` for holding i of zone `top`, handed down to a row or to idle blocks. */
static void move(round_of_moves *r, int64_t top, int64_t i, int way, double blocks) {
    za_holdings *s = r->s;
    int64_t k = top;
    za_holding *own;
    for (;; k = za_child_of(s, k, i - 1), i = winner(s, k, way), s->work++) {
        own = &s->holding[s->first[k] + i], own->blocks += way * blocks;
        if (i == 0 || i > za_children_of(s, k)) break;
    }
    if (i > 0) {
        za_holder h = row_at(s, k, s->first[k] + i);
        replay(s, k, i, row_margins(r, &h, own));
    } else replay(s, k, 0, idle_margins(r, own));
    for (; k != top; k = za_parent_of(s, k))
        replay(s, za_parent_of(s, k), s->place[k] - s->first[za_parent_of(s, k)], zone_margins(r, k));
    r->moves_left = za_is_aborted(s, 1) ? 0 : r->moves_left - 1;
}

/* By one move, which ends at `goal` unless that is nearer than a step. */
static void change_share(round_of_moves *r, int64_t k, int way, double goal) {
    double *share = &r->s->holding[r->s->place[k]].blocks;
    const int64_t i = winner(r->s, k, way);
    const double blocks = za_max(za_min(run_of(r, k, i, way), way * (goal - *share)), r->step);
    *share += way * blocks, move(r, k, i, way, blocks);
}

/* Only rounding can ask a holding to turn back, and ending there rules out a cycle. */
static void exchange_within(round_of_moves *r, int64_t k) {
    const za_margins *best = za_tournament(r->s, k) + 1;
    signed char *way = r->s->way + r->s->first[k];
    if (best->next > best->last) memset(way, 0, (size_t)za_size_of(r->s, k));
    while (best->next > best->last && r->moves_left > 0) {
        int64_t taker = winner(r->s, k, 1), giver = winner(r->s, k, -1);
        double blocks;
        if (taker == giver || way[taker] < 0 || way[giver] > 0) return;
        way[taker] = 1, way[giver] = -1;
        blocks = za_min(run_of(r, k, taker, 1), run_of(r, k, giver, -1));
        move(r, k, taker, 1, blocks), move(r, k, giver, -1, blocks);
    }
}

/* Single users of the paper's fee, moving by one block, get a loop of their own, in which those are
 * constants. */
static int are_usual(const round_of_moves *r, int64_t k) {
    const za_users *users = r->s->problem->users;
    const za_group *g = users->group;
    return users->groups == 1 && k < r->s->root && g->family == ZA_FEE_quadratic && !g->count.mask &&
           g->count.at[0] == 1 && r->step == 1 && r->aim != ZA_EVEN_FRACTIONS;
}

static double appraise_usual_rows(za_holdings *s, int64_t k) {
    const round_of_moves r = {s, ZA_MOST_PROFIT, 1, 0, 0};
    za_margins *margins = za_margins_of(s, k, za_first_row(s, k));
    const za_holding *row = s->holding + za_first_row(s, k);
    za_group g = *s->problem->users->group;
    za_holder h = {s->problem, &g, g.start[k], 1, s->block};
    double blocks = 0;
    for (g.family = ZA_FEE_quadratic; h.j < g.start[k + 1]; h.j++, row++)
        *margins++ = row_margins(&r, &h, row), blocks += row->blocks;
    return za_is_aborted(s, za_size_of(s, k)) ? 0 : blocks;
}

/* Returns the blocks that zone k's rows have. */
static double appraise_rows(round_of_moves r, int64_t k) {
    za_holdings *s = r.s;
    za_margins *margins = za_margins_of(s, k, 0);
    double blocks = 0;
    const za_group *g;
    int64_t j, e;
    if (are_usual(&r, k)) return appraise_usual_rows(s, k);
    ZA_EACH_ROW(s, k, g, j, e) {
        za_holder h = za_row_holder(s, g, j);
        margins[e] = row_margins(&r, &h, &s->holding[e]), blocks += s->holding[e].blocks;
        if (j % 4096 == 0 && za_is_aborted(s, 4096)) return 0;
    }
    return blocks;
}

void za_appraise_rows(za_holdings *s) {
    round_of_moves r = {s, ZA_MOST_PROFIT, 1, 0, 0};
    int64_t k;
    for (k = 0; k < s->root; k++) appraise_rows(r, k);
}

static void hold_tournament(const round_of_moves *r, int64_t k) {
    za_holdings *s = r->s;
    za_margins *node = za_tournament(s, k);
    double blocks = appraise_rows(*r, k);
    int64_t i, e = s->first[k];
    if (s->is_aborted) return;
    *za_margins_of(s, k, e) = idle_margins(r, &s->holding[e]), blocks += s->holding[e++].blocks;
    for (i = 0; i < za_children_of(s, k); i++, e++)
        *za_margins_of(s, k, e) = zone_margins(r, za_child_of(s, k, i)), blocks += s->holding[e].blocks;
    for (i = za_size_of(s, k) - 1; i > 0; i--) node[i] = better_of(node[2 * i], node[2 * i + 1]);
    s->holding[s->place[k]].blocks = blocks;
}

/* Brings zone k's share within its bounds, and up to `most` while that earns something. */
static void resize(round_of_moves *r, int64_t k, double most) {
    const za_holding *share = &r->s->holding[r->s->place[k]];
    const za_margins *best = za_tournament(r->s, k) + 1;
    while (r->moves_left > 0 && share->blocks > most && best->last < ZA_INF) change_share(r, k, -1, most);
    while (r->moves_left > 0 && share->blocks < share->low && best->next > -ZA_INF)
        change_share(r, k, 1, share->low);
    if (r->aim == ZA_ANY_FEASIBLE) return;
    while (r->moves_left > 0 && share->blocks + r->step <= most && best->next > 0)
        change_share(r, k, 1, most);
    while (r->moves_left > 0 && k == r->s->root && share->low == 0 && best->last < 0)
        change_share(r, k, -1, 0);
}

/* A zone goes back to the share that it had, which leaves its parent few moves to make. Resizing first
 * saves exchanges. */
static void put_right(round_of_moves *r, int64_t k) {
    const za_holding *share = &r->s->holding[r->s->place[k]];
    double most =
        k < r->s->root ? za_clip(share->blocks + r->step - 1, share->low, share->high) : share->high;
    hold_tournament(r, k);
    if (r->s->is_aborted) return;
    resize(r, k, most);
    if (r->aim != ZA_ANY_FEASIBLE) exchange_within(r, k), resize(r, k, most);
}

static int has_runs(const za_users *users) {
    const za_group *g;
    for (g = users->group; g < users->group + users->groups; g++)
        if (g->family == ZA_FEE_linear || g->count.mask || g->count.at[0] > 1) return 1;
    return 0;
}

za_code za_exchange(za_holdings *s, za_aim aim, double price) {
    double allowed = 2 * (double)s->place[s->root] + 64;
    round_of_moves r = {s, aim, 1, 0, has_runs(s->problem->users)};
    int64_t i, rounds = 0;
    for (;;) {
        r.moves_left = allowed;
        for (i = s->root; i >= 0 && r.moves_left > 0 && !s->is_aborted; i--) put_right(&r, za_from_top(s, i));
        if (s->is_aborted) return ZA_ABORTED;
        if (r.moves_left > 0 && r.step == 1) return r.aim == ZA_ANY_FEASIBLE ? ZA_STOPPED : ZA_DONE;
        /* After a whole round, every holding is within about a step of its best, so the next needs no limit.
         */
        if (r.moves_left > 0) r.step /= SHRINKAGE, allowed = ZA_INF;
        else r.step *= GROWTH;
        if (r.aim == ZA_MOST_PROFIT && za_is_told_to_stop(s->control, ++rounds, price))
            r.aim = ZA_ANY_FEASIBLE;
    }
}
