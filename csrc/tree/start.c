#include "tree/start.h"

#define LEAST_ZONES 200 /* with fewer, sweeps take no time to speak of */
#define MOST_STEPS 8

/* Here a flow holds a price, and the zone's unbounded share as a line in its parent's price. The spare flows
 * hold each zone's tangent: the demand within it. */
#define AMOUNT(k) level->tree->tied[k].share
#define SLOPE(k) level->tree->tied[k].own

static void start_zone(za_level *level, const za_view *view, int64_t k, za_batch *sums, void *context) {
    za_demand_model *model = &level->tree->node[k].model;
    double *price = &level->tree->flow[k].price;
    (void)sums;
    /* Over so short a way the last tangent still holds, and most zones soon stand still. */
    if (!context || !(fabs(*price - model->at->price) < 1e-6 * *price))
        za_model_start(model, view, k, context ? *price : level->guesses ? level->guesses[k] : NAN);
    *price = model->at->price, AMOUNT(k) = model->at->demand.amount, SLOPE(k) = model->at->demand.slope;
}

/* Zone k's share at a price of its parent, if its bounds had no say; and its slope. */
static za_demand unbounded_share(const za_level *level, int64_t k, double above) {
    const za_problem *p = level->problem;
    double share = za_clip(AMOUNT(k), za_zone_bottom(p, k), za_zone_top(p, k)),
           marginal = za_cost_slope(p, k, share);
    double wanted = AMOUNT(k) - SLOPE(k) * (above + marginal - level->tree->flow[k].price), damping = 1;
    if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX)
        damping += SLOPE(k) / za_supply_curve(p, k, marginal, -ZA_INF, ZA_INF).slope;
    return za_smooth(share + (wanted - share) / damping, SLOPE(k) / damping);
}

/* Moves the prices, and returns how far, as the mean of the relative moves. */
static double step(za_level *level, double price, int heeds_bounds) {
    const za_problem *p = level->problem;
    za_flow *flow = level->tree->flow;
    int64_t i, root = p->users->zones;
    double moved = 0;
    AMOUNT(root) = SLOPE(root) = 0;
    for (i = root; i > 0; i--) {
        int64_t k = p->forest->order[i], parent = p->forest->parent[k];
        za_demand share = unbounded_share(level, k, flow[parent].price);
        double held =
            heeds_bounds ? za_clip(share.amount, za_zone_bottom(p, k), za_zone_top(p, k)) : share.amount;
        flow[k].share = share.amount + share.slope * flow[parent].price, flow[k].own = share.slope;
        AMOUNT(parent) += held, SLOPE(parent) += held == share.amount ? share.slope : 0;
    }
    if (price >= 0) flow[root].price = price;
    else if (SLOPE(root) > 0)
        flow[root].price = za_max(flow[root].price + (AMOUNT(root) - p->limit) / SLOPE(root), 0);
    for (i = 1; i <= root; i++) {
        int64_t k = p->forest->order[i];
        double above = flow[p->forest->parent[k]].price, was = flow[k].price;
        double share = za_clip(flow[k].share - flow[k].own * above, za_zone_bottom(p, k), za_zone_top(p, k));
        double y = SLOPE(k) > 0 ? was + (AMOUNT(k) - share) / SLOPE(k) : above + za_cost_slope(p, k, share);
        flow[k].price = y < 1e300 ? za_max(y, was / 8) : was;
        moved += was > 0 ? za_min(fabs(flow[k].price - was) / was, 1) : 0;
    }
    return moved / (double)root;
}

void za_tree_start(za_level *level, double price) {
    const za_users *users = level->problem->users;
    double moved = ZA_INF, before;
    int steps = users->zones < LEAST_ZONES || price == ZA_INF || za_any_fee_jumps(users) ? MOST_STEPS : 0;
    za_level_visit(level, start_zone, NULL);
    for (; steps < MOST_STEPS && moved > 1e-6 && !level->parallel.aborted; steps++) {
        before = moved, moved = step(level, price, steps > 0 || level->guesses);
        za_level_visit(level, start_zone, level);
        if (steps > 1 && moved > 0.5 * before) break;
    }
}
