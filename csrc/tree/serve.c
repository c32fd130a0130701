#include "tree/serve.h"

#include "certificate/repair.h"
#include "solve/search.h"

/* Whether its first few users show that zone k would want more at any lower price. They usually do. */
static int is_seen_to_rise(const za_view *view, int64_t k, double y, double slope, double tolerance) {
    const za_group *g = view->users->group;
    int64_t from, to;
    if (!(slope > 0) || view->airtime_price) return 0;
    from = g->start[k], to = g->start[k + 1] - from > 8 ? from + 8 : g->start[k + 1];
    return za_rows_demand(g, from, to, za_price_to_confirm(y, slope, tolerance), view->cap).amount -
               za_rows_demand(g, from, to, y, view->cap).amount >
           za_confirming_rise(y, slope, tolerance);
}

/* The least price at which zone k's users want no more than they get. */
static void price_users(za_level *level, const za_view *view, int64_t k, za_batch *sums, void *context) {
    za_node *node = &level->tree->node[k];
    double own = level->tree->tied[k].own, tolerance = ZA_TOTAL_ACCURACY * node->scale;
    (void)sums, (void)context;
    node->least_price = node->offer.price;
    if (node->is_full || (own >= node->most - tolerance && node->offer.low_price > 0)) {
        tolerance = za_tolerance(0, own, 0) + za_min(tolerance, 1e-3 * (own - view->users->floor[k]));
        if (!node->is_full && is_seen_to_rise(view, k, node->offer.low_price,
                                              node->model.at[node->model.last].demand.slope, tolerance))
            return;
        node->least_price = za_clear_zone(view, k, node->most, tolerance, 0, node->offer.low_price).price;
        if (!node->is_full) node->least_price = za_min(node->least_price, node->offer.price);
    }
}

/* What zone k's price exceeds its parent's by, for one unit more (`way` 1) or less (-1). A strictly convex
 * cost's is taken from the search where the rounding of a share moves its slope by more. */
static double margin_of(const za_level *level, int64_t k, int way) {
    const za_problem *p = level->problem;
    const za_tree *t = level->tree;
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

/* A price worked out from another is the one that the search found, unless it is clearly not. */
static double beside(double found, double from, double margin) {
    if (fabs(margin) == ZA_INF) return 0;
    return fabs(from + margin - found) <= 1.25 * ZA_PRICE_NOISE * (from + found) && from < ZA_INF
               ? found
               : from + margin;
}

/* The optimal prices are those within bounds on each and on its difference from its parent's. Raising
 * them from the leaves up, and then from the top down, gives the least of all. */
void za_find_least_prices(za_level *level, int is_given, za_solution *out) {
    const za_forest *forest = level->problem->forest;
    const za_flow *flow = level->tree->flow;
    za_node *node = level->tree->node;
    int64_t i, zones = level->problem->users->zones;
    za_level_visit(level, price_users, NULL);
    node[zones].least_price = 0;
    for (i = zones; i > 0; i--) {
        int64_t k = forest->order[i], parent = forest->parent[k];
        double least = beside(flow[parent].price, node[k].least_price, -margin_of(level, k, 1));
        /* Only users without room, who were not asked, can raise a price that is 0 or given. */
        if (node[parent].is_anchored && !node[k].is_full) least = za_min(least, flow[parent].price);
        /* Nor can the last digits of a far higher price, where a curved cost takes them up at no loss. */
        if (za_cost_form(level->problem, k) == ZA_STRICTLY_CONVEX &&
            flow[k].price > 64 * flow[parent].price &&
            least - flow[parent].price <= 16 * ZA_TIE * flow[k].price)
            least = za_min(least, flow[parent].price);
        node[parent].least_price = za_max(least, node[parent].least_price);
    }
    out->price = node[zones].least_price = is_given ? level->price : node[zones].least_price;
    for (i = 1; i <= zones; i++) {
        int64_t k = forest->order[i];
        double least = beside(flow[k].price, node[forest->parent[k]].least_price, margin_of(level, k, -1));
        out->zone_price[k] = node[k].least_price = za_max(least, node[k].least_price);
    }
}

static void serve_users(za_level *level, const za_view *view, int64_t k, za_batch *sums, void *context) {
    const za_solution *out = (const za_solution *)context;
    za_node *node = &level->tree->node[k];
    za_offer offer = {out->zone_price[k], za_min(node->offer.low_price, out->zone_price[k]), 0, NULL, NULL};
    (void)sums;
    if (offer.low_price < offer.price && !node->is_full) {
        double least =
            offer.price == node->offer.price ? node->least : za_zone_demand(view, k, offer.price).amount;
        offer.tie_fraction = za_tie_fraction(least, node->most, level->tree->tied[k].own);
    }
    node->totals = za_zone_serve(view, k, &offer, out->allocation);
}

/* A share is the sum within it, unless its cost or a bound has a say. */
static void add_shares(const za_level *level, int is_exact, za_solution *out) {
    const za_problem *p = level->problem;
    int64_t i;
    for (i = p->users->zones; i > 0; i--) {
        int64_t k = p->forest->order[i];
        const za_node *node = &level->tree->node[k];
        double share = node->totals.served + za_below(p, k, out->share);
        if (is_exact) share = za_clip(share, node->lower, node->upper);
        if (is_exact && za_is_paid_to_idle(level, k)) share = za_max(level->tree->tied[k].share, share);
        out->share[k] = za_min(za_clip(share, za_zone_bottom(p, k), za_zone_top(p, k)), ZA_AT(p->upper, k));
    }
}

static void certify_zone(za_level *level, const za_view *view, int64_t k, za_batch *sums, void *context) {
    (void)view;
    za_certify_zone(level, k, level->tree->node[k].totals, (const za_solution *)context, sums);
}

void za_serve_tree(za_level *level, int is_given, za_solution *out) {
    za_find_least_prices(level, is_given, out);
    za_level_visit(level, serve_users, out);
    add_shares(level, 1, out);
    za_level_visit(level, certify_zone, out);
    za_add_up(level, out);
}

void za_serve_tree_early(za_level *level, za_solution *out) {
    za_tree *t = level->tree;
    int64_t k, zones = level->problem->users->zones;
    for (k = 0; k < zones; k++) out->zone_price[k] = t->node[k].offer.low_price = t->flow[k].price;
    out->price = t->flow[zones].price;
    za_level_visit(level, serve_users, out);
    add_shares(level, 0, out);
    za_audit(level, out);
}
