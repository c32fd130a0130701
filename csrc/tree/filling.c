#include "tree/filling.h"

#include "demand/airtime.h"
#include "tree/tier_loop.h"

ZA_INLINE int find_bid(const za_filling *f, double price, double airtime) {
    int i = 0;
    while (i < f->bids && ((f->bid[i].price != price) | (f->bid[i].airtime != airtime))) i++;
    return i;
}

int za_filling_start(za_filling *f, const za_view *view, int64_t k) {
    const double limit = za_airtime_limit(view, k), floor = view->users->airtime_floor[k];
    const za_group *g;
    double from, to, price;
    int64_t j, tier;
    f->bids = 0, f->last = -1, f->price = ZA_INF;
    f->airtime = limit < ZA_INF && za_no_room(limit, floor) ? 0 : limit - floor;
    ZA_EACH_USER(view->users, k, g, j) {
        const za_tiers tiers = za_tiers_of(g);
        const double upper = za_min(ZA_AT(g->upper, j), view->cap), airtime = za_airtime_of(g, j);
        ZA_EACH_TIER(tiers, j, ZA_AT(g->lower, j), upper) {
            const int i = find_bid(f, price, airtime);
            if (i == ZA_MOST_BIDS) return 0;
            if (i == f->bids) f->bid[f->bids++] = (za_bid){price, airtime, 0, 0};
            f->bid[i].width += ZA_AT(g->count, j) * (to - from);
        }
    }
    return 1;
}

static int next_dearest(za_filling *f) {
    double dearest = 0;
    int i;
    for (i = 0; i < f->bids; i++) {
        const double price = f->bid[i].amount < f->bid[i].width ? f->bid[i].price : 0;
        f->more = price > dearest ? i : f->more, dearest = za_max(price, dearest);
    }
    if (dearest == 0) return 0;
    f->less = f->more, f->loss = 0, f->price = dearest;
    f->length = za_min(f->airtime / f->bid[f->more].airtime, f->bid[f->more].width);
    return 1;
}

/* As the price of airtime rises, the zone's falls so that the last bid stays marginal. The next step is with
 * the first other bid that becomes marginal too: a faster one that has room, or a slower one that has
 * something. */
static int next_trade(za_filling *f) {
    const za_bid last = f->bid[f->last], *fast, *slow;
    double least = ZA_INF;
    int i, other = -1;
    for (i = 0; i < f->bids; i++) {
        const za_bid *bid = &f->bid[i];
        const double mu = (last.price - bid->price) / (last.airtime - bid->airtime);
        const int can_trade = ((bid->airtime < last.airtime) & (bid->amount < bid->width)) |
                              ((bid->airtime > last.airtime) & (bid->amount > 0));
        if (can_trade & (mu < least)) least = mu, other = i;
    }
    if (other < 0) return 0;
    f->more = f->bid[other].airtime < last.airtime ? other : f->last, f->less = other + f->last - f->more;
    fast = &f->bid[f->more], slow = &f->bid[f->less];
    f->price = za_min(fast->price - least * fast->airtime, f->price);
    f->loss = fast->airtime / (slow->airtime - fast->airtime);
    f->length = za_min(slow->amount / f->loss, (fast->width - fast->amount) / (1 + f->loss));
    return f->price > 0;
}

int za_filling_next(za_filling *f) { return f->last < 0 ? next_dearest(f) : next_trade(f); }

/* After a whole step, the bid that has reached a bound is exactly there, and the other is the last. */
void za_filling_step(za_filling *f, double length) {
    za_bid *more = &f->bid[f->more], *less = &f->bid[f->less];
    const int is_whole = length >= f->length, empties = f->loss > 0 && less->amount / f->loss <= f->length;
    length = za_min(length, f->length);
    more->amount = za_min(more->amount + (1 + f->loss) * length, more->width);
    less->amount = za_max(less->amount - f->loss * length, 0);
    if (!is_whole) return;
    if (more != less) {
        if (empties) less->amount = 0, f->last = f->more;
        else more->amount = more->width, f->last = f->less;
    } else if (length < more->width) {
        f->last = f->more;
    } else {
        f->airtime = za_max(f->airtime - length * more->airtime, 0);
    }
}

double za_filling_serve(const za_filling *f, const za_view *view, int64_t k, double y, double *allocation) {
    const za_group *g;
    double from, to, price, mu = 0;
    int64_t j, tier;
    int i;
    ZA_EACH_USER(view->users, k, g, j) {
        const za_tiers tiers = za_tiers_of(g);
        const double upper = za_min(ZA_AT(g->upper, j), view->cap);
        double x = ZA_AT(g->lower, j);
        ZA_EACH_TIER(tiers, j, ZA_AT(g->lower, j), upper) {
            const za_bid *bid = &f->bid[find_bid(f, price, za_airtime_of(g, j))];
            if (!(bid->amount > 0)) break;
            x = bid->amount == bid->width && x == from
                    ? to
                    : za_min(x + (to - from) * (bid->amount / bid->width), to);
        }
        allocation[za_place(g, j)] = x;
    }
    for (i = 0; i < f->bids && (f->last >= 0 || f->airtime <= ZA_TIE * za_airtime_limit(view, k)) &&
                f->airtime < ZA_INF;
         i++)
        if (f->bid[i].amount < f->bid[i].width && f->bid[i].airtime > 0 &&
            f->bid[i].price > y * (1 + ZA_TIE / 2))
            mu = za_max((f->bid[i].price - y) / f->bid[i].airtime, mu);
    return mu;
}
