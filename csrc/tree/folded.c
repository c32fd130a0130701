#include "tree/folded.h"

#include <stdlib.h>

#include "base/memory.h"
#include "demand/prepare.h"
#include "tree/filling.h"
#include "tree/tier_loop.h"

enum { PRICE, LOWER, UPPER, COLUMNS };

/* The rows so far, and the room for them. */
typedef struct {
    double *column[COLUMNS];
    int64_t rows, most;
} table;

static int add_row(table *t, double price, double lower, double upper) {
    if (t->rows == t->most) return 0;
    t->column[PRICE][t->rows] = price, t->column[LOWER][t->rows] = lower, t->column[UPPER][t->rows++] = upper;
    return 1;
}

/* The minimums are a row of their own. The steps end once they are past the zone's limit, and so are
 * still priced by it. */
static int add_zone(table *t, const za_view *view, int64_t k, double top) {
    const double floor = view->users->floor[k];
    za_filling filling;
    double room = (top - floor) * (1 + 1e-9), price = NAN;
    if (!za_filling_start(&filling, view, k) || (floor > 0 && !add_row(t, 0, floor, floor))) return 0;
    for (; room >= 0 && za_filling_next(&filling); za_filling_step(&filling, ZA_INF)) {
        if (!(filling.length > 0)) continue;
        if (filling.price != price && !add_row(t, price = filling.price, 0, 0)) return 0;
        t->column[UPPER][t->rows - 1] += filling.length, room -= filling.length;
    }
    return 1;
}

/* A tier is seldom in more than two steps. */
static int64_t most_rows(const za_users *users) {
    int64_t i, most = users->zones + ZA_MOST_BIDS;
    for (i = 0; i < users->groups; i++) most += 3 * za_most_tiers(&users->group[i]);
    return most;
}

za_code za_fold(za_workspace *work, za_folded *f) {
    const za_problem *p = work->problem;
    const za_view view = za_view_of(work);
    const za_column zero = {f->constants[0], 0}, one = {f->constants[1], 0};
    table t = {{NULL}, 0, most_rows(p->users)};
    int64_t *start, k;
    int i;
    memset(f, 0, sizeof *f);
    f->columns = (double *)za_allocate((size_t)(COLUMNS * t.most + p->users->zones + 1) * sizeof(double));
    if (!f->columns) return ZA_NO_MEMORY;
    for (i = 0; i < COLUMNS; i++) t.column[i] = f->columns + i * t.most;
    for (i = 0; i < ZA_LANES; i++) f->constants[1][i] = 1;
    start = (int64_t *)(f->columns + COLUMNS * t.most), start[0] = 0;
    for (k = 0; k < p->users->zones; start[++k] = t.rows) {
        if (k % ZA_BLOCK == 0 && za_poll(&work->parallel)) return ZA_ABORTED;
        if (!add_zone(&t, &view, k, za_zone_top(p, k))) return ZA_OUT_OF_STEPS;
    }
    f->group = (za_group){.family = ZA_FEE_linear,
                          .p = {{t.column[PRICE], -1}, zero, zero},
                          .lower = {t.column[LOWER], -1},
                          .upper = {t.column[UPPER], -1},
                          .count = one,
                          .start = start,
                          .rows = t.rows};
    f->users = (za_users){.zones = p->users->zones, .groups = 1, .group = &f->group};
    f->problem = *p, f->problem.users = &f->users, f->problem.user_cap = p->zone_cap;
    return za_users_prepare(&f->users);
}

void za_folded_free(za_folded *f) { za_users_free(&f->users), free(f->columns); }

/* An amount within the rounding of a step's end is at that end. */
static void unfold_zone(void *context, const za_view *view, int64_t k) {
    const za_optimum *optimum = (const za_optimum *)context;
    const double served = optimum->totals[k].served, floor = view->users->floor[k];
    const double noise = za_tolerance(ZA_ZONE_ACCURACY, served, floor);
    za_solution *point = optimum->point;
    za_filling filling;
    za_sum left = {served - floor, 0};
    za_filling_start(&filling, view, k);
    while (za_total(left) > noise && za_filling_next(&filling)) {
        const double length = za_total(left) + noise;
        za_filling_step(&filling, length < filling.length ? za_total(left) : ZA_INF),
            za_add(&left, -filling.length);
    }
    point->airtime_price[k] = za_filling_serve(&filling, view, k, point->zone_price[k], point->allocation);
    za_recount(optimum, view, k);
}

void za_unfold(za_workspace *work, const za_optimum *optimum) {
    za_each_zone(work, unfold_zone, (void *)optimum);
}
