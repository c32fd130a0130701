#include "solve/zone.h"

#include "solve/search.h"

static za_zone_response at_one_price(za_demand share, double y, double demand) {
    za_zone_response response = {share, y, y, demand, demand, 0};
    return response;
}

static int is_aborted(const za_view *view) { return view->parallel && view->parallel->aborted; }

za_zone_response za_clear_zone(const za_view *view, int64_t k, double share, double tolerance, double least,
                               double guess) {
    double floor = view->users->floor[k];
    za_zone_response response = at_one_price(za_flat(share), ZA_INF, floor);
    za_search search;
    if (least == ZA_INF || (za_no_room(share, floor) && za_zone_is_insatiable(view->users, k, 0)))
        return response;
    za_start_zone_search(view, &search, least, guess, guess > least);
    for (;;) {
        double y = search.next;
        za_demand excess = za_zone_demand(view, k, y);
        double demand = excess.amount;
        int ended;
        excess.amount -= share;
        if (y > least && za_needs_confirming(y, excess.amount, excess.slope, tolerance) &&
            za_zone_demand(view, k, za_price_to_confirm(y, excess.slope, tolerance)).amount - demand <
                za_confirming_rise(y, excess.slope, tolerance))
            excess.slope = 0;
        ended = za_search_tell(&search, y, excess, tolerance);
        if (search.hi.price == y) response.price = y, response.least = demand;
        if (search.lo.price == y) response.low_price = y, response.most = demand;
        if (ended || is_aborted(view)) return response;
    }
}

static za_zone_response clear(const za_view *view, int64_t k, double share, double least, double guess) {
    return za_clear_zone(view, k, share, za_tolerance(ZA_ZONE_ACCURACY, share, view->users->floor[k]), least,
                         guess);
}

/* With linear pieces the zone's price is the price of capacity plus one of the rates, unless the
 * share ends on a break or a bound. Bisection finds the first piece that is not wanted whole. */
static za_zone_response stepped(const za_problem *p, const za_view *view, int64_t k, double price,
                                double guess, int priced) {
    za_steps steps = za_cost_steps(p, k, ZA_AT(p->lower, k), za_zone_top(p, k));
    za_demand share = za_flat(0), wanted = za_flat(0);
    int64_t piece = 0, end = steps.count;
    double y = 0, passed = 0, passed_amount = ZA_INF;
    za_zone_response response;
    while (piece < end) {
        int64_t i = (piece + end) / 2;
        double rate = steps.rates[i], at = za_add_down(price, rate);
        za_demand demand = za_flat(ZA_INF); /* a piece that pays for itself is wanted whole */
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
    if (steps.lower == steps.upper) passed = 0; /* a fixed share: the cost has no say */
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
    za_demand demand[2] = {za_flat(floor), za_flat(floor)}, supply[2] = {za_flat(top), za_flat(top)};
    za_zone_response response;
    za_search search;
    if (za_no_room(top, za_zone_bottom(p, k)))
        return priced ? clear(view, k, top, top > lower ? marginal : 0, guess)
                      : at_one_price(za_flat(top), NAN, 0);
    za_start_zone_search(view, &search, 0, guess >= 0 ? guess : marginal, guess > 0);
    for (;;) {
        double y = search.next;
        za_demand wanted = za_zone_demand(view, k, y), excess = wanted;
        za_demand offered = za_supply_curve(p, k, y - price, lower, top);
        int ended;
        excess.amount -= offered.amount, excess.slope += offered.slope;
        /* Nobody wants more than the minimum at the marginal cost, which is then the price. */
        if (wanted.amount == floor && offered.amount == floor && floor == lower && y <= marginal)
            return at_one_price(za_flat(floor), marginal < ZA_INF ? marginal : y, floor);
        if (!priced && excess.amount == 0 && excess.slope == 0)
            return at_one_price(za_flat(offered.amount), NAN, 0);
        ended =
            za_search_tell(&search, y, excess,
                           za_tolerance(view->subsample ? 1e-3 : ZA_ZONE_ACCURACY, offered.amount, floor));
        if (search.lo.price == y) demand[0] = wanted, supply[0] = offered;
        if (search.hi.price == y) demand[1] = wanted, supply[1] = offered;
        if (ended || is_aborted(view)) break;
    }
    response = at_one_price(za_flat(demand[1].amount), search.hi.price, demand[1].amount);
    users = demand[1].slope, zone = supply[1].slope;
    if (search.lo.price < search.hi.price) { /* one of the two curves is vertical here */
        response.low_price = search.lo.price, response.most = demand[0].amount;
        response.share.amount = za_max(response.least, supply[0].amount);
        if (response.most - response.least > supply[1].amount - supply[0].amount) users = ZA_INF;
        else zone = ZA_INF;
    } else if (response.price == 0 && supply[1].amount > response.least) { /* more than users want */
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
        if (!priced) return at_one_price(za_flat(bottom), NAN, 0);
        return clear(view, k, bottom, ZA_AT(p->lower, k) < bottom ? ZA_INF : 0, guess);
    }
    return (za_cost_form(p, k) == ZA_STRICTLY_CONVEX ? curved : stepped)(p, view, k, price, guess, priced);
}
