#include "demand/inverse.h"

typedef struct {
    const za_view *view;
    int64_t k;
    double demand;
} probe;

static double demand_rise(void *context, double lower_price, double enough) {
    const probe *at = (const probe *)context;
    return (void)enough, za_zone_demand(at->view, at->k, lower_price).amount - at->demand;
}

za_bracket za_inverse_demand(const za_view *view, int64_t k, double amount, double tolerance, double least,
                             double guess) {
    double floor = view->users->floor[k];
    za_bracket found = za_at_one_price(ZA_INF, floor);
    za_search search;
    if (least == ZA_INF ||
        (za_no_room(amount, floor) &&
         za_zone_is_insatiable(view->users, k, za_kinds_with_room(view->users, view->airtime, k))))
        return found;
    za_start_zone_search(view, &search, least, guess, guess > least);
    for (;;) {
        double y = search.next;
        za_demand excess = za_zone_demand(view, k, y);
        probe at = {view, k, excess.amount};
        int ended;
        excess.amount -= amount;
        if (y > least && za_ends_on_slope(y, excess, tolerance))
            excess.slope = za_confirmed_slope(y, excess.slope, tolerance, demand_rise, &at);
        ended = za_search_tell(&search, y, excess, tolerance);
        if (search.hi.price == y) found.price = y, found.least = at.demand;
        if (search.lo.price == y) found.low_price = y, found.most = at.demand;
        if (ended || za_was_aborted(view)) return found;
    }
}
