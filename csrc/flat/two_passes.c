#include "flat/two_passes.h"

#include <stdlib.h>

#include "certificate/certificate.h"
#include "demand/unsorted.h"
#include "flat/clearing.h"
#include "flat/flat.h"
#include "flat/sample.h"

#define LEAST_USERS 30000 /* below this the users stay in cache, and plain passes are as quick */
#define TASK_ROWS 32768
#define FIRST_ROOM (TASK_ROWS / 20) /* for the undecided rows of a task */
#define WINDOWS 3                   /* tried before the sample is given up on */

typedef struct {
    za_working_set undecided; /* the users whose response bends within the window */
    za_demand fixed;          /* the others, at the window's high end */
    int failed;
} part;

typedef struct {
    const za_problem *problem;
    double low, high;
    double *lows, *highs; /* the same two as each zone's prices */
    int64_t parts;
    part *part;
} window;

int za_is_screenable(int family, int64_t users) {
    return za_fee_is_shiftable(family) && users >= LEAST_USERS;
}

/* With less room than a billionth of the capacity, the settled users' sums would round it away. */
int za_can_screen(const za_problem *p) {
    const za_users *users = p->users;
    return p->is_uncoupled && users->groups == 1 && za_is_screenable(users->group->family, users->rows) &&
           users->group->tiers.count <= ZA_FEW_TIERS && p->limit - p->bottom > 1e-9 * p->limit;
}

static void screen_part(void *context, int64_t index) {
    const window *w = (const window *)context;
    const za_users *users = w->problem->users;
    const za_group *g = users->group;
    part *out = &w->part[index];
    int64_t j = index * TASK_ROWS, k = za_zone_of_row(g, users->zones, j);
    int64_t end = users->rows - j > TASK_ROWS ? j + TASK_ROWS : users->rows;
    za_demand_sum fixed = za_no_demand();
    out->undecided.rows = 0;
    while (j < end) {
        uint16_t offset[ZA_BLOCK + 1];
        int64_t to = za_run_end(g, j, za_block_end(j, end), &k), count;
        za_price_range range = {{w->highs[k], w->lows[k], 0, NULL, NULL}, 0, NAN};
        za_radio_demand settled;
        if (g->zone) range.offer.prices = w->highs, range.offer.low_prices = w->lows;
        settled = za_screen_rows(g, j, to, &range, w->problem->user_cap, offset, &count).demand;
        za_add_demand(&fixed, za_smooth(settled.amount, settled.slope));
        if (count > 0) {
            int64_t rows = out->undecided.rows + count;
            if (!za_working_set_reserve(&out->undecided, rows > FIRST_ROOM ? rows : FIRST_ROOM)) {
                out->failed = 1;
                return;
            }
            za_working_set_put(&out->undecided, out->undecided.rows, g, j, offset, count, w->problem->p[0],
                               k);
            out->undecided.rows = rows;
        }
        j = to;
    }
    out->fixed = za_total_demand(fixed);
}

/* The whole network's demand at a price within the window. */
static za_demand window_demand(const window *w, double price) {
    za_demand_sum total = za_no_demand();
    int64_t i;
    for (i = 0; i < w->parts; i++) {
        const part *p = &w->part[i];
        za_demand fixed = p->fixed;
        fixed.amount += fixed.slope * (w->high - price);
        za_add_demand(&total, fixed);
        za_add_demand(&total,
                      za_rows_demand(&p->undecided.group, 0, p->undecided.rows, price, w->problem->user_cap));
    }
    return za_total_demand(total);
}

typedef struct {
    const window *window;
    double demand;
} probe;

static double window_rise(void *context, double lower_price, double enough) {
    const probe *at = (const probe *)context;
    return (void)enough, window_demand(at->window, za_max(lower_price, at->window->low)).amount - at->demand;
}

static za_demand confirmed_demand(const window *w, const za_clearing *c) {
    za_demand total = window_demand(w, c->price);
    probe at = {w, total.amount};
    if (za_ends_on_slope(c->price, za_smooth(total.amount - c->limit, total.slope), c->tolerance))
        total.slope = za_confirmed_slope(c->price, total.slope, c->tolerance, window_rise, &at);
    return total;
}

/* Finds the price within the window and returns 1; or returns 0, having anchored the sample at
 * the end of the window beyond which the price lies. */
static int clear_window(const window *w, za_sample *sample, za_offer *offer) {
    za_demand least = window_demand(w, w->high), most = window_demand(w, w->low), total;
    za_clearing c;
    za_clearing_start(&c, w->problem->limit, w->problem->bottom, w->low, 1);
    if (least.amount > c.limit + c.tolerance) {
        za_sample_anchor(sample, offer->price = w->high, least.amount);
        return 0;
    }
    if (most.amount <= c.limit + c.tolerance && w->low > 0) {
        za_sample_anchor(sample, offer->price = w->low, most.amount);
        return 0;
    }
    if (least.amount >= c.limit - c.tolerance) least.slope = 0; /* it is not confirmed */
    za_clearing_tell(&c, most);
    if (c.question == ZA_ASK_DEMAND) c.price = w->high, za_clearing_tell(&c, least);
    while (c.question == ZA_ASK_DEMAND) za_clearing_tell(&c, confirmed_demand(w, &c));
    if (c.question == ZA_ASK_TIE) least = window_demand(w, c.price), most = window_demand(w, c.low_price);
    while (c.question == ZA_ASK_TIE) {
        total = za_smooth(za_mix(least.amount, most.amount, c.tie.tie_fraction), most.amount - least.amount);
        za_clearing_tell(&c, total);
    }
    offer->price = c.price, offer->low_price = c.low_price, offer->tie_fraction = c.tie.tie_fraction;
    return 1;
}

/* The fixed users' sums round differently from the users' own responses. That shows where allocations
 * are tiny beside demands, and then the general iteration has to finish. Four times the search's accuracy
 * allows for the two sets of sums, and the gap must be a hundredth of what counts as optimal. */
static int is_exact(const za_problem *p, const za_solution *out) {
    double accuracy = 4 * ZA_TOTAL_ACCURACY;
    return out->violation <= accuracy && out->abs_gap <= 1e-12 * out->scale &&
           (out->price == 0 || p->limit - out->used <= accuracy * p->limit);
}

/* Rounding a zone's price down, as serving does, only matters for a fee that jumps. */
static void price_zones(const window *w) {
    const za_column rates = w->problem->p[0];
    const int64_t zones = w->problem->users->zones;
    const int jumps = za_fee_jumps(w->problem->users->group->family);
    const double low = w->low, high = w->high;
    int64_t k;
    for (k = 0; k < zones; k++) {
        double rate = ZA_AT(rates, k);
        w->lows[k] = jumps ? za_add_down(low, rate) : low + rate;
        w->highs[k] = jumps ? za_add_down(high, rate) : high + rate;
    }
}

typedef struct {
    const za_problem *problem;
    const za_offer *offer; /* with both prices for every zone */
    const double *served;  /* per zone: what its unsorted users took; NULL if they are sorted */
    za_solution *out;
} service;

/* In an uncoupled problem, every zone takes what its users do. */
static za_totals serve_zone(void *context, const za_view *view, int64_t k) {
    const service *s = (const service *)context;
    za_totals totals = za_no_totals();
    if (s->served) {
        totals.served = s->served[k];
    } else {
        za_offer offer = {s->offer->prices[k], s->offer->low_prices[k], s->offer->tie_fraction, NULL, NULL};
        totals = za_zone_serve(view, k, &offer, s->out->allocation);
    }
    s->out->share[k] = za_clip(totals.served, ZA_AT(s->problem->lower, k), ZA_AT(s->problem->upper, k));
    return totals;
}

/* The second pass. `scratch` has room for two values per zone. */
static za_code serve(za_workspace *work, za_offer offer, double *scratch, za_solution *out) {
    const za_problem *p = work->problem;
    double *low_prices = scratch, *served = za_is_unsorted(p->users) ? scratch + p->users->zones : NULL;
    za_view view = za_view_of(work);
    service s = {p, &offer, served, out};
    za_totals unsorted = za_no_totals();
    int64_t k;
    out->price = offer.price;
    for (k = 0; k < p->users->zones; k++) {
        out->zone_price[k] = za_add_down(offer.price, ZA_AT(p->p[0], k));
        low_prices[k] = offer.tie_fraction > 0 ? za_add_down(offer.low_price, ZA_AT(p->p[0], k)) : 0;
    }
    offer.prices = out->zone_price, offer.low_prices = low_prices;
    if (served && za_unsorted_serve(&view, &offer, out->allocation, served, &unsorted) != ZA_DONE)
        return ZA_NO_MEMORY;
    za_certify_uncoupled(work, serve_zone, &s, unsorted, out);
    if (!za_failure(work)) za_certify_capacity(p->capacity, out);
    return za_failure(work);
}

/* Sets `found` if a window held the price, which is then in `offer`. */
static za_code try_windows(za_workspace *work, window *w, za_sample *sample, za_offer *offer, int64_t *passes,
                           int *found) {
    const za_problem *p = work->problem;
    int64_t i;
    for (*passes = 0; *passes < WINDOWS && !*found; ++*passes) {
        /* 2.5 standard errors miss once in eighty solves. Each further window allows for four times as many.
         */
        za_sample_window(sample, p->limit, offer->price, 2.5 * (1 << (2 * *passes)), &w->low, &w->high);
        price_zones(w);
        za_parallel_for(&work->parallel, screen_part, w, w->parts, p->users->rows);
        if (work->parallel.aborted) return ZA_ABORTED;
        for (i = 0; i < w->parts; i++)
            if (w->part[i].failed) return ZA_NO_MEMORY;
        *found = clear_window(w, sample, offer);
    }
    return ZA_DONE;
}

za_code za_solve_in_two_passes(const za_problem *p, const za_options *options, za_solution *out,
                               int *is_solved) {
    const za_solution *start = options->start, *anchor = options->has_same_users ? start : NULL;
    window w = {p, 0, 0, NULL, NULL, (p->users->rows + TASK_ROWS - 1) / TASK_ROWS, NULL};
    za_offer offer = {start && start->price >= 0 ? start->price : 0, 0, 0, NULL, NULL};
    double *scratch = (double *)malloc(2 * (size_t)p->users->zones * sizeof(double));
    za_workspace work;
    za_sample sample;
    za_code code;
    int64_t i;
    int found = 0;
    *is_solved = 0, w.part = (part *)calloc((size_t)w.parts, sizeof(part));
    if (!scratch || !w.part) return free(scratch), free(w.part), ZA_NO_MEMORY;
    w.lows = scratch, w.highs = scratch + p->users->zones;
    for (i = 0; i < w.parts; i++) za_working_set_init(&w.part[i].undecided, p->users->group);
    za_workspace_init(&work, p, options->control); /* without airtime, it cannot fail */
    code = za_sample_draw(&sample, p, anchor ? anchor->zone_price : NULL, anchor ? anchor->used : 0);
    if (code == ZA_DONE) code = try_windows(&work, &w, &sample, &offer, &out->iterations, &found);
    out->price = offer.price;
    if (code == ZA_DONE && found) code = serve(&work, offer, scratch, out);
    *is_solved = code == ZA_DONE && found && is_exact(p, out);
    za_working_set_free(&sample.set), za_workspace_free(&work);
    for (i = 0; i < w.parts; i++) za_working_set_free(&w.part[i].undecided);
    free(w.part), free(scratch);
    return code;
}
