#include "tree/tied_users.h"

#include <stdlib.h>

#include "demand/airtime.h"

/* From this many users on, asking the kernels for the nearest jumps is quicker than asking each user. */
#define MANY_USERS 16

static int append(za_tied_users *all, za_tied_user user) {
    if (all->count == all->room) {
        int64_t room = 2 * all->room + 64;
        za_tied_user *at = all->failed ? NULL : (za_tied_user *)malloc((size_t)room * sizeof user);
        if (!at) return all->failed = 1, 0;
        if (all->at) memcpy(at, all->at, (size_t)all->count * sizeof user);
        free(all->at), all->at = at, all->room = room;
    }
    all->at[all->count++] = user;
    return 1;
}

/* Widens a user's range to what it has in a point, and to the tiers whose price ties with what it pays there.
 */
static void widen(za_tied_user *user, const za_view *view, int64_t k, const za_group *g, int64_t j,
                  const za_solution *point) {
    double low = point->allocation[user->place], high = low;
    double paid = point->zone_price[k] + za_times(za_airtime_price_in(point, view, k), user->airtime);
    if (za_fee_jumps(g->family) && paid > 0 && paid < ZA_INF) {
        za_response dear = za_fee_response(g, j, paid * (1 + ZA_TIE), view->cap);
        if (dear.below > paid * (1 - ZA_TIE) && dear.amount <= low)
            low = dear.amount,
            high = za_max(za_fee_response(g, j, paid * (1 - ZA_TIE), view->cap).amount, high);
    }
    user->low = za_min(low, user->low), user->high = za_max(high, user->high);
}

/* At the lower of two prices, the airtime may run out and go to the fastest links. Slower ones still tie
 * between the two. */
static void widen_to_cheaper(za_tied_user *user, const za_view *view, int64_t k, const za_group *g, int64_t j,
                             const za_solution *dear, const za_solution *cheap) {
    const double paid = cheap->zone_price[k] + za_times(za_airtime_price_in(dear, view, k), user->airtime);
    if (user->airtime > 0 && za_fee_jumps(g->family) && paid < ZA_INF)
        user->high = za_max(za_fee_response(g, j, paid, view->cap).amount, user->high);
}

static int may_tie(const za_view *view, int64_t k, double y) {
    za_demand demand;
    if (!za_any_fee_jumps(view->users) || y == ZA_INF) return 0;
    if (view->airtime_price || za_zone_rows(view->users, k) < MANY_USERS) return 1;
    demand = za_zone_demand(view, k, y);
    return demand.above <= y * (1 + ZA_TIE) || demand.below > y * (1 - ZA_TIE);
}

/* The place breaks ties only so that every C library gives one order. */
static int by_airtime(const void *first, const void *second) {
    const za_tied_user *a = (const za_tied_user *)first, *b = (const za_tied_user *)second;
    return a->airtime != b->airtime ? (a->airtime < b->airtime ? -1 : 1) : a->place < b->place ? -1 : 1;
}

ZA_INLINE double part_of(double least, double most, double fraction) {
    return fraction >= 1 ? most : za_min(za_mix(least, most, fraction), most);
}

/* Hands `airtime` out to sorted users, the fastest links first (`way` 1) for their `most`, or the slowest
 * first (-1) for their `least`. Equal links get the same fraction of their room. Returns what they take above
 * `low`. */
static double fill(za_tied_user *user, int64_t count, int way, double airtime) {
    const double noise = ZA_ZONE_ACCURACY * airtime;
    za_sum taken = {0, 0};
    int64_t from, to;
    if (way < 0) user += count - 1;
    for (from = 0; from < count; from = to) {
        const double each = user[way * from].airtime;
        za_sum room = {0, 0};
        double wanted, fraction;
        for (to = from; to < count && user[way * to].airtime == each; to++)
            za_add(&room, user[way * to].count * (user[way * to].high - user[way * to].low));
        wanted = each * za_total(room);
        fraction = each == 0                   ? way > 0
                   : airtime <= noise          ? 0
                   : wanted <= airtime + noise ? 1
                                               : airtime / wanted;
        airtime -= fraction * wanted, za_add(&taken, fraction * za_total(room));
        for (; from < to; from++) {
            za_tied_user *u = &user[way * from];
            *(way > 0 ? &u->most : &u->least) = part_of(u->low, u->high, fraction);
        }
    }
    return za_total(taken);
}

/* Airtime that has a price must stay sold, unless that price is within a tie of nothing even on the `slowest`
 * link. */
static int is_priced(const za_solution *point, int64_t k, double slowest) {
    return point->airtime_price[k] * slowest > ZA_TIE / 2 * point->zone_price[k];
}

za_users_tie za_find_tied_users(za_tied_users *all, const za_view *view, int64_t k, const za_optimum *optimum,
                                const za_optimum *other) {
    const za_solution *point = optimum->point;
    const za_totals totals = optimum->totals[k];
    za_users_tie tie = {all->count, all->count, totals.served, totals.served, totals.served, 0, ZA_INF, NAN};
    za_sum base = {0, 0}, room = {0, 0},
           held = {0, 0}; /* the last is the airtime that is taken above `low` */
    double wanted = 0, slowest = 0, airtime;
    const za_group *g;
    int64_t j;
    int is_sold_out;
    if (!other && !may_tie(view, k, point->zone_price[k])) return tie;
    ZA_EACH_USER(view->users, k, g, j) {
        za_tied_user u = {za_place(g, j), ZA_AT(g->count, j), za_airtime_of(g, j), ZA_INF, 0, 0, 0};
        widen(&u, view, k, g, j, point);
        if (other)
            widen(&u, view, k, g, j, other->point), widen_to_cheaper(&u, view, k, g, j, point, other->point);
        za_add(&base, u.count * u.low), u.least = u.low, u.most = u.high;
        if (!(u.low < u.high && append(all, u))) continue;
        za_add(&room, u.count * (u.high - u.low)), wanted += u.count * (u.high - u.low) * u.airtime;
        slowest = za_max(u.airtime, slowest);
        za_add(&held, u.count * (point->allocation[u.place] - u.low) * u.airtime);
    }
    if ((tie.end = all->count) == tie.first) return tie;
    tie.room = za_total(room), tie.usual = tie.least = za_total(base), tie.most = tie.least + tie.room;
    if (wanted == 0) return tie;
    is_sold_out = is_priced(point, k, slowest) && (!other || is_priced(other->point, k, slowest));
    airtime = za_total(held) + (is_sold_out ? 0 : za_max(za_airtime_limit(view, k) - totals.airtime, 0));
    tie.even_limit = is_sold_out ? -ZA_INF : tie.room * (airtime / wanted);
    if (tie.even_limit >= tie.room) return tie;
    qsort(all->at + tie.first, (size_t)(tie.end - tie.first), sizeof(za_tied_user), by_airtime);
    tie.most = tie.least + fill(all->at + tie.first, tie.end - tie.first, 1, airtime);
    if (is_sold_out)
        tie.least = za_min(tie.least + fill(all->at + tie.first, tie.end - tie.first, -1, airtime), tie.most);
    tie.usual = tie.least;
    if (is_sold_out && point->zone_price[k] == 0)
        tie.usual = za_clip(za_total(base) + tie.room * (airtime / wanted), tie.least, tie.most),
        tie.even_part = za_min(airtime / wanted, 1);
    return tie;
}

void za_serve_tied_users(const za_tied_users *all, const za_users_tie *tie, double total,
                         double *allocation) {
    const double noise = za_tolerance(ZA_ZONE_ACCURACY, total, tie->least);
    double fraction = total <= tie->least + noise  ? 0
                      : total >= tie->most - noise ? 1
                                                   : za_tie_fraction(tie->least, tie->most, total);
    int is_even = fraction * (tie->most - tie->least) <= tie->even_limit * (1 + ZA_ZONE_ACCURACY);
    int64_t i;
    if (is_even && tie->even_limit < tie->room) fraction *= (tie->most - tie->least) / tie->room;
    if (tie->even_part >= 0 && fabs(total - tie->usual) <= noise) is_even = 1, fraction = tie->even_part;
    for (i = tie->first; i < tie->end; i++) {
        const za_tied_user *u = &all->at[i];
        allocation[u->place] = is_even               ? part_of(u->low, u->high, fraction)
                               : u->least <= u->most ? part_of(u->least, u->most, fraction)
                                                     : part_of(u->most, u->least, 1 - fraction);
    }
}
