#include "tree/stairs.h"

#include <stdlib.h>

#include "base/memory.h"
#include "tree/tier_loop.h"

/* Each sweep thins the curves around the prices of the last. That usually settles in 3 to 6. */
#define MOST_SWEEPS 40
#define FEW_TIERS 24 /* so many are sorted by insertion */

typedef struct {
    const za_problem *problem;
    int64_t *start; /* zone k's staircase is at[start[k]] to at[start[k + 1] - 1] */
    za_vertex *at;
} staircases;

int za_has_only_stairs(const za_problem *p) {
    int64_t k;
    for (k = 0; k < p->users->zones; k++)
        if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX) return 0;
    return !p->users->airtime_floor && za_all_fees_jump(p->users);
}

/* The width breaks ties only so that every C library gives one order. */
static int dearest_first(const void *first, const void *second) {
    const za_vertex *a = (const za_vertex *)first, *b = (const za_vertex *)second;
    return a->price != b->price ? (a->price < b->price ? 1 : -1)
                                : (a->amount > b->amount) - (a->amount < b->amount);
}

/* Writes the price and the width of each tier of zone k's users, the dearest first, and counts them. */
static int64_t list_tiers(const za_problem *p, int64_t k, za_vertex *out) {
    const za_group *g;
    double from, to, price;
    int64_t j, tier, i, count = 0;
    ZA_EACH_USER(p->users, k, g, j) {
        const za_tiers tiers = za_tiers_of(g);
        const double upper = za_min(ZA_AT(g->upper, j), p->user_cap);
        ZA_EACH_TIER(tiers, j, ZA_AT(g->lower, j), upper) {
            for (i = count++; i > 0 && count <= FEW_TIERS && out[i - 1].price < price; i--)
                out[i] = out[i - 1];
            out[i] = (za_vertex){za_min(price, ZA_VAST), ZA_AT(g->count, j) * (to - from), 0};
        }
    }
    if (count > FEW_TIERS) qsort(out, (size_t)count, sizeof *out, dearest_first);
    return count;
}

/* Writes zone k's staircase, which ends once it is past the zone's limit, and returns its length. */
static int64_t draw(const za_problem *p, int64_t k, const za_vertex *tier, int64_t tiers, za_vertex *out) {
    const double top = za_zone_top(p, k) * (1 + ZA_FEASIBILITY);
    za_sum amount = {p->users->floor[k], 0};
    int64_t i = 0, count = 0;
    while (i < tiers && amount.sum <= top) {
        const double price = tier[i].price;
        out[count++] = (za_vertex){price, za_total(amount), 0};
        for (; i < tiers && tier[i].price == price; i++) za_add(&amount, tier[i].amount);
        out[count++] = (za_vertex){price, za_min(za_total(amount), ZA_VAST), 0};
    }
    out[count++] = (za_vertex){0, za_min(za_total(amount), ZA_VAST), 0};
    for (i = 0; 2 * i < count - 1; i++) {
        const za_vertex other = out[count - 1 - i];
        out[count - 1 - i] = out[i], out[i] = other;
    }
    return count;
}

static za_polyline demand_of(const void *context, int64_t k, za_vertex *room) {
    const staircases *s = (const staircases *)context;
    return (void)room, (za_polyline){s->at + s->start[k], s->start[k + 1] - s->start[k]};
}

static za_steps cost_of(const void *context, int64_t k, double knots[ZA_KNOTS]) {
    const za_problem *p = ((const staircases *)context)->problem;
    return (void)knots, za_cost_steps(p, k, ZA_AT(p->lower, k), za_zone_top(p, k));
}

static za_code sweep_over(za_sweeps *t, const staircases *s, double price, int64_t *iterations) {
    const za_problem *p = s->problem;
    const za_control *control = t->work->parallel.control;
    za_sweep sweep = {p, s, demand_of, cost_of, 0, 2, t->flow, t->curve, &t->vertices};
    int sweeps;
    for (sweeps = 1; sweeps <= za_most_steps(control, MOST_SWEEPS) && !za_poll(&t->work->parallel);
         sweeps++) {
        const int is_exact = za_run_sweep_at(&sweep, price);
        if ((t->work->is_out_of_memory |= t->vertices.failed)) break;
        if (iterations && za_is_told_to_stop(control, ++*iterations, t->flow[p->users->zones].price))
            return ZA_STOPPED;
        if (is_exact) return ZA_DONE;
        if (sweeps % 8 == 0) sweep.ratio = 0.5 * (sweep.ratio + 1);
    }
    return ZA_OUT_OF_STEPS;
}

za_code za_solve_stairs(za_sweeps *t, double given_price, int64_t *iterations) {
    const za_problem *p = t->work->problem;
    const int64_t zones = p->users->zones;
    staircases s = {p, (int64_t *)malloc(((size_t)zones + 1) * sizeof(int64_t)), NULL};
    za_code code = ZA_NO_MEMORY;
    int64_t k, tiers = 0;
    for (k = 0; k < p->users->groups; k++) tiers += za_most_tiers(&p->users->group[k]);
    s.at = (za_vertex *)za_allocate((size_t)(3 * tiers + zones + 1) * sizeof(za_vertex));
    t->work->is_out_of_memory |= !s.start || !s.at;
    if (za_sweeps_prepare(t, given_price) == ZA_DONE) {
        za_vertex *list = s.at + 2 * tiers + zones;
        for (k = 0, s.start[0] = 0; k < zones; k++)
            s.start[k + 1] =
                s.start[k] + draw(p, k, list, t->is_full[k] ? 0 : list_tiers(p, k, list), s.at + s.start[k]);
        code = sweep_over(t, &s, given_price, iterations);
    }
    free(s.start), free(s.at);
    return za_failure(t->work) ? za_failure(t->work) : code;
}
