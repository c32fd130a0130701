#include "tree/ties.h"

#include <stdlib.h>

/* A tie is shared in phases, which follow each other as one number falls. That number, the rank, is the dual
 * variable of the tie problem, and so the sweeps handle it as they do a price. */
enum {
    SQUEEZED = 2, /* down to the next, users who tie for airtime go from their least to their usual mix */
    NOTHING_TAKEN = 1,  /* down to the next, zones that must take more than is wanted leave it idle */
    USERS_AT_LEAST = 0, /* down to the next, tied users go from their least to their most */
    USERS_AT_MOST = -1,
    PAID_IDLING_STARTS = -2, /* down to the next, zones that are paid to take more leave it idle */
    PAID_IDLING_ENDS = -3,
    LEAST_RANK = -4 /* for sums that miss a bound by rounding */
};

/* Every eighth sweep thins the curves half as much, so that long before this many they are not thinned at
 * all. */
#define MOST_SWEEPS 200

void za_ties_free(za_ties *t) {
    free(t->users.at), free(t->zone), free(t->flow), free(t->curve), free(t->vertices.at);
}

/* Widens a zone's shares to the one that it has in a point, and to the tiers whose rate ties with its margin
 * there. */
static void widen(za_zone_tie *zone, const za_problem *p, int64_t k, const za_solution *point) {
    const double y = point->zone_price[k], above = za_price_above(p, point, k),
                 tolerance = ZA_TIE * (y + above);
    double lower = point->share[k], upper = lower;
    if (za_cost_form(p, k) != ZA_STRICTLY_CONVEX && tolerance < ZA_INF) {
        const double bottom = za_zone_bottom(p, k), top = za_zone_top(p, k);
        lower = za_min(za_supply(p, k, y - above - tolerance, bottom, top), lower);
        upper = za_max(za_supply(p, k, y - above + tolerance + DBL_MIN, bottom, top), upper);
    }
    zone->lower = za_min(lower, zone->lower), zone->upper = za_max(upper, zone->upper);
    zone->is_free |= y <= ZA_PRICE_NOISE * above && above < ZA_INF ? 1 : y == 0;
}

/* Sums may miss a share's bounds by rounding. The bounds then give way, so that the sweeps have a solution.
 */
static void reach_up(za_ties *t) {
    const za_forest *forest = t->work->problem->forest;
    int64_t i, j;
    for (i = t->work->problem->users->zones; i > 0; i--) {
        const int64_t k = forest->order[i];
        za_zone_tie *zone = &t->zone[k];
        za_sum least = {zone->users.least, 0}, most = {zone->users.most, 0};
        double reach;
        for (j = forest->start[k]; j < forest->start[k + 1]; j++)
            za_add(&least, t->zone[forest->child[j]].least), za_add(&most, t->zone[forest->child[j]].most);
        reach = za_max(za_total(most), zone->is_paid ? zone->upper : zone->is_free ? zone->lower : 0);
        zone->least = za_clip(zone->lower, za_total(least), reach),
        zone->most = za_clip(zone->upper, zone->least, reach);
    }
}

void za_find_ties(za_ties *t, za_workspace *work, const za_optimum *optimum, const za_optimum *other) {
    const za_problem *p = work->problem;
    const size_t places = (size_t)p->users->zones + 1;
    const za_view view = za_view_of(work);
    int64_t k;
    t->work = work, t->users.count = 0, t->is_tied = 0, t->must_sell = optimum->point->price > 0;
    if (!t->zone) {
        t->zone = (za_zone_tie *)malloc(places * sizeof(za_zone_tie));
        t->flow = (za_flow *)malloc(places * sizeof(za_flow)),
        t->curve = (za_curve *)malloc(places * sizeof(za_curve));
    }
    work->is_out_of_memory |= !t->zone || !t->flow || !t->curve;
    for (k = 0; k < p->users->zones && !za_failure(work); k++) {
        za_zone_tie zone = {za_find_tied_users(&t->users, &view, k, optimum, other), ZA_INF, 0, 0, 0, 0, 0};
        widen(&zone, p, k, optimum->point);
        if (other) widen(&zone, p, k, other->point);
        zone.is_paid = zone.is_free && za_price_above(p, optimum->point, k) > 0 && zone.lower < zone.upper;
        t->zone[k] = zone, t->is_tied |= zone.users.least < zone.users.most || zone.is_paid;
        work->is_out_of_memory |= t->users.failed;
    }
}

static za_polyline demand_of(const void *context, int64_t k, za_vertex *out) {
    const za_zone_tie *zone = &((const za_ties *)context)->zone[k];
    const double least = zone->users.usual,
                 forced = zone->is_free && !zone->is_paid ? za_max(zone->least - least, 0) : 0;
    const double most = zone->users.most + forced, idle = zone->is_paid ? za_max(zone->most, most) : most;
    int64_t n = 0;
    out[n++] = (za_vertex){LEAST_RANK, idle, 0};
    if (idle > most)
        out[n++] = (za_vertex){PAID_IDLING_ENDS, idle, 0},
        out[n++] = (za_vertex){PAID_IDLING_STARTS, most, 0};
    if (zone->users.most > least) out[n++] = (za_vertex){USERS_AT_MOST, most, 0};
    if (most > least) out[n++] = (za_vertex){USERS_AT_LEAST, least + forced, 0};
    if (forced > 0 || least > zone->users.least) out[n++] = (za_vertex){NOTHING_TAKEN, least, 0};
    if (least > zone->users.least) out[n++] = (za_vertex){SQUEEZED, zone->users.least, 0};
    return (za_polyline){out, n};
}

static za_steps bounds_of(const void *context, int64_t k, double knots[ZA_KNOTS]) {
    static const double no_rate = 0;
    const za_zone_tie *zone = &((const za_ties *)context)->zone[k];
    za_steps steps = {1, NULL, &no_rate, zone->least, zone->most};
    return (void)knots, steps;
}

/* Those who would only break even get nothing, unless the capacity has a price and must be sold. */
static double rank_of(const za_ties *t, const za_tie *tie) {
    if (!t->must_sell) return NOTHING_TAKEN;
    if (!tie) return PAID_IDLING_ENDS;
    return tie->unused_fraction > 0 ? PAID_IDLING_STARTS - tie->unused_fraction
                                    : USERS_AT_LEAST - tie->tie_fraction;
}

za_demand za_share_ties(za_ties *t, const za_tie *tie) {
    const za_problem *p = t->work->problem;
    const int64_t root = p->users->zones;
    za_sweep sweep = {p, t, demand_of, bounds_of, LEAST_RANK, 2, t->flow, t->curve, &t->vertices};
    int64_t k;
    int sweeps;
    if (za_failure(t->work)) return za_inelastic(0);
    for (k = 0; k <= root; k++) t->flow[k] = (za_flow){USERS_AT_LEAST, 0, 0};
    if (!t->is_tied && !tie) return za_inelastic(0);
    reach_up(t);
    for (sweeps = 1; sweeps < MOST_SWEEPS; sweeps++) {
        if (za_run_sweep(&sweep, rank_of(t, tie), tie ? ZA_VAST : p->limit) || t->vertices.failed) break;
        if (sweeps % 8 == 0) sweep.ratio = 0.5 * (sweep.ratio + 1);
    }
    t->work->is_out_of_memory |= t->vertices.failed;
    return t->vertices.failed ? za_inelastic(0)
                              : za_demand_on(t->vertices.at + t->curve[root].first, t->curve[root].count,
                                             t->flow[root].price, t->flow[root].share);
}

void za_serve_ties(const za_ties *t, const za_optimum *optimum) {
    const za_problem *p = t->work->problem;
    const za_view view = za_view_of(t->work);
    double *share = optimum->point->share;
    int64_t i;
    for (i = p->users->zones; i > 0 && !za_failure(t->work); i--) {
        const int64_t k = p->forest->order[i];
        const za_zone_tie *zone = &t->zone[k];
        double taken;
        if (zone->users.first < zone->users.end)
            za_serve_tied_users(&t->users, &zone->users, t->flow[k].own, optimum->point->allocation),
                za_recount(optimum, &view, k);
        taken = optimum->totals[k].served + za_below(p, k, share);
        if (zone->is_paid) taken = za_max(t->flow[k].share, taken);
        share[k] = za_clip(taken, zone->lower, zone->upper);
        /* A share that is negligible to the method may have been left at nothing, although its users are not.
         */
        if (taken > share[k] * (1 + ZA_TIE)) share[k] = za_min(taken, za_zone_top(p, k));
        share[k] = za_min(share[k], ZA_AT(p->upper, k));
    }
}
