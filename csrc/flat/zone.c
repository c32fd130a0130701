#include "flat/zone.h"

static za_zone_response at_one_price(za_demand share, double y, double demand) {
    za_zone_response response = {share, za_at_one_price(y, demand), 0};
    return response;
}

static za_zone_response clear(const za_view *view, int64_t k, double share, double least, double guess) {
    double tolerance = za_tolerance(ZA_ZONE_ACCURACY, share, view->users->floor[k]);
    za_zone_response response = {za_inelastic(share),
                                 za_inverse_demand(view, k, share, tolerance, least, guess), 0};
    return response;
}

/* With linear pieces the zone's price is the price of capacity plus one of the rates, unless the
 * share ends on a break or a bound. Bisection finds the first piece that is not wanted whole. */
static za_zone_response stepped(const za_problem *p, const za_view *view, int64_t k, double price,
                                double guess, int priced) {
    za_steps steps = za_cost_steps(p, k, ZA_AT(p->lower, k), za_zone_top(p, k));
    za_demand share = za_inelastic(0), wanted = za_inelastic(0);
    int64_t piece = 0, end = steps.count;
    double y = 0, passed = 0, passed_amount = ZA_INF;
    za_zone_response response;
    while (piece < end) {
        int64_t i = (piece + end) / 2;
        double rate = steps.rates[i], at = za_add_down(price, rate);
        za_demand demand = za_inelastic(ZA_INF); /* a piece that pays for itself is wanted whole */
        if (at >= 0) {
            demand = za_zone_demand(view, k, at);
            if (rate < 0) share.below = za_max(-rate, share.below);
            if (demand.below > -ZA_INF)
                share.below = za_max(za_price_reaching(demand.below, rate), share.below);
            if (demand.above < ZA_INF)
                share.above = za_min(za_price_reaching(demand.above, rate), share.above);
        } else {
            share.above = za_min(-rate, share.above);
        }
        if (demand.amount >= za_step_start(&steps, i + 1))
            piece = i + 1, passed = za_max(at, 0), passed_amount = demand.amount;
        else end = i, wanted = demand, y = at;
    }
    share.amount = za_step_start(&steps, piece);
    if (piece < steps.count && wanted.amount >= share.amount) {
        share.amount = wanted.amount, share.slope = wanted.slope;
        return at_one_price(share, y, wanted.amount);
    }
    if (!priced) return at_one_price(share, NAN, 0);
    if (steps.lower == steps.upper) passed = 0; /* a fixed share's price does not depend on its cost */
    if (!(guess > passed)) guess = y;
    if (guess == y && piece < steps.count && passed_amount < ZA_INF) /* between two rates: try the chord */
        guess = za_mix(y, passed, za_tie_fraction(wanted.amount, passed_amount, share.amount));
    response = clear(view, k, share.amount, passed, guess);
    response.share = share;
    return response;
}

/* With a strictly convex cost, the zone's price is where its users' demand meets its supply. */
static za_zone_response curved(const za_problem *p, const za_view *view, int64_t k, double price,
                               double guess, int priced) {
    double floor = view->users->floor[k], lower = ZA_AT(p->lower, k), top = za_zone_top(p, k);
    double marginal = za_max(price + za_cost_slope(p, k, za_zone_bottom(p, k)), 0), users, zone;
    za_demand demand[2] = {za_inelastic(floor), za_inelastic(floor)},
              supply[2] = {za_inelastic(top), za_inelastic(top)};
    za_zone_response response;
    za_search search;
    if (za_no_room(top, za_zone_bottom(p, k)))
        return priced ? clear(view, k, top, top > lower ? marginal : 0, guess)
                      : at_one_price(za_inelastic(top), NAN, 0);
    za_start_zone_search(view, &search, 0, guess >= 0 ? guess : marginal, guess > 0);
    for (;;) {
        double y = search.next;
        za_demand wanted = za_zone_demand(view, k, y), excess = wanted;
        za_demand offered = za_supply_curve(p, k, y - price, lower, top);
        int ended;
        excess.amount -= offered.amount, excess.slope += offered.slope;
        /* Nobody wants more than the minimum at the marginal cost, which is then the price. */
        if (wanted.amount == floor && offered.amount == floor && floor == lower && y <= marginal)
            return at_one_price(za_inelastic(floor), marginal < ZA_INF ? marginal : y, floor);
        if (!priced && excess.amount == 0 && excess.slope == 0)
            return at_one_price(za_inelastic(offered.amount), NAN, 0);
        /* A subsample only gives a start, and more than three digits of that would be wasted. */
        ended =
            za_search_tell(&search, y, excess,
                           za_tolerance(view->subsample ? 1e-3 : ZA_ZONE_ACCURACY, offered.amount, floor));
        if (search.lo.price == y) demand[0] = wanted, supply[0] = offered;
        if (search.hi.price == y) demand[1] = wanted, supply[1] = offered;
        if (ended || za_was_aborted(view)) break;
    }
    response = at_one_price(za_inelastic(demand[1].amount), search.hi.price, demand[1].amount);
    users = demand[1].slope, zone = supply[1].slope;
    if (search.lo.price < search.hi.price) { /* one of the two curves is vertical here */
        response.users.low_price = search.lo.price, response.users.most = demand[0].amount;
        response.share.amount = za_max(response.users.least, supply[0].amount);
        if (response.users.most - response.users.least > supply[1].amount - supply[0].amount) users = ZA_INF;
        else zone = ZA_INF;
    } else if (response.users.price == 0 &&
               supply[1].amount > response.users.least) { /* more than users want */
        response.share.amount = supply[1].amount, users = ZA_INF;
    }
    /* Of two amounts that agree within the tolerance, the one that moves less is the accurate one.
     * At a bound that is the supply, and shares at their bounds must add up without noise. */
    if (search.lo.price == search.hi.price ? zone < users
                                           : supply[1].amount == lower || supply[0].amount == top)
        response.share.amount = supply[1].amount;
    response.share.amount = za_clip(response.share.amount, lower, top);
    response.share.slope = 1 / (1 / users + 1 / zone);
    response.drift = za_clip(1 / (1 + users / zone), 0, 1);
    return response;
}

za_zone_response za_solve_zone(const za_problem *p, const za_view *view, int64_t k, double price,
                               double guess, int priced) {
    if (price == ZA_INF) {
        double bottom = za_zone_bottom(p, k);
        if (!priced) return at_one_price(za_inelastic(bottom), NAN, 0);
        return clear(view, k, bottom, ZA_AT(p->lower, k) < bottom ? ZA_INF : 0, guess);
    }
    return (za_cost_form(p, k) == ZA_STRICTLY_CONVEX ? curved : stepped)(p, view, k, price, guess, priced);
}
