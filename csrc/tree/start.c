#include "tree/start.h"

#include <stdlib.h>

#define LEAST_ZONES 200 /* with fewer, sweeps take no time to speak of */
#define MOST_STEPS 8

/* A zone's tangent, and then its unbounded share as a line in its parent's price. */
typedef struct {
    double amount, slope; /* of the demand within it, at its own price */
    double share_at_zero, share_slope;
} line;

typedef struct {
    za_sweeps *tree;
    line *line;
    int has_prices;
} tangents;

static void start_zone(void *context, const za_view *view, int64_t k) {
    const tangents *s = (const tangents *)context;
    za_demand_model *model = &s->tree->node[k].model;
    double *price = &s->tree->flow[k].price;
    /* A tangent is off by the square of the step, so over 1e-6 it still holds. Most zones soon move less. */
    if (!s->has_prices || !(fabs(*price - model->at->price) < 1e-6 * *price))
        za_model_start(model, view, k, s->has_prices ? *price : s->tree->guesses ? s->tree->guesses[k] : NAN);
    *price = model->at->price, s->line[k].amount = model->at->demand.amount,
    s->line[k].slope = model->at->demand.slope;
}

/* Zone k's share at a price of its parent, if it had no bounds; and its slope. */
static za_demand unbounded_share(const za_sweeps *t, const line *lines, int64_t k, double above) {
    const za_problem *p = t->work->problem;
    double share = za_clip(lines[k].amount, za_zone_bottom(p, k), za_zone_top(p, k)),
           marginal = za_cost_slope(p, k, share);
    double wanted = lines[k].amount - lines[k].slope * (above + marginal - t->flow[k].price), damping = 1;
    if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX)
        damping += lines[k].slope / za_supply_curve(p, k, marginal, -ZA_INF, ZA_INF).slope;
    return za_smooth(share + (wanted - share) / damping, lines[k].slope / damping);
}

/* Moves the prices, and returns how far, as the mean of the relative moves. */
static double step(za_sweeps *t, line *lines, double price, int heeds_bounds) {
    const za_problem *p = t->work->problem;
    za_flow *flow = t->flow;
    int64_t i, root = p->users->zones;
    double moved = 0;
    lines[root].amount = lines[root].slope = 0;
    for (i = root; i > 0; i--) {
        int64_t k = p->forest->order[i], parent = p->forest->parent[k];
        za_demand share = unbounded_share(t, lines, k, flow[parent].price);
        double held =
            heeds_bounds ? za_clip(share.amount, za_zone_bottom(p, k), za_zone_top(p, k)) : share.amount;
        lines[k].share_at_zero = share.amount + share.slope * flow[parent].price,
        lines[k].share_slope = share.slope;
        lines[parent].amount += held, lines[parent].slope += held == share.amount ? share.slope : 0;
    }
    if (price >= 0) flow[root].price = price;
    else if (lines[root].slope > 0)
        flow[root].price = za_max(flow[root].price + (lines[root].amount - p->limit) / lines[root].slope, 0);
    for (i = 1; i <= root; i++) {
        int64_t k = p->forest->order[i];
        double above = flow[p->forest->parent[k]].price, was = flow[k].price;
        double share = za_clip(lines[k].share_at_zero - lines[k].share_slope * above, za_zone_bottom(p, k),
                               za_zone_top(p, k));
        double y = lines[k].slope > 0 ? was + (lines[k].amount - share) / lines[k].slope
                                      : above + za_cost_slope(p, k, share);
        /* A tangent to a convex demand overshoots downwards, so a price falls at most eightfold in a step. */
        flow[k].price = y < ZA_VAST ? za_max(y, was / 8) : was;
        moved += was > 0 ? za_min(fabs(flow[k].price - was) / was, 1) : 0;
    }
    return moved / (double)root;
}

void za_start_sweeps(za_sweeps *t, double price) {
    const za_users *users = t->work->problem->users;
    double moved = ZA_INF, before;
    int steps = users->zones < LEAST_ZONES || price == ZA_INF || za_any_fee_jumps(users) ? MOST_STEPS : 0;
    tangents s = {t, (line *)malloc(((size_t)users->zones + 1) * sizeof(line)), 0};
    t->work->is_out_of_memory |= !s.line;
    if (!s.line) return;
    za_each_zone(t->work, start_zone, &s);
    s.has_prices = 1;
    for (; steps < MOST_STEPS && moved > 1e-6 && !t->work->parallel.aborted; steps++) {
        before = moved, moved = step(t, s.line, price, steps > 0 || t->guesses);
        za_each_zone(t->work, start_zone, &s);
        if (steps > 1 && moved > 0.5 * before) break;
    }
    free(s.line);
}
