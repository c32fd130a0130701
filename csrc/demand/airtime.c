#include "demand/airtime.h"

#include "base/search.h"
#include "demand/windows.h"

/* Newton steps on the price of airtime, after which an estimate falls back on the search. */
#define ESTIMATING_STEPS 4

static void add_rows(za_radio_sum *total, const za_group *g, int64_t from, int64_t to, double y, double mu,
                     double cap) {
    for (; from < to; from += ZA_BLOCK)
        za_add_radio_demand(
            total, za_path->family[g->family].radio(g, from, za_block_end(from, to), y, mu, cap, NULL));
}

/* Only what is above the minimums is scaled up, as their sums are known. */
static void add_subsample(za_radio_sum *total, const za_group *g, int64_t k, double y, double mu,
                          double cap) {
    int64_t from = g->start[k], rows = g->start[k + 1] - from,
            to = za_block_end(from, from + za_subsample_rows(rows));
    double factor = rows > 0 ? (double)rows / (double)(to - from) : 0;
    za_radio_demand seen = za_path->family[g->family].radio(g, from, to, y, mu, cap, NULL);
    seen.amount = factor * (seen.amount - za_path->least(g, from, to, 0));
    seen.airtime.amount = factor * (seen.airtime.amount - za_path->least(g, from, to, 1));
    seen.slope *= factor, seen.cross_slope *= factor, seen.airtime.slope *= factor;
    za_add_radio_demand(total, seen);
}

static za_radio_demand radio_demand(const za_view *view, int64_t k, double y, double mu) {
    const za_window *w = view->subsample ? NULL : za_window_at(view, k, y, mu);
    const za_users *users = view->users;
    za_radio_sum total = za_no_radio_demand();
    int64_t i;
    if (w) {
        za_add_radio_demand(&total, za_settled_demand(w, y, mu));
        add_rows(&total, &view->windows->undecided.group, w->first, w->last, y, mu, view->cap);
        return za_total_radio_demand(total);
    }
    if (users->groups == 1 && !view->subsample &&
        za_zone_rows(users, k) <= ZA_BLOCK) /* one call, and no sums */
        return za_path->family[users->group->family].radio(
            users->group, users->group->start[k], users->group->start[k + 1], y, mu, view->cap, NULL);
    if (view->subsample)
        total.amount.sum = users->floor[k], total.airtime.amount.sum = users->airtime_floor[k];
    for (i = 0; i < users->groups; i++) {
        const za_group *g = &users->group[i];
        if (view->subsample) add_subsample(&total, g, k, y, mu, view->cap);
        else add_rows(&total, g, g->start[k], g->start[k + 1], y, mu, view->cap);
    }
    return za_total_radio_demand(total);
}

double za_airtime_floor(const za_users *users, int64_t k) {
    za_sum total = {0, 0};
    int64_t i, j;
    for (i = 0; i < users->groups; i++) {
        const za_group *g = &users->group[i];
        for (j = g->start[k]; j < g->start[k + 1]; j += ZA_BLOCK)
            za_add(&total, za_path->least(g, j, za_block_end(j, g->start[k + 1]), 1));
    }
    return za_total(total);
}

/* The users' responses at two prices of airtime, which differ only at a jump, and the mix that fits. */
typedef struct {
    double price, low_price, fraction;
    za_radio_demand least, most;
} clearing;

/* The last price of airtime, moved along with y, unless that changes it by a factor of 4 or more. */
static double guess_for(const za_view *view, int64_t k, double y) {
    double last = view->airtime_price[k], moved = last - view->trend[k].rate * (y - view->trend[k].y);
    return moved > last / 4 && moved < 4 * last ? moved : last;
}

typedef struct {
    const za_view *view;
    int64_t k;
    double y, airtime;
} probe;

static double airtime_rise(void *context, double lower_mu, double enough) {
    const probe *at = (const probe *)context;
    return (void)enough, radio_demand(at->view, at->k, at->y, lower_mu).airtime.amount - at->airtime;
}

static clearing clear_airtime(const za_view *view, int64_t k, double y, int confirms) {
    double limit = za_airtime_limit(view, k), guess = guess_for(view, k, y);
    /* A subsample's own error is some percent. */
    double tolerance =
        za_tolerance(view->subsample ? 0.02 : ZA_ZONE_ACCURACY, limit, view->users->airtime_floor[k]);
    clearing c;
    za_search search;
    int ended =
        za_no_room(limit, view->users->airtime_floor[k]) && za_zone_is_insatiable(view->users, k, ZA_ON_AIR);
    memset(&c, 0, sizeof c), c.price = ZA_INF;
    za_start_zone_search(view, &search, 0, guess, guess > 0);
    while (!ended) {
        double mu = search.next;
        za_radio_demand found = radio_demand(view, k, y, mu);
        za_demand excess = found.airtime;
        excess.amount -= limit;
        if (confirms && za_ends_on_slope(mu, excess, tolerance)) {
            probe at = {view, k, y, found.airtime.amount};
            excess.slope = za_confirmed_slope(mu, excess.slope, tolerance, airtime_rise, &at);
        }
        ended = za_search_tell(&search, mu, excess, tolerance);
        if (search.hi.price == mu) c.price = mu, c.least = found;
        if (search.lo.price == mu) c.low_price = mu, c.most = found;
        /* Which users tie must not depend on the start, so a jump is closed in on to the last digit. */
        if (ended && !view->subsample && nextafter(search.lo.price, ZA_INF) < search.hi.price)
            search.next = nextafter(search.lo.price, ZA_INF), ended = 0;
    }
    if (c.price < ZA_INF) c.fraction = za_tie_fraction(c.least.airtime.amount, c.most.airtime.amount, limit);
    else c.most = c.least = radio_demand(view, k, y, ZA_INF);
    view->airtime_price[k] = c.price, view->trend[k].y = y;
    return c;
}

/* The demand where the price of airtime rises at `rate` as y falls. */
static za_demand along(const za_view *view, int64_t k, za_radio_demand at, double amount, double rate) {
    const double slope = at.slope - rate * (2 * at.cross_slope - rate * at.airtime.slope);
    view->trend[k].rate = rate;
    /* Where airtime alone fixes the amount, the terms cancel, and leave rounding errors far below 1e-10. */
    return za_smooth(amount, slope > 1e-10 * at.slope ? slope : 0);
}

za_demand za_airtime_demand(const za_view *view, int64_t k, double y) {
    clearing c = clear_airtime(view, k, y, 0);
    za_radio_demand at = c.least;
    double amount = za_mix(at.amount, c.most.amount, c.fraction), rate;
    if (c.price == 0 && za_any_fee_jumps(view->users)) return za_plain_demand(view, k, y);
    /* As y falls, the price of airtime rises at the rate that keeps the airtime in use the same; or, at
     * a jump, the price that the tied users pay. */
    rate = c.fraction > 0 ? (c.most.amount - at.amount) / (c.most.airtime.amount - at.airtime.amount)
           : c.price > 0  ? at.cross_slope / at.airtime.slope
                          : 0;
    return along(view, k, at, amount, rate);
}

za_demand za_airtime_estimate(const za_view *view, int64_t k, double y, double *doubt) {
    double mu = za_max(view->airtime_price[k] - view->trend[k].rate * (y - view->trend[k].y), 0);
    int steps;
    for (steps = 0; steps < ESTIMATING_STEPS && mu < ZA_INF; steps++) {
        const za_radio_demand at = radio_demand(view, k, y, mu);
        const double excess = at.airtime.amount - za_airtime_limit(view, k);
        const int is_ample = mu == 0 && excess <= 0;
        const double step = is_ample ? 0 : excess / at.airtime.slope,
                     rate = is_ample ? 0 : at.cross_slope / at.airtime.slope;
        const double change = is_ample ? 0 : fabs(step) / (y * rate + mu); /* in what a typical user pays */
        if (!(change < ZA_INF)) break;
        if (change <= *doubt && mu + step >= 0) {
            view->airtime_price[k] = mu + step, view->trend[k].y = y, *doubt = change;
            return along(view, k, at, at.amount - za_times(at.cross_slope, step), rate);
        }
        mu = za_max(mu + step, 0);
    }
    return *doubt = 0, za_airtime_demand(view, k, y);
}

/* Moves x the fraction `weight` of the way from `best` to the response at other prices. Returns at least
 * what that loses at the prices at which `best` is the response. */
static double move_toward(const za_view *view, const za_group *g, int64_t from, int64_t to,
                          const double prices[2], double y, double mu, double weight, const double *best,
                          double *x) {
    double other[ZA_BLOCK], loss = 0;
    int64_t j;
    if (!(weight > 0)) return 0;
    za_path->family[g->family].radio(g, from, to, y, mu, view->cap, other);
    for (j = from; j < to; j++) {
        double step = weight * (other[j - from] - best[j - from]);
        double dearer = prices[0] - y + za_times(prices[1] - mu, ZA_AT(g->airtime, j));
        x[j - from] += step, loss += fabs(za_times(ZA_AT(g->count, j) * step, dearer));
    }
    return loss;
}

static double airtime_of(const clearing *c) {
    return za_mix(c->least.airtime.amount, c->most.airtime.amount, c->fraction);
}

/* Sets the offer's fraction so that tied users take `amount`, each the same part of its room, and returns the
 * airtime that they then take. `least` is their response to the offer's price. */
static double share_evenly(const za_view *view, int64_t k, za_radio_demand least, double amount,
                           za_offer *offer) {
    za_radio_demand most = radio_demand(view, k, offer->low_price, 0);
    offer->tie_fraction = za_tie_fraction(least.amount, most.amount, amount);
    return za_mix(least.airtime.amount, most.airtime.amount, offer->tie_fraction);
}

za_totals za_airtime_serve(const za_view *view, int64_t k, const za_offer *offer, double *allocation) {
    double tied = offer->tie_fraction, y = offer->price, best[ZA_BLOCK], x[ZA_BLOCK];
    clearing low = clear_airtime(view, k, tied > 0 ? offer->low_price : y, 1);
    clearing high = tied > 0 ? clear_airtime(view, k, y, 1) : low;
    const double prices[2] = {y, high.price};
    za_totals_sum total = {{0, 0}, {0, 0}, 0, 0};
    int64_t i, j, from, to;
    double most = za_mix(low.least.amount, low.most.amount, low.fraction);
    za_totals served;
    if (high.price == 0) {
        za_offer even = *offer;
        double taken = low.price == 0
                           ? za_mix(airtime_of(&high), airtime_of(&low), tied)
                           : share_evenly(view, k, high.least, za_mix(high.least.amount, most, tied), &even);
        if (low.price == 0 || taken <= za_airtime_limit(view, k)) {
            served = za_plain_serve(view, k, &even, allocation), served.airtime = taken;
            return served;
        }
    }
    for (i = 0; i < view->users->groups; i++) {
        const za_group *g = &view->users->group[i];
        for (from = g->start[k]; from < g->start[k + 1]; from = to) {
            to = za_block_end(from, g->start[k + 1]);
            za_path->family[g->family].radio(g, from, to, y, high.price, view->cap, best);
            memcpy(x, best, (size_t)(to - from) * sizeof *x);
            total.abs_gap += move_toward(view, g, from, to, prices, y, high.low_price,
                                         (1 - tied) * high.fraction, best, x);
            total.abs_gap += move_toward(view, g, from, to, prices, offer->low_price, low.price,
                                         tied * (1 - low.fraction), best, x);
            total.abs_gap += move_toward(view, g, from, to, prices, offer->low_price, low.low_price,
                                         tied * low.fraction, best, x);
            for (j = from; (tied > 0 || high.fraction > 0) && j < to; j++)
                x[j - from] = za_clip(x[j - from], ZA_AT(g->lower, j), ZA_AT(g->upper, j));
            za_put_rows(g, from, to, x, allocation);
            za_add_totals(&total, za_path->family[g->family].value(g, from, to, x));
        }
    }
    served = za_summed_totals(total);
    served.airtime = za_mix(airtime_of(&high), airtime_of(&low), tied);
    return served;
}
