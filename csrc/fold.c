#include "fold.h"

#include <stdlib.h>

#include "certificate.h"
#include "clearing.h"
#include "loose.h"
#include "sample.h"

#define LEAST_USERS 30000 /* below this the users stay in cache, and plain passes are as quick */
#define TASK_ROWS 32768
#define FIRST_ROOM (TASK_ROWS / 20) /* for the open rows of a task */
#define WINDOWS 3 /* tried before the sample is given up on */

#ifdef _MSC_VER
#include <intrin.h>
static int lowest_bit(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
#else
#define lowest_bit __builtin_ctzll
#endif

typedef struct {
    za_pile open;     /* the users whose response bends within the window */
    za_demand folded; /* the others, at the window's high end */
    int failed;
} part;

typedef struct {
    const za_problem *problem;
    double low, high;
    double *lows, *highs; /* the same two as each zone's prices */
    int64_t parts;
    part *part;
} window;

int za_is_foldable(int family, int64_t users) {
    return family <= ZA_FEE_LINEAR && users >= LEAST_USERS;
}

int za_can_fold(const za_problem *p) {
    const za_network *network = p->network;
    return p->open && network->groups == 1 &&
           za_is_foldable(network->group->family, network->users) &&
           p->limit - p->bottom > 1e-9 * p->limit;
}

static void fold_part(void *context, int64_t index) {
    const window *w = (const window *)context;
    const za_network *network = w->problem->network;
    const za_group *g = network->group;
    part *out = &w->part[index];
    int64_t j = index * TASK_ROWS, k = za_zone_of_row(g, network->zones, j);
    int64_t end = network->users - j > TASK_ROWS ? j + TASK_ROWS : network->users;
    za_demand_sum folded = za_no_demand();
    out->open.rows = 0;
    while (j < end) {
        uint64_t open[ZA_BLOCK / 64], word;
        uint16_t offset[ZA_BLOCK];
        int64_t to = za_run_end(g, j, za_block_end(j, end), &k), count = 0, i;
        za_offer offer = {w->highs[k], w->lows[k], 0, NULL, NULL};
        if (g->zone) offer.prices = w->highs, offer.cheapers = w->lows;
        za_add_demand(&folded,
                      za_path->family[g->family].fold(g, j, to, &offer, w->problem->user_cap, open));
        for (i = 0; i < to - j; i += 64)
            for (word = open[i / 64]; word; word &= word - 1)
                offset[count++] = (uint16_t)(i + lowest_bit(word));
        if (count > 0) {
            int64_t rows = out->open.rows + count;
            if (!za_pile_reserve(&out->open, rows > FIRST_ROOM ? rows : FIRST_ROOM)) {
                out->failed = 1;
                return;
            }
            za_pile_put(&out->open, out->open.rows, g, j, offset, count, w->problem->p[0], k);
            out->open.rows = rows;
        }
        j = to;
    }
    out->folded = za_total_demand(folded);
}

/* The whole network's demand at a price within the window. */
static za_demand window_demand(const window *w, double price) {
    za_demand_sum total = za_no_demand();
    int64_t i;
    for (i = 0; i < w->parts; i++) {
        const part *p = &w->part[i];
        za_demand folded = p->folded;
        folded.amount += folded.slope * (w->high - price);
        za_add_demand(&total, folded);
        za_add_demand(&total, za_rows_demand(&p->open.group, 0, p->open.rows, price,
                                             w->problem->user_cap));
    }
    return za_total_demand(total);
}

/* Clears the market within the window and returns 1; or returns 0, having anchored the sample at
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
    za_clearing_tell(&c, most);
    if (c.question == ZA_ASK_DEMAND) c.price = w->high, za_clearing_tell(&c, least);
    while (c.question == ZA_ASK_DEMAND) za_clearing_tell(&c, window_demand(w, c.price));
    if (c.question == ZA_ASK_SPLIT)
        least = window_demand(w, c.price), most = window_demand(w, c.cheaper);
    while (c.question == ZA_ASK_SPLIT) {
        total = za_flat(least.amount + c.split.part * (most.amount - least.amount));
        total.slope = most.amount - least.amount;
        za_clearing_tell(&c, total);
    }
    offer->price = c.price, offer->cheaper = c.cheaper, offer->part = c.split.part;
    return 1;
}

/* The folded sums round differently from the users' own responses. That shows where allocations
 * are tiny beside demands, and then the general iteration has to finish. */
static int is_exact(const za_problem *p, const za_solution *out) {
    double accuracy = 4 * ZA_TOTAL_ACCURACY;
    return out->overflow <= accuracy && out->slack <= 1e-12 * out->scale &&
           (out->price == 0 || p->limit - out->used <= accuracy * p->limit);
}

/* Only a fee that jumps can tell which way its zone's price is rounded. */
static void price_zones(const window *w) {
    const za_column rates = w->problem->p[0];
    const int64_t zones = w->problem->network->zones;
    const int jumps = w->problem->network->group->family == ZA_FEE_LINEAR;
    const double low = w->low, high = w->high;
    int64_t k;
    for (k = 0; k < zones; k++) {
        double rate = ZA_AT(rates, k);
        w->lows[k] = jumps ? za_add_down(low, rate) : low + rate;
        w->highs[k] = jumps ? za_add_down(high, rate) : high + rate;
    }
}

static za_status try_windows(za_market *m, window *w, za_sample *sample, za_solution *out,
                             int *solved) {
    const za_problem *p = m->problem;
    za_offer offer = {out->price, 0, 0, NULL, NULL};
    int tries, found = 0;
    int64_t i;
    for (tries = 0; tries < WINDOWS && !found; tries++) {
        za_sample_window(sample, p->limit, offer.price, 3 << (2 * tries), &w->low, &w->high);
        price_zones(w);
        za_run(&m->team, fold_part, w, w->parts, p->network->users);
        if (m->team.aborted) return ZA_ABORTED;
        for (i = 0; i < w->parts; i++)
            if (w->part[i].failed) return ZA_NO_MEMORY;
        out->iterations++;
        found = clear_window(w, sample, &offer);
    }
    out->price = offer.price;
    if (!found) return ZA_DONE;
    if (za_serve_open(m, offer, out) != ZA_DONE) return ZA_NO_MEMORY;
    za_close_books(p->capacity, out);
    *solved = is_exact(p, out);
    return m->team.aborted ? ZA_ABORTED : ZA_DONE;
}

za_status za_fold_solve(za_market *m, const za_start *start, za_solution *out, int *solved) {
    const za_problem *p = m->problem;
    window w = {p, 0, 0, NULL, NULL, (p->network->users + TASK_ROWS - 1) / TASK_ROWS, NULL};
    int anchored = start && start->same_users;
    za_sample sample;
    za_status status;
    int64_t i;
    *solved = 0, out->price = start && start->price >= 0 ? start->price : 0;
    w.lows = out->share, w.highs = out->zone_price; /* free until the users are served */
    w.part = (part *)calloc((size_t)w.parts, sizeof(part));
    if (!w.part) return ZA_NO_MEMORY;
    for (i = 0; i < w.parts; i++) za_pile_start(&w.part[i].open, p->network->group);
    status = za_sample_draw(&sample, p, anchored ? start->zone_price : NULL, anchored ? start->used : 0);
    if (status == ZA_DONE) status = try_windows(m, &w, &sample, out, solved);
    za_pile_free(&sample.pile);
    for (i = 0; i < w.parts; i++) za_pile_free(&w.part[i].open);
    free(w.part);
    return status;
}
