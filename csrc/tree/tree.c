#include "tree/tree.h"

#include <stdlib.h>

#include "base/search.h"
#include "tree/start.h"

#define MOST_PASSES 500

za_code za_tree_init(za_tree *t, const za_problem *problem, const za_control *control) {
    size_t places = (size_t)problem->users->zones + 1;
    memset(t, 0, sizeof *t);
    za_workspace_init(&t->work, problem, control);
    t->node = (za_node *)calloc(places, sizeof(za_node));
    t->flow = (za_flow *)calloc(2 * places, sizeof(za_flow));
    t->curve = (za_curve *)malloc(places * sizeof(za_curve));
    if (!t->node || !t->flow || !t->curve || !za_reserve(&t->vertices, 4 * (int64_t)places))
        return ZA_NO_MEMORY;
    t->tied = t->flow + places;
    return za_failure(&t->work);
}

void za_tree_free(za_tree *t) {
    free(t->node), free(t->flow), free(t->curve), free(t->vertices.at), za_workspace_free(&t->work);
}

void za_tree_forget(za_tree *t) {
    int64_t k, zones = t->work.problem->users->zones;
    for (k = 0; k <= zones; k++) {
        za_flow low = t->node[k].low;
        memset(&t->node[k], 0, sizeof(za_node)), memset(&t->flow[k], 0, sizeof(za_flow));
        t->node[k].low = low;
        if (t->work.airtime_price && k < zones) t->work.airtime_price[k] = 0;
    }
    t->is_started = 0;
}

static int64_t demand_of(const void *context, int64_t k, za_vertex *out) {
    const za_tree *t = (const za_tree *)context;
    const za_node *node = &t->node[k];
    out->price = 0, out->amount = t->work.problem->users->floor[k];
    return node->is_full ? 1 : za_model_curve(&node->model, out->amount, out);
}

/* A strictly convex cost is exact at its knots. If the demand stood still, the share would end between
 * the last one and the supply at the last margin, so that stretch is halved; and it gets a tangent. */
static za_steps with_knots(za_steps steps, const za_node *node, int starts_steeply, double knots[ZA_KNOTS]) {
    double a = node->last_share, other = node->supply, low = za_min(a, other), high = za_max(a, other);
    double step = za_max(2 * node->share_step, 1e-9 * a), nudge = (other - a) / 32;
    double wanted[] = {a,     a - step,  a + step,
                       other, a + nudge, high > 4 * low ? za_cut(low, high, 64) : a + 16 * nudge};
    int64_t i, j, count = 0;
    if (starts_steeply && low < ZA_NO_SHARE) knots[count++] = ZA_NO_SHARE / 2;
    for (i = 0; i < (fabs(other - a) > ZA_ZONE_ACCURACY * a ? 6 : 3); i++) {
        if (!(wanted[i] > steps.lower && wanted[i] < steps.upper)) continue;
        for (j = count++; j > 0 && knots[j - 1] > wanted[i]; j--) knots[j] = knots[j - 1];
        knots[j] = wanted[i];
    }
    steps.count = count + 1, steps.breaks = knots, steps.rates = NULL;
    return steps;
}

static za_steps cost_of(const void *context, int64_t k, double knots[ZA_KNOTS]) {
    const za_tree *t = (const za_tree *)context;
    const za_problem *p = t->work.problem;
    za_steps steps = za_cost_steps(p, k, ZA_AT(p->lower, k), za_zone_top(p, k));
    double leap = 0; /* of the marginal cost, over shares that count as none */
    if (za_cost_form(p, k) != ZA_STRICTLY_CONVEX) return steps;
    if (steps.lower == 0 && steps.upper > ZA_NO_SHARE)
        leap = za_cost_slope(p, k, ZA_NO_SHARE) - za_cost_slope(p, k, 0);
    return with_knots(steps, &t->node[k], leap > ZA_EPS * t->flow[k].price, knots);
}

static int supplies_its_share(const za_tree *t, int64_t k) {
    const za_problem *p = t->work.problem;
    za_flow flow = t->flow[k];
    double above = t->flow[p->forest->parent[k]].price, lower = ZA_AT(p->lower, k), top = za_zone_top(p, k);
    double margin = flow.price - above, noise = ZA_PRICE_NOISE * (flow.price + above);
    za_node *node = &t->node[k];
    node->supply = za_supply(p, k, margin, lower, top);
    node->share_step = fabs(flow.share - node->last_share), node->last_share = flow.share;
    if (fabs(node->supply - flow.share) <= ZA_ZONE_ACCURACY * flow.share + ZA_NO_SHARE) return 1;
    return node->supply > flow.share ? za_supply(p, k, margin - noise, lower, top) <= flow.share
                                     : za_supply(p, k, margin + noise, lower, top) >= flow.share;
}

static void check_zone(void *context, const za_view *view, int64_t k) {
    za_tree *t = (za_tree *)context;
    za_node *node = &t->node[k];
    node->is_missed = !node->is_full && !za_model_check(&node->model, view, k, t->flow[k]);
    if (za_cost_form(t->work.problem, k) == ZA_STRICTLY_CONVEX) node->is_missed |= !supplies_its_share(t, k);
}

/* Users without room are not asked, as no finite price may hold them to their minimums. */
static void mark_full(za_tree *t, int is_capacity_full) {
    const za_problem *p = t->work.problem;
    za_node *node = t->node;
    int64_t i, zones = p->users->zones;
    node[zones].is_full = is_capacity_full;
    for (i = 1; i <= zones; i++) {
        int64_t k = p->forest->order[i];
        double top = node[p->forest->parent[k]].is_full ? za_zone_bottom(p, k) : za_zone_top(p, k);
        node[k].is_full = za_no_room(top, p->need[k]);
    }
}

za_code za_tree_solve(za_tree *t, double price, int64_t *iterations) {
    const za_problem *p = t->work.problem;
    za_sweep sweep = {p, t, demand_of, cost_of, 0, 2, t->flow, t->curve, &t->vertices};
    int64_t k, zones = p->users->zones;
    int is_given = price >= 0, pass, misfits = 0;
    mark_full(t, is_given ? price == ZA_INF : za_no_room(p->limit, p->bottom));
    if (!t->is_started) za_tree_start(t, price);
    t->is_started = 1, t->is_exact = 0;
    for (pass = 0; pass < MOST_PASSES && !t->is_exact; pass++) {
        int fits;
        if (za_failure(&t->work)) return za_failure(&t->work);
        t->is_exact = fits =
            za_run_sweep(&sweep, is_given ? za_min(price, 1e300) : 0, is_given ? 1e300 : p->limit);
        if (t->vertices.failed) return ZA_NO_MEMORY;
        za_each_zone(&t->work, check_zone, t);
        for (k = 0; k < zones && t->is_exact; k++) t->is_exact = !t->node[k].is_missed;
        /* Less thinning costs more, and in the end loses nothing. */
        if (!fits && ++misfits % 12 == 0) sweep.ratio = 0.5 * (sweep.ratio + 1);
        if (iterations && za_is_told_to_stop(t->work.parallel.control, ++*iterations, t->flow[zones].price) &&
            !t->is_exact)
            return ZA_STOPPED;
    }
    return t->work.parallel.aborted ? ZA_ABORTED : ZA_DONE;
}

za_demand za_tree_demand(const za_tree *t, double price) {
    za_curve curve = t->curve[t->work.problem->users->zones];
    const za_vertex *v = t->vertices.at + curve.first;
    za_demand demand = za_inelastic(t->flow[t->work.problem->users->zones].share);
    int64_t i;
    for (i = 1; i < curve.count; i++) {
        double width = v[i].price - v[i - 1].price, fall = v[i - 1].amount - v[i].amount;
        if (width <= ZA_PRICE_NOISE * v[i].price) {
            if (fall > 0 && v[i].price <= price && i > 1) demand.below = v[i].price;
            if (fall > 0 && v[i].price > price) demand.above = za_min(v[i].price, demand.above);
        } else if (v[i - 1].price < price && price <= v[i].price) {
            demand.slope = fall / width;
        }
    }
    return demand;
}
