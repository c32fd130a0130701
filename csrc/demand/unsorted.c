#include "demand/unsorted.h"

#include <stdlib.h>

#define MOST_PARTS 64

/* The rows in parts, each with its own sum per zone. Their number does not depend on the threads. */
typedef struct {
    const za_view *view;
    const za_offer *offer;
    double *allocation;
    int64_t parts;
    za_sum *sums;
    za_totals totals[MOST_PARTS];
} tally;

/* Adds each row to its zone's sum. As no term is negative, a short form of the rounding error will do. */
ZA_INLINE void scatter(const int32_t *zone, za_column count, za_column amount, int64_t from, int64_t to,
                       za_sum *sums) {
    for (; from < to; from++) {
        za_sum *own = &sums[zone[from]];
        double term = ZA_AT(count, from) * ZA_AT(amount, from), sum = own->sum + term;
        own->error += term - (sum - own->sum), own->sum = sum;
    }
}

static int is_shuffled(const int32_t *zone, int64_t from, int64_t to) {
    int64_t j, changes = 0;
    for (j = from + 1; j < to && j <= from + 16; j++) changes += zone[j] != zone[j - 1];
    return changes >= 8;
}

static void add_block(const za_group *g, int64_t from, int64_t to, za_column amount, za_sum *sums) {
    const int32_t *zone = g->zone;
    const za_column count = g->count;
    if (is_shuffled(zone, from, to)) {
        za_column one = {count.at, 0}, each = {amount.at, -1}; /* the usual masks, as constants */
        if (!count.mask && amount.mask) scatter(zone, one, each, from, to, sums);
        else scatter(zone, count, amount, from, to, sums);
        return;
    }
    while (from < to) { /* neighbours in one zone are first added in a register, a few at a time */
        int64_t k = zone[from], end = to - from > 32 ? from + 32 : to;
        double run = 0;
        do run += ZA_AT(count, from) * ZA_AT(amount, from);
        while (++from < end && zone[from] == k);
        za_add(&sums[k], run);
    }
}

static void serve_part(void *context, int64_t i) {
    tally *t = (tally *)context;
    const za_users *users = t->view->users;
    const za_group *g = users->group;
    int64_t from = users->rows * i / t->parts, end = users->rows * (i + 1) / t->parts;
    za_totals_sum total = {{0, 0}, {0, 0}, 0, 0};
    za_column written = {t->allocation, -1};
    for (; from < end; from += ZA_BLOCK) {
        int64_t to = za_block_end(from, end);
        za_add_totals(&total, za_path->family[g->family].serve(g, from, to, t->offer, t->view->cap,
                                                               t->allocation + from));
        add_block(g, from, to, written, t->sums + i * users->zones);
    }
    t->totals[i] = za_summed_totals(total);
}

za_code za_unsorted_floor(za_users *users) {
    za_sum *sums = (za_sum *)calloc((size_t)users->zones + 1, sizeof(za_sum));
    const za_group *g = users->group;
    int64_t k;
    if (!sums) return ZA_NO_MEMORY;
    if (g->lower.mask || g->lower.at[0] > 0) add_block(g, 0, g->rows, g->lower, sums);
    for (k = 0; k < users->zones; k++) users->floor[k] = za_total(sums[k]);
    free(sums);
    return ZA_DONE;
}

za_code za_unsorted_serve(const za_view *view, const za_offer *offer, double *allocation, double *served,
                          za_totals *totals) {
    int64_t zones = view->users->zones, i, k;
    za_totals_sum total = {{0, 0}, {0, 0}, 0, 0};
    tally t;
    memset(&t, 0, sizeof t);
    t.view = view, t.offer = offer, t.allocation = allocation;
    t.parts = view->users->rows / (16 * zones + 65536);
    t.parts = t.parts < 1 ? 1 : t.parts > MOST_PARTS ? MOST_PARTS : t.parts;
    t.sums = (za_sum *)calloc((size_t)(t.parts * zones), sizeof(za_sum));
    if (!t.sums) return ZA_NO_MEMORY;
    za_parallel_for(view->parallel, serve_part, &t, t.parts, view->users->rows);
    for (i = 0; i < t.parts; i++) za_add_totals(&total, t.totals[i]);
    for (i = 1; i < t.parts; i++)
        for (k = 0; k < zones; k++) za_add(&t.sums[k], za_total(t.sums[i * zones + k]));
    for (k = 0; k < zones; k++) served[k] = za_total(t.sums[k]);
    *totals = za_summed_totals(total);
    free(t.sums);
    return ZA_DONE;
}
