#include "blocks/proof.h"

#include "certificate/limits.h"
#include "certificate/verdict.h"
#include "kernels/kernels.h"

/* The search for an optimum that splits no row takes wider ties than ZA_TIE, but none wider than this. */
#define WIDEST_TIE 2e-12

/* The exchanges count worths within ZA_TIE as equal, and a price may be off by as much again. */
#define PROVEN_TIE (2 * ZA_TIE)

/* One more block goes to the zone's best holding, or else lets the zone give one back. */
void za_price_blocks(const za_holdings *s, za_solution *out) {
    int64_t i;
    out->price = za_max(za_tournament(s, s->root)[1].next, 0);
    for (i = 1; i <= s->root; i++) {
        int64_t k = za_from_top(s, i);
        const za_holding *share = &s->holding[s->place[k]];
        za_holder h = za_zone_holder(s, k);
        double paid = za_price_above(s->problem, out, k), own = za_tournament(s, k)[1].next;
        double saved = share->blocks > share->low ? paid - za_block_worth(&h, share->blocks - 1) : 0;
        /* The second use must be better by more than the two subtractions round. */
        out->zone_price[k] = saved - own > 4 * ZA_EPS * (own + paid) && saved > ZA_TIE * paid ? saved : own;
    }
}

/* What one user, or a zone, would gain at the price by moving from `each` blocks towards `end`. */
static double gain_towards(const za_holder *h, double each, double end, double price, double tolerance) {
    double way = end > each ? 1 : -1, best = za_blocks_wanted(h, each, end, price + way * tolerance), gain,
           most;
    if (best == each) return 0;
    gain = za_holder_value(h, best * h->block) - za_holder_value(h, each * h->block);
    gain -= price * (best - each) * h->block;
    most = (za_block_worth(h, way > 0 ? each : each - 1) - price) * (best - each) * h->block;
    return za_max(za_min(gain, most), 0); /* the second bound holds where the values drown the first */
}

static double forgone(const za_holdings *s, const za_holder *h, const za_holding *own, double each,
                      double price, double tolerance) {
    double high = za_min(za_blocks_each(h, own->high), s->holding[s->place[s->root]].high);
    return gain_towards(h, each, za_max(high, each), price, tolerance) +
           gain_towards(h, each, za_blocks_each(h, own->low), price, tolerance);
}

typedef struct {
    za_sum income, cost;
    double size, trade;
    int64_t free_ends; /* tied rows, and places where blocks may lie idle: another optimum needs two */
    int may_split;     /* then ties that only rounding makes count too */
    za_findings found;
} tally;

ZA_INLINE double amount_at(const za_holder *h, double each) {
    return za_clip(each * h->block, ZA_AT(h->group->lower, h->j), ZA_AT(h->group->upper, h->j));
}

/* For a row that is split or about tied at the price y: all but the fee for the blocks that each user has.
 * Returns what it forgoes. `prices` is the sum of y and the price above. */
static double add_close_row(const za_holdings *s, za_holder h, const za_holding *row, za_margins m, double y,
                            double prices, tally *t) {
    double each = za_blocks_each(&h, row->blocks), ahead = row->blocks - each * h.count;
    double fee = za_holder_value(&h, amount_at(&h, each)), slack = za_min(y - m.next, m.last - y);
    double tolerance = PROVEN_TIE * prices, loss;
    if (ahead > 0) {
        double more = za_holder_value(&h, amount_at(&h, each + 1));
        za_add(&t->income, ahead * (more - fee)), t->size += ahead * (fabs(more) - fabs(fee));
        t->found.is_split = 1;
    }
    /* A worth is a difference of two fees, each of which is good to 4 ulps. */
    if (slack > WIDEST_TIE * prices + 8 * ZA_EPS * fabs(fee) / s->block) return 0;
    t->free_ends++, t->found.can_yield |= m.last <= y + ZA_TIE * prices;
    if (slack >= -tolerance) return 0;
    loss = (h.count - ahead) * forgone(s, &h, row, each, y, tolerance);
    return ahead > 0 ? loss + ahead * forgone(s, &h, row, each + 1, y, tolerance) : loss;
}

/* Returns what zone k's users forgo. */
static double add_rows(za_holdings *s, int64_t k, double y, double prices, tally *t) {
    const za_margins *margins = za_margins_of(s, k, 0);
    const za_group *g = s->problem->users->group;
    double amount[ZA_BLOCK], loss = 0, blocks = 0, close = t->may_split ? ZA_INF : WIDEST_TIE * prices;
    int64_t e, j, from, to;
    for (e = za_first_row(s, k); e < s->first[k + 1]; g++)
        for (from = g->start[k]; from < g->start[k + 1]; from = to) {
            za_totals fees;
            to = za_block_end(from, g->start[k + 1]);
            for (j = from; j < to; j++, e++) {
                const za_holding *row = &s->holding[e];
                za_holder h = za_row_holder(s, g, j);
                amount[j - from] = amount_at(&h, za_blocks_each(&h, row->blocks));
                blocks += row->blocks - row->low;
                if (!(za_min(y - margins[e].next, margins[e].last - y) > close) && h.count > 0)
                    loss += add_close_row(s, h, row, margins[e], y, prices, t);
            }
            fees = za_path->family[g->family].value(g, from, to, amount);
            za_add(&t->income, fees.income), t->size += fees.size;
            if (za_is_aborted(s, to - from)) return 0;
        }
    t->trade += y * blocks * s->block;
    return loss;
}

static int has_counts(const za_users *users) {
    int64_t i;
    for (i = 0; i < users->groups; i++)
        if (users->group[i].count.mask || users->group[i].count.at[0] > 1) return 1;
    return 0;
}

static void add_zone(za_holdings *s, int64_t k, tally *t, za_solution *out) {
    const za_problem *p = s->problem;
    const za_holding *share = &s->holding[s->place[k]];
    za_holder h = za_zone_holder(s, k);
    double y = out->zone_price[k], paid = za_price_above(s->problem, out, k), prices = y + paid;
    double a = za_clip(share->blocks * s->block, ZA_AT(p->lower, k), ZA_AT(p->upper, k));
    double cost = za_cost_value(p, k, a), idle = s->holding[s->first[k]].blocks;
    double loss = add_rows(s, k, y, prices, t) + y * idle * s->block;
    loss += forgone(s, &h, share, share->blocks, paid - y, PROVEN_TIE * prices);
    za_add(&t->cost, cost), t->size += fabs(cost), out->abs_gap += loss;
    out->zone_gap = za_max(za_zone_gap(loss, prices * a, cost), out->zone_gap);
    /* An empty zone that would lose by its first block is no place for one. */
    if (y <= WIDEST_TIE * prices)
        t->free_ends += share->blocks > 0 || za_block_worth(&h, 0) >= paid - WIDEST_TIE * prices;
    t->found.can_yield |= idle > 0;
}

za_findings za_certify_blocks(za_holdings *s, za_solution *out) {
    double capacity = s->holding[s->place[s->root]].high, used = 0;
    tally t = {{0, 0}, {0, 0}, 0, 0, out->price == 0, has_counts(s->problem->users), {0, 0, 0}};
    int64_t k;
    out->abs_gap = out->zone_gap = out->violation = 0;
    for (k = 0; k < s->root && !s->is_aborted; k++) {
        add_zone(s, k, &t, out);
        if (za_parent_of(s, k) == s->root) used += s->holding[s->place[k]].blocks;
    }
    out->income = za_total(t.income), out->cost = za_total(t.cost), out->used = used * s->block;
    out->scale = za_gap_scale(t.size, t.trade);
    za_certify_capacity(capacity * s->block, out);
    t.found.is_tied = t.free_ends > 1;
    return t.found;
}

static void narrow(const za_holder *h, za_holding *own, double price, double tolerance) {
    double each = za_blocks_each(h, own->blocks), above = each + (each * h->count < own->blocks);
    own->low = h->count * za_blocks_wanted(h, each, za_blocks_each(h, own->low), price + tolerance);
    own->high = h->count * za_blocks_wanted(h, above, za_blocks_each(h, own->high), price - tolerance);
}

void za_narrow_to_ties(za_holdings *s, const za_solution *prices) {
    za_holding *total = &s->holding[s->place[s->root]];
    const za_group *g;
    int64_t j, k, e;
    if (prices->price > 0) total->low = total->high = total->blocks;
    for (k = 0; k < s->root && !za_is_aborted(s, za_size_of(s, k)); k++) {
        double y = prices->zone_price[k], paid = za_price_above(s->problem, prices, k);
        double tolerance = ZA_TIE * (y + paid) + DBL_MIN;
        za_holding *idle = &s->holding[s->first[k]];
        za_holder zone = za_zone_holder(s, k);
        narrow(&zone, &s->holding[s->place[k]], paid - y, tolerance);
        if (y > 0 && idle->blocks == 0) idle->high = 0;
        ZA_EACH_ROW(s, k, g, j, e) {
            za_holding *row = &s->holding[e];
            za_holder h = za_row_holder(s, g, j);
            za_margins m = *za_margins_of(s, k, e);
            if (m.next < y - tolerance && m.last > y + tolerance) row->low = row->high = row->blocks;
            else narrow(&h, row, y, tolerance);
            /* A block that earns nothing may as well lie idle. */
            if (y == 0) idle->blocks += row->blocks - row->low, row->blocks = row->high = row->low;
        }
    }
}
