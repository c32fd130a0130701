#include "tree/ties.h"

#include "base/search.h"

/* A tie is shared in phases, which follow each other as one number falls. That number, the rank, is the dual
 * variable of the tie problem, and so the sweeps handle it as they do a price. */
enum {
    NOTHING_TAKEN = 1,  /* down to the next, zones that must take more than is wanted leave it idle */
    USERS_AT_LEAST = 0, /* down to the next, tied users go from their least to their most */
    USERS_AT_MOST = -1,
    PAID_IDLING_STARTS = -2, /* down to the next, zones that are paid to take more leave it idle */
    PAID_IDLING_ENDS = -3,
    LEAST_RANK = -4 /* for sums that miss a bound by rounding */
};

#define MOST_SWEEPS 200

static void find_tie(void *context, const za_view *view, int64_t k) {
    za_tree *t = (za_tree *)context;
    const za_problem *p = t->work.problem;
    za_node *node = &t->node[k], *parent = &t->node[p->forest->parent[k]];
    za_flow flow = t->flow[k];
    za_demand here = node->model.at[node->model.last].demand;
    double y = flow.price, low = za_min(node->low.price, y);
    double up = node->is_anchored || !za_any_fee_jumps(p->users) ? 4 * ZA_EPS : ZA_TIE;
    double miss = here.amount - flow.own,
           tolerance = za_tolerance(ZA_ZONE_ACCURACY, flow.own, p->users->floor[k]);
    double above = t->flow[p->forest->parent[k]].price, noise = ZA_TIE * (y + above);
    za_offer offer = {y, y, 0, NULL, NULL};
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
    if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX) noise = ZA_PRICE_NOISE * (y + above);
    node->lower =
        za_min(za_supply(p, k, y - above - noise, ZA_AT(p->lower, k), za_zone_top(p, k)), node->lower);
    node->upper = za_max(za_supply(p, k, y - above + noise + DBL_MIN, ZA_AT(p->lower, k), za_zone_top(p, k)),
                         node->upper);
    if (parent->is_full) node->lower = node->upper = za_zone_bottom(p, k);
}

static int follows_parent(const za_tree *t, int64_t k) {
    const za_problem *p = t->work.problem;
    double y = t->flow[k].price, above = t->flow[p->forest->parent[k]].price;
    double a = t->flow[k].share, noise = ZA_TIE * (y + above), lower = ZA_AT(p->lower, k),
           top = za_zone_top(p, k);
    if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX) return a > lower && a < top;
    return za_supply(p, k, y - above - noise, lower, top) <
           za_supply(p, k, y - above + noise + DBL_MIN, lower, top);
}

void za_tree_find_ties(za_tree *t, int is_given) {
    const za_forest *forest = t->work.problem->forest;
    za_node *node = t->node;
    int64_t i, zones = t->work.problem->users->zones;
    for (i = 0; i <= zones; i++) node[i].is_anchored = t->flow[i].price == 0 || (is_given && i == zones);
    for (i = zones; i > 0; i--) {
        int64_t k = forest->order[i];
        node[k].follows = follows_parent(t, k);
        node[forest->parent[k]].is_anchored |= node[k].follows && node[k].is_anchored;
    }
    node[zones].scale = t->flow[zones].share;
    for (i = 1; i <= zones; i++) {
        za_node *own = &node[forest->order[i]], *parent = &node[forest->parent[forest->order[i]]];
        own->is_anchored |= own->follows && parent->is_anchored;
        own->scale = own->follows ? parent->scale : t->flow[forest->order[i]].share;
    }
    za_each_zone(&t->work, find_tie, t);
}

int za_is_paid_to_idle(const za_tree *t, int64_t k) {
    return za_min(t->node[k].low.price, t->flow[k].price) == 0 &&
           t->flow[t->work.problem->forest->parent[k]].price > 0;
}

static int64_t demand_of(const void *context, int64_t k, za_vertex *out) {
    const za_tree *t = (const za_tree *)context;
    const za_node *node = &t->node[k];
    int is_paid = za_is_paid_to_idle(t, k);
    double forced = !is_paid && t->flow[k].price == 0 ? za_max(node->lower - node->least, 0) : 0;
    double most = node->most + forced, idle = is_paid ? za_max(node->upper, most) : most;
    za_vertex curve[] = {{LEAST_RANK, idle, 0},
                         {PAID_IDLING_ENDS, idle, 0},
                         {PAID_IDLING_STARTS, most, 0},
                         {USERS_AT_MOST, most, 0},
                         {USERS_AT_LEAST, node->least + forced, 0},
                         {NOTHING_TAKEN, node->least, 0}};
    memcpy(out, curve, sizeof curve);
    return forced > 0 ? 6 : idle > node->least ? 5 : 1;
}

static za_steps bounds_of(const void *context, int64_t k, double knots[ZA_KNOTS]) {
    static const double no_rate = 0;
    const za_node *node = &((const za_tree *)context)->node[k];
    za_steps steps = {1, NULL, &no_rate, node->lower, node->upper};
    return (void)knots, steps;
}

za_code za_tree_share_ties(za_tree *t, const za_tie *tie) {
    const za_problem *p = t->work.problem;
    za_sweep sweep = {p, t, demand_of, bounds_of, LEAST_RANK, 2, t->tied, t->curve, &t->vertices};
    int64_t k, zones = p->users->zones;
    /* Those who would only break even get nothing, unless the capacity has a price and must be sold. */
    double rank = !(t->flow[zones].price > 0) ? NOTHING_TAKEN
                  : !tie                      ? PAID_IDLING_ENDS
                  : tie->unused_fraction > 0  ? PAID_IDLING_STARTS - tie->unused_fraction
                                              : -tie->tie_fraction;
    int is_tied = 0, sweeps;
    for (k = 0; k < zones; k++) {
        is_tied |= t->node[k].most > t->node[k].least ||
                   (za_is_paid_to_idle(t, k) && t->node[k].upper > t->node[k].lower);
        t->tied[k] = t->flow[k], t->tied[k].own = t->node[k].least, t->tied[k].price = 0;
        t->tied[k].share = za_clip(t->flow[k].share, t->node[k].lower, t->node[k].upper);
    }
    t->tied[zones] = t->flow[zones], t->tied[zones].price = 0;
    for (sweeps = 1; (is_tied || tie) && sweeps < MOST_SWEEPS; sweeps++) {
        if (za_run_sweep(&sweep, rank, tie ? 1e300 : p->limit) || t->vertices.failed) break;
        if (sweeps % 8 == 0) sweep.ratio = 0.5 * (sweep.ratio + 1);
    }
    for (k = 0; k < zones; k++) t->tied[k].own = za_clip(t->tied[k].own, t->node[k].least, t->node[k].most);
    return t->vertices.failed ? ZA_NO_MEMORY : ZA_DONE;
}
