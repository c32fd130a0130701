#include "demand/users.h"

#include "demand/airtime.h"
#include "demand/windows.h"

/* A large zone is cut into this many parts, whatever the number of threads, so that its sums do
 * not depend on that number. */
#define PARTS 64

static const za_family_kernels *kernels_of(const za_group *g) { return &za_path->family[g->family]; }

ZA_INLINE za_demand block_demand(const za_group *g, int64_t from, int64_t to, double y, double cap) {
    if (y == ZA_INF) return za_inelastic(za_path->least(g, from, to, 0));
    return kernels_of(g)->demand(g, from, to, y, cap);
}

za_demand za_rows_demand(const za_group *g, int64_t from, int64_t to, double y, double cap) {
    za_demand_sum total = za_no_demand();
    if (to - from <= ZA_BLOCK) return block_demand(g, from, to, y, cap);
    for (; from < to; from += ZA_BLOCK)
        za_add_demand(&total, block_demand(g, from, za_block_end(from, to), y, cap));
    return za_total_demand(total);
}

static za_totals block_serve(const za_group *g, int64_t from, int64_t to, const za_offer *offer, double cap,
                             double *allocation) {
    double x[ZA_BLOCK];
    za_totals totals;
    if (!g->row) return kernels_of(g)->serve(g, from, to, offer, cap, allocation + from);
    totals = kernels_of(g)->serve(g, from, to, offer, cap, x);
    za_put_rows(g, from, to, x, allocation);
    return totals;
}

static za_totals rows_serve(const za_group *g, int64_t from, int64_t to, const za_offer *offer, double cap,
                            double *allocation) {
    za_totals_sum total = {{0, 0}, {0, 0}, 0, 0};
    if (to - from <= ZA_BLOCK) return block_serve(g, from, to, offer, cap, allocation);
    for (; from < to; from += ZA_BLOCK)
        za_add_totals(&total, block_serve(g, from, za_block_end(from, to), offer, cap, allocation));
    return za_summed_totals(total);
}

/* One group's rows of a large zone, in parts. */
typedef struct {
    const za_group *group;
    int64_t from, to;
    za_offer offer;
    double cap, *allocation;
    za_demand demand[PARTS];
    za_totals totals[PARTS];
} parts;

static int64_t part_start(const parts *p, int64_t i) { return p->from + (p->to - p->from) * i / PARTS; }

static void demand_part(void *context, int64_t i) {
    parts *p = (parts *)context;
    p->demand[i] = za_rows_demand(p->group, part_start(p, i), part_start(p, i + 1), p->offer.price, p->cap);
}

static void serve_part(void *context, int64_t i) {
    parts *p = (parts *)context;
    p->totals[i] =
        rows_serve(p->group, part_start(p, i), part_start(p, i + 1), &p->offer, p->cap, p->allocation);
}

static void run_parts(parts *p, const za_view *view, const za_group *g, int64_t k, za_offer offer,
                      double *allocation) {
    memset(p, 0, sizeof *p);
    p->group = g, p->from = g->start[k], p->to = g->start[k + 1];
    p->offer = offer, p->cap = view->cap, p->allocation = allocation;
    za_parallel_for(view->parallel, allocation ? serve_part : demand_part, p, PARTS, p->to - p->from);
}

static za_demand large_demand(const za_view *view, const za_group *g, int64_t k, double y) {
    za_demand_sum total = za_no_demand();
    za_offer offer = {y, y, 0, NULL, NULL};
    parts p;
    int i;
    run_parts(&p, view, g, k, offer, NULL);
    for (i = 0; i < PARTS; i++) za_add_demand(&total, p.demand[i]);
    return za_total_demand(total);
}

static za_totals large_serve(const za_view *view, const za_group *g, int64_t k, const za_offer *offer,
                             double *allocation) {
    za_totals_sum total = {{0, 0}, {0, 0}, 0, 0};
    parts p;
    int i;
    run_parts(&p, view, g, k, *offer, allocation);
    for (i = 0; i < PARTS; i++) za_add_totals(&total, p.totals[i]);
    return za_summed_totals(total);
}

/* Only the demand above the minimums is scaled up, as their sum is known. */
static za_demand subsample_demand(const za_view *view, int64_t k, double y) {
    za_demand total = za_inelastic(view->users->floor[k]);
    int64_t i;
    for (i = 0; i < view->users->groups; i++) {
        const za_group *g = &view->users->group[i];
        int64_t from = g->start[k], rows = g->start[k + 1] - from, to = from + za_subsample_rows(rows);
        if (rows > 0) {
            za_demand seen = za_rows_demand(g, from, to, y, view->cap);
            double floor = za_rows_demand(g, from, to, ZA_INF, view->cap).amount;
            double factor = (double)rows / (double)(to - from);
            total.amount += factor * (seen.amount - floor), total.slope += factor * seen.slope;
            total.below = za_max(seen.below, total.below);
            total.above = za_min(seen.above, total.above);
        }
    }
    return total;
}

static za_demand group_demand(const za_view *view, const za_group *g, int64_t k, double y) {
    if (g->start[k + 1] - g->start[k] >= ZA_PARALLEL_ROWS) return large_demand(view, g, k, y);
    return za_rows_demand(g, g->start[k], g->start[k + 1], y, view->cap);
}

static za_demand window_demand(const za_view *view, const za_window *w, double y) {
    za_radio_demand settled = za_settled_demand(w, y, 0);
    za_demand total = za_rows_demand(&view->windows->undecided.group, w->first, w->last, y, view->cap);
    total.amount += settled.amount, total.slope += settled.slope;
    return total;
}

za_demand za_plain_demand(const za_view *view, int64_t k, double y) {
    const za_window *window;
    const za_users *users = view->users;
    za_demand_sum total = za_no_demand();
    int64_t i;
    if (view->subsample) return subsample_demand(view, k, y);
    if (view->windows && (window = za_window_at(view, k, y, 0)) != NULL)
        return window_demand(view, window, y);
    if (users->groups == 1) return group_demand(view, users->group, k, y);
    for (i = 0; i < users->groups; i++) za_add_demand(&total, group_demand(view, &users->group[i], k, y));
    return za_total_demand(total);
}

static za_totals group_serve(const za_view *view, const za_group *g, int64_t k, const za_offer *offer,
                             double *allocation) {
    if (g->start[k + 1] - g->start[k] >= ZA_PARALLEL_ROWS) return large_serve(view, g, k, offer, allocation);
    return rows_serve(g, g->start[k], g->start[k + 1], offer, view->cap, allocation);
}

za_totals za_plain_serve(const za_view *view, int64_t k, const za_offer *offer, double *allocation) {
    const za_users *users = view->users;
    za_totals_sum total = {{0, 0}, {0, 0}, 0, 0};
    int64_t i;
    za_totals served;
    if (users->groups == 1) {
        served = group_serve(view, users->group, k, offer, allocation);
    } else {
        for (i = 0; i < users->groups; i++)
            za_add_totals(&total, group_serve(view, &users->group[i], k, offer, allocation));
        served = za_summed_totals(total);
    }
    /* Nobody loses more on a unit than the two prices differ by, whatever the noise of large fees. */
    served.abs_gap = za_min(fabs(offer->price - offer->low_price) * served.served, served.abs_gap);
    return served;
}

za_demand za_zone_demand(const za_view *view, int64_t k, double y) {
    return view->airtime_price ? za_airtime_demand(view, k, y) : za_plain_demand(view, k, y);
}

za_totals za_zone_serve(const za_view *view, int64_t k, const za_offer *offer, double *allocation) {
    return (view->airtime_price ? za_airtime_serve : za_plain_serve)(view, k, offer, allocation);
}

za_totals za_zone_load(const za_users *users, int64_t k, const double *allocation) {
    za_sum served = {0, 0}, airtime = {0, 0};
    za_totals totals = za_no_totals();
    const za_group *g;
    int64_t j;
    ZA_EACH_USER(users, k, g, j) {
        double taken = ZA_AT(g->count, j) * allocation[za_place(g, j)];
        za_add(&served, taken), za_add(&airtime, za_times(taken, za_airtime_of(g, j)));
    }
    totals.served = za_total(served), totals.airtime = za_total(airtime);
    return totals;
}

double za_typical_price(const za_view *view, int64_t k) {
    int64_t i, j;
    for (i = 0; i < view->users->groups; i++) {
        const za_group *g = &view->users->group[i];
        for (j = g->start[k]; j < g->start[k + 1]; j++) {
            double lower = ZA_AT(g->lower, j), most = za_fee_response(g, j, 0, view->cap).amount;
            double room = za_min(most - lower, view->cap / (double)view->users->rows);
            double slope = za_fee_slope(g, j, lower + room / 2);
            if (most > lower && slope > 0) return slope;
        }
    }
    return 0;
}

int za_zone_is_insatiable(const za_users *users, int64_t k, int kinds) {
    int64_t i, j;
    for (i = 0; i < users->groups; i++) {
        const za_group *g = &users->group[i];
        for (j = g->start[k]; j < g->start[k + 1]; j++)
            if (kinds & (za_airtime_of(g, j) > 0 ? ZA_ON_AIR : ZA_WIRED) && ZA_AT(g->lower, j) == 0 &&
                ZA_AT(g->upper, j) > 0 && za_fee_slope(g, j, 0) == ZA_INF)
                return 1;
    }
    return 0;
}
