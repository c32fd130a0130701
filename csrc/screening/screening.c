#include "screening/screening.h"

#include <stdlib.h>

#include "certificate/certificate.h"
#include "screening/sample.h"
#include "screening/unsorted.h"
#include "solve/clearing.h"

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
        uint64_t undecided[ZA_BLOCK / 64];
        uint16_t offset[ZA_BLOCK + 1];
        int64_t to = za_run_end(g, j, za_block_end(j, end), &k), count;
        za_offer offer = {w->highs[k], w->lows[k], 0, NULL, NULL};
        if (g->zone) offer.prices = w->highs, offer.low_prices = w->lows;
        za_add_demand(&fixed,
                      za_path->family[g->family].screen(g, j, to, &offer, w->problem->user_cap, undecided));
        count = za_list_bits(undecided, to - j, offset);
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

static za_demand confirmed_demand(const window *w, const za_clearing *c) {
    za_demand total = window_demand(w, c->price);
    double lower = za_max(za_price_to_confirm(c->price, total.slope, c->tolerance), w->low);
    if (za_needs_confirming(c->price, total.amount - c->limit, total.slope, c->tolerance) &&
        window_demand(w, lower).amount - total.amount <
            za_confirming_rise(c->price, total.slope, c->tolerance))
        total.slope = 0;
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
    if (least.amount >= c.limit - c.tolerance) least.slope = 0; /* it may be flat below */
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
 * are tiny beside demands, and then the general iteration has to finish. */
static int is_exact(const za_problem *p, const za_solution *out) {
    double accuracy = 4 * ZA_TOTAL_ACCURACY;
    return out->violation <= accuracy && out->abs_gap <= 1e-12 * out->scale &&
           (out->price == 0 || p->limit - out->used <= accuracy * p->limit);
}

/* Only a fee that jumps can tell which way its zone's price is rounded. */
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

static za_code try_windows(za_level *level, window *w, za_sample *sample, za_solution *out, int *solved) {
    const za_problem *p = level->problem;
    za_offer offer = {out->price, 0, 0, NULL, NULL};
    int tries, found = 0;
    int64_t i;
    for (tries = 0; tries < WINDOWS && !found; tries++) {
        za_sample_window(sample, p->limit, offer.price, 2.5 * (1 << (2 * tries)), &w->low, &w->high);
        price_zones(w);
        za_parallel_for(&level->parallel, screen_part, w, w->parts, p->users->rows);
        if (level->parallel.aborted) return ZA_ABORTED;
        for (i = 0; i < w->parts; i++)
            if (w->part[i].failed) return ZA_NO_MEMORY;
        out->iterations++;
        found = clear_window(w, sample, &offer);
    }
    out->price = offer.price;
    if (!found) return ZA_DONE;
    if (za_serve_uncoupled(level, offer, out) != ZA_DONE) return ZA_NO_MEMORY;
    za_finish_certificate(p->capacity, out);
    *solved = is_exact(p, out);
    return level->parallel.aborted ? ZA_ABORTED : ZA_DONE;
}

za_code za_screening_solve(za_level *level, const za_start *start, za_solution *out, int *solved) {
    const za_problem *p = level->problem;
    window w = {p, 0, 0, NULL, NULL, (p->users->rows + TASK_ROWS - 1) / TASK_ROWS, NULL};
    int anchored = start && start->same_users;
    za_sample sample;
    za_code status;
    int64_t i;
    *solved = 0, out->price = start && start->price >= 0 ? start->price : 0;
    w.lows = out->share, w.highs = out->zone_price; /* free until the users are served */
    w.part = (part *)calloc((size_t)w.parts, sizeof(part));
    if (!w.part) return ZA_NO_MEMORY;
    for (i = 0; i < w.parts; i++) za_working_set_init(&w.part[i].undecided, p->users->group);
    status = za_sample_draw(&sample, p, anchored ? start->zone_price : NULL, anchored ? start->used : 0);
    if (status == ZA_DONE) status = try_windows(level, &w, &sample, out, solved);
    za_working_set_free(&sample.set);
    for (i = 0; i < w.parts; i++) za_working_set_free(&w.part[i].undecided);
    free(w.part);
    return status;
}
