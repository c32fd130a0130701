#include "demand/windows.h"

#include <stdlib.h>

#ifndef ZA_WINDOW_ROWS /* a build for testing sets these two to 1, so that every zone has windows */
#define ZA_WINDOW_ROWS 128
#define ZA_WINDOW_SHARE 8 /* one user in so many can be undecided */
#endif
#define LEAST_USERS (150 * (ZA_WINDOW_ROWS - 1))

/* The widths of windows, as fractions of the price. The wide ones hold the error of a usual start. */
#define WIDE 0.02
#define WIDER 0.04  /* where zones have prices of their own, which a start finds less well */
#define NARROW 4e-8 /* for tangents, whose error is its square: a few ulps */

#define PAUSE 4 /* questions that a zone answers itself, after a window was of no use */
#define MOST_NARROWINGS 4

static int has_windows(const za_users *users, int64_t k) {
    int64_t rows = za_zone_rows(users, k);
    return rows >= ZA_WINDOW_ROWS && rows < ZA_PARALLEL_ROWS;
}

/* A tangent to a power is off by the square of the width, times the exponent. */
static double narrow_width(const za_group *g) {
    double alpha = 1;
    int64_t j;
    for (j = 0; za_fee_shape(g->family) == ZA_POWER && j < (g->p[1].mask ? g->rows : 1); j++)
        alpha = za_min(g->p[1].at[j], alpha);
    return NARROW * sqrt(alpha);
}

za_code za_windows_new(const za_problem *p, za_windows **windows) {
    const za_users *users = p->users;
    int64_t k, rows = 0;
    za_windows *w;
    if (users->groups != 1 || users->rows < LEAST_USERS || users->group->tiers.count > ZA_FEW_TIERS)
        return ZA_DONE;
    for (k = 0; k < users->zones; k++) rows += has_windows(users, k) ? za_zone_rows(users, k) : 0;
    if (2 * rows <= users->rows) return ZA_DONE;
    *windows = w = (za_windows *)calloc(1, sizeof(za_windows));
    if (!w) return ZA_NO_MEMORY;
    w->per_zone = p->tiers.count > 1 && !p->forest ? ZA_MOST_WINDOWS : 1;
    /* With one price for all, a subsample's error falls with the root of the number of users. */
    w->wide = p->is_uncoupled ? za_clip(10 / sqrt((double)users->rows), WIDE / 4, WIDE) : WIDE;
    if (!p->is_uncoupled && !users->airtime_floor && za_fee_shape(users->group->family) == ZA_RAMP)
        w->wide = WIDER;
    w->narrow = narrow_width(users->group);
    za_working_set_init(&w->undecided, users->group);
    w->zone = (za_zone_windows *)calloc((size_t)users->zones, sizeof(za_zone_windows));
    rows = w->per_zone * (users->rows / ZA_WINDOW_SHARE);
    return w->zone && za_working_set_reserve(&w->undecided, rows) ? ZA_DONE : ZA_NO_MEMORY;
}

void za_windows_free(za_windows *w) {
    if (w) za_working_set_free(&w->undecided), free(w->zone), free(w);
}

/* With a price of airtime, every user pays a price of its own. The settled users' demand is then an exact
 * function of a few sums only if each response is linear in its price. */
static double exponent_of(const za_group *g, int is_on_air) {
    double exponent = za_fee_exponent(g);
    return is_on_air && exponent != -1 ? NAN : exponent;
}

int za_rough_solves(const za_users *users) {
    if (za_fee_jumps(users->group->family)) return 1;
    return isnan(exponent_of(users->group, users->airtime_floor != NULL)) ? 3 : 0;
}

void za_windows_narrow(za_windows *w, int64_t zones, double rough) {
    int64_t k;
    int i;
    for (k = 0; k < zones; k++) {
        w->zone[k].pause = 0;
        for (i = 0; i < w->per_zone; i++)
            if (w->zone[k].window[i].is_rough)
                w->zone[k].window[i].width = za_min(w->zone[k].window[i].width, rough);
    }
    w->rough = rough;
}

/* A user's price is linear in the airtime that it takes, so the two extremes speak for all. */
static int holds(const za_window *w, double y, double mu) {
    double most = w->settled.most_airtime, change = y - w->y;
    return fabs(change) < w->width * w->y && (mu == 0 || w->exponent == -1) &&
           fabs(change + most * (mu - w->mu)) < w->width * (w->y + most * w->mu);
}

/* A window's sums round differently from the users' own responses, by an ulp of `gain`: what the amount gains
 * per unit of ln(price). ZA_ZONE_ACCURACY is 45 ulps of the amount above its floor. So that covers the
 * difference if the gain is at most 32 times the amount, and a sixteenth of the floor lies above the floor
 * throughout the window. */
static int is_well_conditioned(double amount, double gain, double floor, double width) {
    return gain <= 32 * amount && amount - 2 * width * gain >= 1.0625 * floor && amount < ZA_INF;
}

static double elasticity(const za_window *w) {
    return (w->settled.demand.slope * w->y + w->settled.demand.cross_slope * w->mu) /
           w->settled.demand.amount;
}

static int is_usable(const za_window *w, const za_users *users, int64_t k) {
    za_radio_demand d = w->settled.demand;
    return is_well_conditioned(d.amount, d.slope * w->y + d.cross_slope * w->mu, users->floor[k], w->width) &&
           (!users->airtime_floor ||
            is_well_conditioned(d.airtime.amount, d.cross_slope * w->y + d.airtime.slope * w->mu,
                                users->airtime_floor[k], w->width));
}

/* Adds some rows to a window. Returns 0 if the undecided ones do not fit. */
static int fill(za_window *w, const za_view *view, const za_group *g, int64_t from, int64_t end,
                double margin) {
    static const double zeros[ZA_LANES] = {0};
    const za_column no_rates = {zeros, 0};
    const za_price_range range = {{w->y, w->y, 0, NULL, NULL}, w->mu, margin};
    za_radio_sum total = za_no_radio_demand();
    if (margin == 0 && !g->airtime.at) { /* nobody is undecided, and the plain loop is quicker */
        za_demand all = za_rows_demand(g, from, end, w->y, view->cap);
        w->settled.demand.amount = all.amount, w->settled.demand.slope = all.slope;
        return 1;
    }
    za_add_radio_demand(&total, w->settled.demand);
    for (; from < end; from += ZA_BLOCK) {
        uint16_t offset[ZA_BLOCK + 1];
        int64_t count;
        za_settled part = za_screen_rows(g, from, za_block_end(from, end), &range, view->cap, offset, &count);
        if (w->last + count > w->end) return 0;
        za_working_set_put(&view->windows->undecided, w->last, g, from, offset, count, no_rates, 0);
        za_add_radio_demand(&total, part.demand), w->last += count;
        w->settled.most_airtime = za_max(part.most_airtime, w->settled.most_airtime);
    }
    w->settled.demand = za_total_radio_demand(total);
    return 1;
}

/* A demand that only jumps has no slope to steer a rough solve by. So each undecided user's jump is spread
 * evenly over the margin, and the user then counts as settled. */
static void smooth_jumps(za_window *w, const za_view *view, double margin) {
    const za_group *g = &view->windows->undecided.group;
    za_radio_demand *d = &w->settled.demand;
    for (; w->last > w->first; w->last--) {
        const int64_t j = w->last - 1;
        double takes = za_airtime_of(g, j), price = w->y + takes * w->mu;
        double least = ZA_AT(g->count, j) * za_fee_response(g, j, price * (1 + margin), view->cap).amount;
        double jump =
            ZA_AT(g->count, j) * za_fee_response(g, j, price * (1 - margin), view->cap).amount - least;
        double slope = jump / (2 * margin * price);
        d->amount += least + jump / 2, d->airtime.amount += takes * (least + jump / 2);
        d->slope += slope, d->cross_slope += takes * slope, d->airtime.slope += takes * takes * slope;
    }
}

static const za_window *new_window(const za_view *view, int64_t k, double y, double mu) {
    const za_group *g = view->users->group;
    const za_settled nobody = {{za_inelastic(0), 0, 0, 0}, 0};
    za_zone_windows *zone = &view->windows->zone[k];
    za_window *w = &zone->window[zone->newest = (zone->newest + 1) % view->windows->per_zone];
    int64_t first = g->start[k] / ZA_WINDOW_SHARE, room = g->start[k + 1] / ZA_WINDOW_SHARE - first;
    double exponent = exponent_of(g, mu > 0), rough = view->windows->rough, margin;
    w->y = y, w->mu = mu, w->exponent = isnan(exponent) ? -1 : exponent;
    w->last = w->first = zone->newest * (g->rows / ZA_WINDOW_SHARE) + first, w->end = w->first + room;
    w->settled = nobody, zone->inner.width = 0;
    w->width = ldexp(isnan(exponent) ? view->windows->narrow : view->windows->wide / za_max(exponent, 1),
                     -zone->narrowings);
    margin = w->width * (1 + 2 * WIDER); /* for the bend of a power within the window */
    w->is_rough = rough > 0 && (isnan(exponent) || za_fee_jumps(g->family));
    if (w->is_rough) w->width = rough, margin = za_fee_jumps(g->family) ? margin : 0;
    if (fill(w, view, g, g->start[k], g->start[k + 1], margin)) {
        int is_of_use = is_usable(w, view->users, k);
        if (w->is_rough) smooth_jumps(w, view, margin);
        else if (isnan(exponent)) w->width /= za_max(elasticity(w) / 4, 1); /* a steeper curve bends more */
        if (is_of_use) return w;
        zone->pause = PAUSE;
    } else {
        zone->narrowings++;
    }
    w->width = 0;
    return NULL;
}

/* Under airtime, one search over jumps is nested in another, and each ends in many questions that differ
 * in their last digits. A window within the window leaves those only a few users. */
static const za_window *inner_window(const za_view *view, za_window *inner, const za_window *outer, double y,
                                     double mu) {
    const za_group *g = &view->windows->undecided.group;
    if (mu == 0 || !za_fee_jumps(g->family) || outer->last - outer->first < 2 * ZA_LANES) return outer;
    if (inner->first == outer->last && holds(inner, y, mu)) return inner;
    *inner = *outer, inner->first = outer->last, inner->y = y, inner->mu = mu,
    inner->width = outer->width / 16;
    if (fill(inner, view, g, outer->first, outer->last, inner->width * (1 + 2 * WIDER))) return inner;
    inner->width = 0;
    return outer;
}

static const za_window *find_window(const za_view *view, int64_t k, double y, double mu) {
    za_zone_windows *zone = &view->windows->zone[k];
    int i;
    for (i = 0; i < view->windows->per_zone; i++)
        if (holds(&zone->window[i], y, mu)) return inner_window(view, &zone->inner, &zone->window[i], y, mu);
    if (zone->pause > 0) return zone->pause--, NULL;
    /* Users who are alike stay undecided together, however narrow the window. */
    return y > ZA_LEAST && y < 1 / ZA_LEAST && mu < ZA_INF && zone->narrowings < MOST_NARROWINGS
               ? new_window(view, k, y, mu)
               : NULL;
}

const za_window *za_window_at(const za_view *view, int64_t k, double y, double mu) {
    const za_window *found =
        view->windows && has_windows(view->users, k) ? find_window(view, k, y, mu) : NULL;
    if (found) view->windows->zone[k].answers++;
    return found;
}

int64_t za_window_answers(const za_windows *w, int64_t zones) {
    int64_t answers = 0;
    while (w && zones > 0) answers += w->zone[--zones].answers;
    return answers;
}

za_radio_demand za_settled_demand(const za_window *w, double y, double mu) {
    za_radio_demand d = w->settled.demand;
    double fall = w->y - y, airtime_fall = w->mu - mu, steeper = 1;
    if (w->exponent != -1 && fall != 0) {
        double ln_ratio = log1p(fall / y),
               rise = w->exponent == 0 ? ln_ratio : expm1(w->exponent * ln_ratio) / w->exponent;
        fall = w->y * rise, steeper = (1 + w->exponent * rise) * (w->y / y);
    }
    d.amount += d.slope * fall + d.cross_slope * airtime_fall;
    d.airtime.amount += d.cross_slope * fall + d.airtime.slope * airtime_fall;
    d.slope *= steeper, d.cross_slope *= steeper, d.airtime.slope *= steeper;
    return d;
}
