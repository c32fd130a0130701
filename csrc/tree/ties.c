#include "tree/ties.h"

#include "solve/search.h"

/* The prices of the tie problem. From 1 to 0, a zone that must take more than is wanted leaves it idle.
 * From 0 to -1, users go from their least to their most. From -2 to -3, zones that are paid to take
 * more leave it idle. The rest is for sums that miss a bound by rounding. */
#define LEAST_PRICE (-4.0)
#define MOST_SWEEPS 200

static void find_tie(za_level *level, const za_view *view, int64_t k, za_batch *sums, void *context) {
    const za_problem *p = level->problem;
    za_node *node = &level->tree->node[k], *parent = &level->tree->node[p->forest->parent[k]];
    za_flow flow = level->tree->flow[k];
    za_demand here = node->model.at[node->model.last].demand;
    double y = flow.price, low = za_min(node->low.price, y);
    double up = node->is_anchored || !za_any_fee_jumps(p->users) ? 4 * ZA_EPS : ZA_TIE;
    double miss = here.amount - flow.own,
           tolerance = za_tolerance(ZA_ZONE_ACCURACY, flow.own, p->users->floor[k]);
    double above = level->tree->flow[p->forest->parent[k]].price, play = ZA_TIE * (y + above);
    za_offer offer = {y, y, 0, NULL, NULL};
    (void)sums, (void)context;
    node->least = node->most = node->is_full ? p->users->floor[k] : here.amount;
    if (!node->is_full && (miss > tolerance || here.above <= y * (1 + up))) {
        offer.price = y + za_max(up, miss > tolerance ? ZA_PRICE_NOISE : 0) * y + DBL_MIN * ZA_EPS;
        here = za_zone_demand(view, k, offer.price), node->least = here.amount;
        if (here.slope == 0 && here.below > y) offer.price = here.below;
    }
    if (!node->is_full && y > 0 &&
        (low < y || here.amount - za_max(flow.own, node->low.own) < -tolerance ||
         here.below >= y * (1 - ZA_TIE))) {
        offer.low_price = za_max(low * (1 - ZA_TIE) - DBL_MIN * ZA_EPS, 0);
        node->most = za_max(za_zone_demand(view, k, offer.low_price).amount, node->most);
    }
    node->offer = offer;
    node->lower = za_min(flow.share, node->low.share), node->upper = za_max(flow.share, node->low.share);
    if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX) play = ZA_PRICE_NOISE * (y + above);
    node->lower =
        za_min(za_supply(p, k, y - above - play, ZA_AT(p->lower, k), za_zone_top(p, k)), node->lower);
    node->upper = za_max(za_supply(p, k, y - above + play + DBL_MIN, ZA_AT(p->lower, k), za_zone_top(p, k)),
                         node->upper);
    if (parent->is_full) node->lower = node->upper = za_zone_bottom(p, k);
}

static int follows_parent(const za_level *level, int64_t k) {
    const za_problem *p = level->problem;
    double y = level->tree->flow[k].price, above = level->tree->flow[p->forest->parent[k]].price;
    double a = level->tree->flow[k].share, play = ZA_TIE * (y + above), lower = ZA_AT(p->lower, k),
           top = za_zone_top(p, k);
    if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX) return a > lower && a < top;
    return za_supply(p, k, y - above - play, lower, top) <
           za_supply(p, k, y - above + play + DBL_MIN, lower, top);
}

void za_tree_find_ties(za_level *level, int is_given) {
    const za_forest *forest = level->problem->forest;
    za_node *node = level->tree->node;
    int64_t i, zones = level->problem->users->zones;
    for (i = 0; i <= zones; i++)
        node[i].is_anchored = level->tree->flow[i].price == 0 || (is_given && i == zones);
    for (i = zones; i > 0; i--) {
        int64_t k = forest->order[i];
        node[k].follows = follows_parent(level, k);
        node[forest->parent[k]].is_anchored |= node[k].follows && node[k].is_anchored;
    }
    node[zones].scale = level->tree->flow[zones].share;
    for (i = 1; i <= zones; i++) {
        za_node *own = &node[forest->order[i]], *parent = &node[forest->parent[forest->order[i]]];
        own->is_anchored |= own->follows && parent->is_anchored;
        own->scale = own->follows ? parent->scale : level->tree->flow[forest->order[i]].share;
    }
    za_level_visit(level, find_tie, NULL);
}

int za_is_paid_to_idle(const za_level *level, int64_t k) {
    const za_tree *t = level->tree;
    return za_min(t->node[k].low.price, t->flow[k].price) == 0 &&
           t->flow[level->problem->forest->parent[k]].price > 0;
}

static int64_t demand_of(const void *context, int64_t k, za_vertex *out) {
    const za_level *level = (const za_level *)context;
    const za_node *node = &level->tree->node[k];
    int is_paid = za_is_paid_to_idle(level, k);
    double forced = !is_paid && level->tree->flow[k].price == 0 ? za_max(node->lower - node->least, 0) : 0;
    double most = node->most + forced, idle = is_paid ? za_max(node->upper, most) : most;
    za_vertex curve[] = {{LEAST_PRICE, idle, 0},       {-3, idle, 0},      {-2, most, 0}, {-1, most, 0},
                         {0, node->least + forced, 0}, {1, node->least, 0}};
    memcpy(out, curve, sizeof curve);
    return forced > 0 ? 6 : idle > node->least ? 5 : 1;
}

static za_steps bounds_of(const void *context, int64_t k, double knots[ZA_KNOTS]) {
    static const double no_rate = 0;
    const za_node *node = &((const za_level *)context)->tree->node[k];
    za_steps steps = {1, NULL, &no_rate, node->lower, node->upper};
    return (void)knots, steps;
}

za_code za_tree_share_ties(za_level *level, const za_tie *tie) {
    const za_problem *p = level->problem;
    za_tree *t = level->tree;
    za_sweep sweep = {p, level, demand_of, bounds_of, LEAST_PRICE, 2, t->tied, t->curve, &t->vertices};
    int64_t k, zones = p->users->zones;
    /* Those who would only break even get nothing, unless the capacity has a price and must be sold. */
    double fraction = !tie ? 3 : tie->unused_fraction > 0 ? 2 + tie->unused_fraction : tie->tie_fraction;
    double price = t->flow[zones].price > 0 ? -fraction : 1;
    int is_tied = 0, sweeps;
    for (k = 0; k < zones; k++) {
        is_tied |= t->node[k].most > t->node[k].least ||
                   (za_is_paid_to_idle(level, k) && t->node[k].upper > t->node[k].lower);
        t->tied[k] = t->flow[k], t->tied[k].own = t->node[k].least, t->tied[k].price = 0;
        t->tied[k].share = za_clip(t->flow[k].share, t->node[k].lower, t->node[k].upper);
    }
    t->tied[zones] = t->flow[zones], t->tied[zones].price = 0;
    for (sweeps = 1; (is_tied || tie) && sweeps < MOST_SWEEPS; sweeps++) {
        if (za_run_sweep(&sweep, price, tie ? 1e300 : p->limit) || t->vertices.failed) break;
        if (sweeps % 8 == 0) sweep.ratio = 0.5 * (sweep.ratio + 1);
    }
    for (k = 0; k < zones; k++) t->tied[k].own = za_clip(t->tied[k].own, t->node[k].least, t->node[k].most);
    return t->vertices.failed ? ZA_NO_MEMORY : ZA_DONE;
}
