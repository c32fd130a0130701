/* The prices that prove an optimum are those within bounds on each, and on its difference from its parent's.
 * So raising them from the leaves up, and then from the top down, gives the least of all. */
#include "tree/least_prices.h"

#include <stdlib.h>

#include "tree/sweep.h"
#include "tree/user_prices.h"

typedef struct {
    const za_optimum *optimum;
    double *least; /* per zone, and last for the capacity */
} prices;

static void ask_users(void *context, const za_view *view, int64_t k) {
    const prices *found = (const prices *)context;
    found->least[k] = za_least_zone_price(view, k, found->optimum);
}

/* What zone k's price exceeds its parent's by, for one unit more (`way` 1) or less (-1). Near a pole or at a
 * share that underflows, the rounding of a share moves a curved cost's slope far, so the optimum's own margin
 * counts too. */
static double margin_of(const za_problem *p, const za_solution *point, int64_t k, int way) {
    const double a = point->share[k],
                 step = way * za_max(za_kink_tolerance(a, za_zone_bottom(p, k)), ZA_SUM_ROUNDING * a);
    const double own = point->zone_price[k] - za_price_above(p, point, k);
    double slope;
    if (way > 0 ? a + step >= za_zone_upper(p, k) : a + step <= ZA_AT(p->lower, k)) return way * ZA_INF;
    if (za_cost_form(p, k) != ZA_STRICTLY_CONVEX) return za_cost_slope(p, k, a + step);
    slope = za_cost_slope(p, k, a);
    return way * (own - slope) > za_noise_of(point->zone_price[k] + za_price_above(p, point, k)) ? own
                                                                                                 : slope;
}

/* Returns from + margin, or the optimum's own price if the two differ only by its noise. The quarter more is
 * for the rounding of that sum. */
static double beside(double own, double from, double margin) {
    if (fabs(margin) == ZA_INF) return 0;
    return fabs(from + margin - own) <= 1.25 * ZA_PRICE_NOISE * (from + own) && from + own < ZA_INF
               ? own
               : from + margin;
}

/* What is left unsold has no price, whatever a tie below it would add in the last digits. */
static int is_unsold(double load, double limit, double minimum) {
    return load < limit - za_max(za_kink_tolerance(limit, minimum), ZA_FIT * limit) - ZA_LEAST;
}

static int is_idle(const za_problem *p, const za_optimum *optimum, int64_t k) {
    const double *share = optimum->point->share;
    return optimum->point->zone_price[k] == 0 &&
           is_unsold(optimum->totals[k].served + za_below(p, k, share), share[k], p->need[k]);
}

static void raise_from_below(const za_problem *p, const prices *found) {
    const za_solution *point = found->optimum->point;
    int64_t i;
    for (i = p->users->zones; i > 0; i--) {
        const int64_t k = p->forest->order[i], parent = p->forest->parent[k];
        const double own = za_price_above(p, point, k);
        double least;
        if (is_idle(p, found->optimum, k)) found->least[k] = 0;
        least = beside(own, found->least[k], -margin_of(p, point, k, 1));
        /* A tie can raise a zone's price in its last digits, which may be the first of a far lower price
         * above it. A curved cost takes that up at no loss. */
        if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX && point->zone_price[k] < ZA_INF)
            least = za_min(least, own);
        found->least[parent] = za_max(least, found->least[parent]);
    }
}

static void raise_from_above(const za_problem *p, const prices *found) {
    const za_solution *point = found->optimum->point;
    int64_t i;
    for (i = 1; i <= p->users->zones; i++) {
        const int64_t k = p->forest->order[i];
        if (is_idle(p, found->optimum, k)) continue;
        found->least[k] = za_max(
            beside(point->zone_price[k], found->least[p->forest->parent[k]], margin_of(p, point, k, -1)),
            found->least[k]);
    }
}

static void set_prices(void *context, const za_view *view, int64_t k) {
    const prices *found = (const prices *)context;
    za_solution *point = found->optimum->point;
    const double mu = za_least_airtime_price(view, k, found->optimum, found->least[k]);
    if (found->least[k] != point->zone_price[k] || mu != za_airtime_price_in(point, view, k))
        found->optimum->totals[k].income = NAN;
    point->zone_price[k] = found->least[k];
    if (view->airtime_price) point->airtime_price[k] = view->airtime_price[k] = mu;
}

void za_lower_prices(za_workspace *work, const za_optimum *optimum, int is_given) {
    const za_problem *p = work->problem;
    const int64_t root = p->users->zones;
    za_solution *point = optimum->point;
    prices found = {optimum, (double *)calloc((size_t)root + 1, sizeof(double))};
    work->is_out_of_memory |= !found.least;
    if (za_failure(work)) {
        free(found.least);
        return;
    }
    za_each_zone(work, ask_users, &found);
    raise_from_below(p, &found);
    if (is_given || (point->price == 0 && is_unsold(za_below(p, root, point->share), p->limit, p->bottom)))
        found.least[root] = point->price;
    raise_from_above(p, &found);
    point->price = found.least[root];
    za_each_zone(work, set_prices, &found);
    free(found.least);
}
