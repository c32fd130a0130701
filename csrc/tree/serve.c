#include "tree/serve.h"

#include "certificate/certificate.h"
#include "demand/inverse.h"

/* A zone's price is far above its parent's from this factor on: the tolerance of a tie at the zone's price is
 * then more than the accuracy of any sum at the parent's. */
#define FAR_ABOVE 64

/* The zone's price may be off by a tie for each curved cost below it. Real trees have fewer than this many.
 */
#define TIES_ADDED_UP 16

typedef struct {
    const za_view *view;
    int64_t k;
    double price;
} probe;

/* The rise of a zone's first few users. They usually confirm its slope, which saves asking all. */
static double rise_of_first_users(void *context, double lower_price, double enough) {
    const probe *at = (const probe *)context;
    const za_group *g = at->view->users->group;
    int64_t from = g->start[at->k], to = g->start[at->k + 1] - from > 8 ? from + 8 : g->start[at->k + 1];
    return (void)enough, za_rows_demand(g, from, to, lower_price, at->view->cap).amount -
                             za_rows_demand(g, from, to, at->price, at->view->cap).amount;
}

static int is_seen_to_rise(const za_view *view, int64_t k, double y, double slope, double tolerance) {
    probe at = {view, k, y};
    return slope > 0 && !view->airtime_price &&
           za_confirmed_slope(y, slope, tolerance, rise_of_first_users, &at) > 0;
}

/* The least price at which zone k's users want no more than they get. */
static void price_users(void *context, const za_view *view, int64_t k) {
    za_tree *t = (za_tree *)context;
    za_node *node = &t->node[k];
    double own = t->tied[k].own, tolerance = ZA_TOTAL_ACCURACY * node->scale;
    node->least_price = node->offer.price;
    if (node->is_full || (own >= node->most - tolerance && node->offer.low_price > 0)) {
        /* A tiny zone must still be priced by its own users: to a thousandth of what they get above the
         * floor. */
        tolerance = za_tolerance(0, own, 0) + za_min(tolerance, 1e-3 * (own - view->users->floor[k]));
        if (!node->is_full && is_seen_to_rise(view, k, node->offer.low_price,
                                              node->model.at[node->model.last].demand.slope, tolerance))
            return;
        node->least_price = za_inverse_demand(view, k, node->most, tolerance, 0, node->offer.low_price).price;
        if (!node->is_full) node->least_price = za_min(node->least_price, node->offer.price);
    }
}

/* What zone k's price exceeds its parent's by, for one unit more (`way` 1) or less (-1). A strictly convex
 * cost's is taken from the search where the rounding of a share moves its slope by more. */
static double margin_of(const za_tree *t, int64_t k, int way) {
    const za_problem *p = t->work.problem;
    int64_t parent = p->forest->parent[k];
    double a = t->tied[k].share, step = way * ZA_TOTAL_ACCURACY * (way > 0 ? t->node[parent].scale : a);
    double found, slope;
    if (way > 0 ? a + step >= za_zone_upper(p, k) : a + step <= ZA_AT(p->lower, k)) return way * ZA_INF;
    if (za_cost_form(p, k) != ZA_STRICTLY_CONVEX) return za_cost_slope(p, k, a + step);
    if (a <= ZA_NO_SHARE) return way > 0 ? za_cost_slope(p, k, 2 * ZA_NO_SHARE) : -ZA_INF;
    found = t->flow[k].price - t->flow[parent].price, slope = za_cost_slope(p, k, a);
    return t->node[k].follows && fabs(found - slope) > za_noise_of(t->flow[k].price + t->flow[parent].price)
               ? found
               : slope;
}

/* Returns from + margin, or the price that the search found if the two differ only by a sweep's noise. The
 * quarter more is for the rounding of that sum. */
static double beside(double found, double from, double margin) {
    if (fabs(margin) == ZA_INF) return 0;
    return fabs(from + margin - found) <= 1.25 * ZA_PRICE_NOISE * (from + found) && from < ZA_INF
               ? found
               : from + margin;
}

/* The optimal prices are those within bounds on each and on its difference from its parent's. Raising
 * them from the leaves up, and then from the top down, gives the least of all. */
void za_find_least_prices(za_tree *t, int is_given, za_solution *out) {
    const za_forest *forest = t->work.problem->forest;
    const za_flow *flow = t->flow;
    za_node *node = t->node;
    int64_t i, zones = t->work.problem->users->zones;
    za_each_zone(&t->work, price_users, t);
    node[zones].least_price = 0;
    for (i = zones; i > 0; i--) {
        int64_t k = forest->order[i], parent = forest->parent[k];
        double least = beside(flow[parent].price, node[k].least_price, -margin_of(t, k, 1));
        /* Only users without room, who were not asked, can raise a price that is 0 or given. */
        if (node[parent].is_anchored && !node[k].is_full) least = za_min(least, flow[parent].price);
        /* The last digits of a far higher price must not raise the parent's either. A curved cost absorbs
         * them at no loss. */
        if (za_cost_form(t->work.problem, k) == ZA_STRICTLY_CONVEX &&
            flow[k].price > FAR_ABOVE * flow[parent].price &&
            least - flow[parent].price <= TIES_ADDED_UP * ZA_TIE * flow[k].price)
            least = za_min(least, flow[parent].price);
        node[parent].least_price = za_max(least, node[parent].least_price);
    }
    out->price = node[zones].least_price = is_given ? t->price : node[zones].least_price;
    for (i = 1; i <= zones; i++) {
        int64_t k = forest->order[i];
        double least = beside(flow[k].price, node[forest->parent[k]].least_price, margin_of(t, k, -1));
        out->zone_price[k] = node[k].least_price = za_max(least, node[k].least_price);
    }
}

typedef struct {
    za_tree *tree;
    za_solution *out;
} service;

static void serve_users(void *context, const za_view *view, int64_t k) {
    za_tree *t = ((service *)context)->tree;
    const za_solution *out = ((service *)context)->out;
    za_node *node = &t->node[k];
    za_offer offer = {out->zone_price[k], za_min(node->offer.low_price, out->zone_price[k]), 0, NULL, NULL};
    if (offer.low_price < offer.price && !node->is_full) {
        double least =
            offer.price == node->offer.price ? node->least : za_zone_demand(view, k, offer.price).amount;
        offer.tie_fraction = za_tie_fraction(least, node->most, t->tied[k].own);
    }
    node->totals = za_zone_serve(view, k, &offer, out->allocation);
}

/* A share is what the zone's users and children take, unless its cost or a bound makes it take more. */
static void add_shares(const za_tree *t, int is_exact, za_solution *out) {
    const za_problem *p = t->work.problem;
    int64_t i;
    for (i = p->users->zones; i > 0; i--) {
        int64_t k = p->forest->order[i];
        const za_node *node = &t->node[k];
        double share = node->totals.served + za_below(p, k, out->share);
        if (is_exact) share = za_clip(share, node->lower, node->upper);
        if (is_exact && za_is_paid_to_idle(t, k)) share = za_max(t->tied[k].share, share);
        out->share[k] = za_min(za_clip(share, za_zone_bottom(p, k), za_zone_top(p, k)), ZA_AT(p->upper, k));
    }
}

static za_totals totals_of(void *context, const za_view *view, int64_t k) {
    return (void)view, ((const za_tree *)context)->node[k].totals;
}

void za_serve_tree(za_tree *t, int is_given, za_solution *out) {
    service s = {t, out};
    za_find_least_prices(t, is_given, out);
    za_each_zone(&t->work, serve_users, &s);
    add_shares(t, 1, out);
    za_certify(&t->work, totals_of, t, out);
}

void za_serve_tree_early(za_tree *t, za_solution *out) {
    service s = {t, out};
    int64_t k, zones = t->work.problem->users->zones;
    for (k = 0; k < zones; k++) out->zone_price[k] = t->node[k].offer.low_price = t->flow[k].price;
    out->price = t->flow[zones].price;
    za_each_zone(&t->work, serve_users, &s);
    add_shares(t, 0, out);
    za_audit(&t->work, out);
}
