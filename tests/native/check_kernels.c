/* The kernels against plain formulas, at every length and offset around the vector widths. */
#include <stdio.h>
#include <stdlib.h>

#include "demand/windows.h"
#include "families/one_user.h"
#include "harness.h"

#define CAP 30.0
#define UNTOUCHED (-7.0)

/* The other families' formulas are checked from Python, and here only their loops. */
static int is_curve(const za_group *g) { return za_fee_is_curve(g->family); }

static int is_tiered(const za_group *g) { return za_fee_shape(g->family) == ZA_STAIRS; }

static double response(const za_group *g, int64_t j, double y) {
    double a = ZA_AT(g->p[0], j), c = ZA_AT(g->p[2], j);
    double x = g->family == ZA_FEE_quadratic ? a - y / (2 * c)
               : g->family == ZA_FEE_log     ? a / y - 1 / c
                                             : (a > y ? CAP : 0);
    if (is_curve(g)) return za_fee_response(g, j, y, CAP).amount;
    if (is_tiered(g)) x = za_tier_start(&g->tiers, j, za_tiers_taken(&g->tiers, j, 1, y));
    return fmax(ZA_AT(g->lower, j), fmin(x, fmin(ZA_AT(g->upper, j), CAP)));
}

static double fee(const za_group *g, int64_t j, double x) {
    double a = ZA_AT(g->p[0], j), c = ZA_AT(g->p[2], j);
    if (is_curve(g)) return za_fee_value(g, j, x);
    if (is_tiered(g)) return za_tiers_value(&g->tiers, j, x);
    if (g->family == ZA_FEE_quadratic) return c * (a * a - (x - a) * (x - a));
    return g->family == ZA_FEE_log ? a * log1p(c * x) : a * x;
}

static int agree(double a, double b) { return fabs(a - b) <= 1e-12 * (1 + fabs(b)); }

static void check_demand(const za_group *g, int64_t from, int64_t to, double y) {
    za_demand got = za_path->family[g->family].demand(g, from, to, y, CAP);
    double amount = 0, slope = 0, below = -ZA_INF, above = ZA_INF;
    int64_t i, j;
    for (j = from; j < to; j++) {
        double x = response(g, j, y), count = ZA_AT(g->count, j), a = ZA_AT(g->p[0], j);
        amount += count * x;
        if (za_fee_jumps(g->family)) {
            for (i = 0; i < (is_tiered(g) ? g->tiers.count : 1); i++) {
                if (is_tiered(g)) a = za_slopes(&g->tiers, j)[i];
                if (a > y) above = fmin(above, a);
                else below = fmax(below, a);
            }
        } else if (x > ZA_AT(g->lower, j) && x < fmin(ZA_AT(g->upper, j), CAP)) {
            if (is_curve(g)) slope += count * za_fee_response(g, j, y, CAP).slope / y;
            else slope += count * (g->family == ZA_FEE_log ? a / (y * y) : 0.5 / ZA_AT(g->p[2], j));
        }
    }
    CHECK(agree(got.amount, amount) && agree(got.slope, slope));
    CHECK(got.below == below && got.above == above);
}

/* AddressSanitizer does not see masked stores, so the output has guards of its own. */
static void check_serve(const za_group *g, int64_t from, int64_t to, za_offer offer) {
    double *guarded = doubles(to + 2 * ZA_LANES), *x = guarded + ZA_LANES, served = 0, income = 0;
    za_totals got;
    int64_t j;
    for (j = -ZA_LANES; j < to + ZA_LANES; j++) x[j] = UNTOUCHED;
    got = za_path->family[g->family].serve(g, from, to, &offer, CAP, x + from);
    for (j = -ZA_LANES; j < from; j++) CHECK(x[j] == UNTOUCHED);
    for (j = to; j < to + ZA_LANES; j++) CHECK(x[j] == UNTOUCHED);
    for (j = from; j < to; j++) {
        double least = response(g, j, offer.price), most = response(g, j, offer.low_price);
        CHECK(agree(x[j], least + offer.tie_fraction * (most - least)));
        served += ZA_AT(g->count, j) * x[j], income += ZA_AT(g->count, j) * fee(g, j, x[j]);
    }
    CHECK(agree(got.served, served) && agree(got.income, income));
    free(guarded);
}

/* What was fixed, and the rows left undecided, must make up the demand anywhere in the window. */
static void check_screen(const za_group *g, int64_t from, int64_t to, double low, double high) {
    uint64_t undecided[ZA_BLOCK / 64] = {0};
    za_price_range range = {{high, low, 0, NULL, NULL}, 0, NAN};
    za_radio_demand got = za_path->family[g->family].settle(g, from, to, &range, CAP, undecided).demand;
    double y = uniform(low, high), fixed = 0;
    int64_t i;
    for (i = 0; i < ZA_BLOCK; i++) {
        int is_undecided = (int)(undecided[i / 64] >> (i % 64) & 1);
        if (from + i >= to) CHECK(!is_undecided);
        else if (!is_undecided) fixed += ZA_AT(g->count, from + i) * response(g, from + i, y);
    }
    CHECK(agree(got.amount + got.slope * (high - y), fixed));
}

/* The settled rows' sums must give their responses anywhere within the margin, with and without airtime. */
static void check_settle(const za_group *g, int64_t from, int64_t to, double mu) {
    double exponent = mu > 0 && za_fee_exponent(g) != -1 ? NAN : za_fee_exponent(g);
    double width = isnan(exponent) ? 1e-8 : 0.02 / fmax(exponent, 1), amount = 0, airtime = 0;
    double y = 12 * uniform(1 - width, 1 + width), other_mu = mu * uniform(1 - width, 1 + width);
    uint64_t undecided[ZA_BLOCK / 64] = {0};
    za_window w = {.y = 12, .mu = mu, .exponent = isnan(exponent) ? -1 : exponent};
    za_price_range range = {{12, 12, 0, NULL, NULL}, mu, 1.04 * width};
    za_radio_demand got;
    int64_t i, left = 0;
    w.settled = za_path->family[g->family].settle(g, from, to, &range, CAP, undecided);
    got = za_settled_demand(&w, y, other_mu);
    for (i = 0; i < ZA_BLOCK; i++) {
        int is_undecided = (int)(undecided[i / 64] >> (i % 64) & 1);
        if (from + i >= to) CHECK(!is_undecided);
        else if (!is_undecided) {
            double takes = g->airtime.at ? ZA_AT(g->airtime, from + i) : 0;
            double x = ZA_AT(g->count, from + i) * response(g, from + i, y + other_mu * takes);
            amount += x, airtime += x * takes;
        }
        left += is_undecided;
    }
    CHECK(agree(got.amount, amount) && agree(got.airtime.amount, airtime));
    CHECK(left <= 8 + (to - from) / 2 || g->tiers.count > 3); /* rows that share their tiers jump together */
}

/* Three tiers with a row each, or many that all rows share. */
static za_tiers draw_tiers(int64_t to, int shared) {
    za_tiers t = {shared ? 21 : 3, NULL, NULL, shared ? 0 : 2, shared ? 0 : 3};
    int64_t rows = shared ? 1 : to, i, j;
    double *breaks = doubles(rows * (t.count - 1)), *slopes = doubles(rows * t.count);
    for (j = 0; j < rows; j++)
        for (i = 0; i < t.count; i++) {
            if (i > 0) breaks[j * (t.count - 1) + i - 1] = ((double)i + uniform(0, 1)) * 40 / (double)t.count;
            slopes[j * t.count + i] = i ? slopes[j * t.count + i - 1] * uniform(0.6, 0.9) : uniform(5, 60);
        }
    t.breaks = breaks, t.slopes = slopes;
    return t;
}

/* Rows before `from` are NaN, which would spoil any sum that read them. */
static za_column draw(int64_t from, int64_t to, int scalar, double low, double high) {
    double *values = doubles(scalar ? ZA_LANES : to), one = uniform(low, high);
    za_column column = {values, scalar ? 0 : -1};
    int64_t j;
    for (j = 0; j < (scalar ? ZA_LANES : to); j++)
        values[j] = scalar ? one : j < from ? (double)NAN : uniform(low, high);
    return column;
}

static void check_rows(int family, int64_t from, int64_t to, int scalars) {
    za_offer plain = {12, 12, 0, NULL, NULL}, tied = {12, 8, 0.25, NULL, NULL};
    za_group g = {0};
    int64_t j;
    sprintf(context, "family %d, rows %d to %d", family, (int)from, (int)to);
    g.family = family;
    g.p[0] = draw(from, to, 0, 1, family == ZA_FEE_log ? 400 : 40);
    g.p[1] = draw(from, to, scalars, 0, 0), g.p[2] = draw(from, to, scalars, 0.5, 2);
    for (j = 0; j < (scalars ? ZA_LANES : to); j++)
        ((double *)g.p[1].at)[j] = (family == ZA_FEE_log ? 1 : 0.5) / g.p[2].at[j];
    g.lower = draw(from, to, scalars && to % 4 != 1, 0, 5), g.upper = draw(from, to, 0, 6, 50);
    g.count = draw(from, to, scalars, 0.5, 3);
    for (j = 0; scalars && j < ZA_LANES && to % 2; j++) ((double *)g.count.at)[j] = 1;
    for (j = 0; scalars && j < ZA_LANES && to % 3 && za_fee_shape(family) == ZA_POWER; j++)
        ((double *)g.p[1].at)[j] = (double)(to % 3);
    if (is_tiered(&g)) g.tiers = draw_tiers(to, scalars);
    check_demand(&g, from, to, 12), check_settle(&g, from, to, 0);
    check_serve(&g, from, to, plain), check_serve(&g, from, to, tied);
    if (za_fee_is_shiftable(family)) check_screen(&g, from, to, 8, 12);
    g.airtime = draw(from, to, 0, 0, 2);
    check_settle(&g, from, to, to % 2 ? 3 : 0);
    free((void *)g.airtime.at), free((void *)g.tiers.breaks), free((void *)g.tiers.slopes);
    for (j = 0; j < 3; j++) free((void *)g.p[j].at);
    free((void *)g.lower.at), free((void *)g.upper.at), free((void *)g.count.at);
}

void check_kernels(void) {
    int64_t from, rows;
    int family;
    for (family = 0; family < ZA_FEES; family++)
        for (from = 0; from < ZA_LANES; from += za_fee_shape(family) >= ZA_STAIRS ? 5 : 1)
            for (rows = 0; rows <= ZA_BLOCK; rows = rows == 137 ? ZA_BLOCK - 9 : rows + 1)
                check_rows(family, from, from + rows, (from + rows / ZA_LANES) % 3 == 0);
}
