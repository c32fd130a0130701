#include "tree/user_prices.h"

#include "demand/airtime.h"

/* The prices that prove a user's amount: from the worth of its next unit, or -inf if it can have none, to
 * that of its last, or inf if it cannot give one up. */
typedef struct {
    double next, last;
    double airtime;
    int is_sloping; /* it is between its bounds on a curve, so that only the optimum's own prices prove it */
} worth;

typedef struct {
    const za_view *view;
    int64_t k;
    const double *allocation;
    double y, mu; /* the optimum's own prices */
    double trace; /* of what its users take */
} zone;

/* Whether only the last digits of its price keep a user on a curve from a bound, by an amount that its zone
 * cannot tell from none. */
ZA_INLINE int is_priced_to(const zone *z, const za_group *g, int64_t j, double bound, double paid) {
    return ZA_AT(g->count, j) * fabs(z->allocation[za_place(g, j)] - bound) <= z->trace &&
           fabs(za_fee_slope(g, j, bound) - paid) <= ZA_TIE * paid;
}

/* On a curve, the optimum's prices are more exact than the slope at the rounded amount. */
ZA_INLINE worth worth_of(const zone *z, const za_group *g, int64_t j) {
    const double x = z->allocation[za_place(g, j)], lower = ZA_AT(g->lower, j),
                 step = za_kink_tolerance(x, lower);
    const double upper = za_min(ZA_AT(g->upper, j), z->view->cap);
    int can_rise = x + step < upper, can_fall = lower < x - step;
    worth w = {-ZA_INF, ZA_INF, za_airtime_of(g, j), 0};
    const double paid = z->y + za_times(z->mu, w.airtime);
    if (can_rise && can_fall && !za_fee_jumps(g->family))
        can_fall = !is_priced_to(z, g, j, lower, paid),
        can_rise = !can_fall || !is_priced_to(z, g, j, upper, paid);
    if (za_fee_jumps(g->family)) {
        if (can_rise) w.next = za_fee_slope(g, j, x + step);
        if (can_fall) w.last = za_fee_slope(g, j, x - step);
    } else if (can_rise && can_fall) {
        w.next = w.last = paid, w.is_sloping = 1;
    } else if (can_rise) {
        w.next = za_min(za_fee_slope(g, j, x), paid);
    } else if (can_fall && w.airtime > 0) {
        w.last = za_max(za_fee_slope(g, j, x), paid);
    }
    return w;
}

static zone zone_of(const za_view *view, int64_t k, const za_optimum *optimum) {
    const za_solution *point = optimum->point;
    zone z = {view,
              k,
              point->allocation,
              point->zone_price[k],
              za_airtime_price_in(point, view, k),
              za_kink_tolerance(optimum->totals[k].served, view->users->floor[k])};
    return z;
}

static int is_out_of_airtime(const za_view *view, int64_t k, const za_optimum *optimum) {
    double limit = view->airtime_price ? za_airtime_limit(view, k) : ZA_INF;
    return limit < ZA_INF &&
           (za_no_room(limit, view->users->airtime_floor[k]) ||
            optimum->totals[k].airtime >= limit - za_kink_tolerance(limit, view->users->airtime_floor[k]));
}

/* A fee that jumps can tie just above the optimum's price, and must then raise it. So only without those does
 * the first user on a curve settle the matter. */
static double dearest_next(const zone *z, int only_wired) {
    const int may_stop = !za_any_fee_jumps(z->view->users);
    double dearest = 0;
    const za_group *g;
    int64_t j;
    ZA_EACH_USER(z->view->users, z->k, g, j) {
        worth w;
        if (only_wired && za_airtime_of(g, j) > 0) continue;
        w = worth_of(z, g, j), dearest = za_max(w.next, dearest);
        if (w.is_sloping && may_stop) break;
    }
    return dearest;
}

/* Two users on curves, with different link rates, leave only one pair of prices. */
static int has_one_pair(const zone *z) {
    double airtime = NAN;
    const za_group *g;
    int64_t j;
    ZA_EACH_USER(z->view->users, z->k, g, j) {
        const double x = z->allocation[za_place(g, j)];
        if (za_fee_jumps(g->family)) break;
        if (x == ZA_AT(g->lower, j) || x == ZA_AT(g->upper, j) || !worth_of(z, g, j).is_sloping) continue;
        if (fabs(za_airtime_of(g, j) - airtime) > 0) return 1;
        airtime = za_airtime_of(g, j);
    }
    return 0;
}

/* Raising the price of airtime lets the zone's fall, until a user would give up its last unit. That is a
 * linear programme in two variables. At a price of airtime mu, the zone's must be at least `next` - mu *
 * `airtime` and at most `last` - mu * `airtime` for every user. The room between those is concave in mu, so
 * Newton's method from above ends on the largest mu that leaves any, in a few steps. */
static double least_with_airtime(const zone *z) {
    double mu = ZA_INF, y;
    const za_group *g;
    int64_t j;
    for (;;) {
        worth eager = {0, 0, 0, 0}, unwilling = {0, ZA_INF, 0, 0};
        double most = ZA_INF, lower_mu;
        y = 0;
        ZA_EACH_USER(z->view->users, z->k, g, j) {
            const worth w = worth_of(z, g, j);
            const double charge = za_times(mu, w.airtime);
            if (w.next - charge > y) y = w.next - charge, eager = w;
            if (w.airtime > 0 && w.last - charge < most) most = w.last - charge, unwilling = w;
        }
        /* So small a fall is only the rounding of the users' prices. */
        if (y >= z->y - ZA_TIE * eager.next) return z->y;
        if (y <= most + ZA_TIE * unwilling.last) return y;
        lower_mu = (unwilling.last - eager.next) / (unwilling.airtime - eager.airtime);
        if (!(lower_mu < mu && lower_mu > z->mu)) return z->y;
        mu = lower_mu;
    }
}

double za_least_zone_price(const za_view *view, int64_t k, const za_optimum *optimum) {
    const zone z = zone_of(view, k, optimum);
    if (!is_out_of_airtime(view, k, optimum)) return dearest_next(&z, 0);
    return za_max(dearest_next(&z, 1), has_one_pair(&z) ? z.y : least_with_airtime(&z));
}

double za_least_airtime_price(const za_view *view, int64_t k, const za_optimum *optimum, double y) {
    const zone z = zone_of(view, k, optimum);
    const int may_stop = y == z.y && !za_any_fee_jumps(view->users);
    double mu = 0;
    const za_group *g;
    int64_t j;
    if (!is_out_of_airtime(view, k, optimum)) return 0;
    ZA_EACH_USER(view->users, k, g, j) {
        const worth w = worth_of(&z, g, j);
        double least = w.is_sloping && y == z.y ? z.mu : (w.next - y) / w.airtime;
        if (w.airtime == 0) continue;
        if (w.is_sloping && may_stop) return least;
        /* It rounds up. If a user paid one ulp less than its next unit is worth, the certificate would
         * multiply that by all that the user could buy. */
        if (y + least * w.airtime < w.next) least += ZA_EPS * w.next / w.airtime;
        mu = za_max(least, mu);
    }
    return mu;
}
