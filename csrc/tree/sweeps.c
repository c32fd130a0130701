#include "tree/sweeps.h"

#include <stdlib.h>

#include "demand/inverse.h"
#include "demand/prepare.h"
#include "tree/start.h"

static int has_memory(za_sweeps *t) {
    const za_problem *p = t->work->problem;
    const size_t places = (size_t)p->users->zones + 1;
    t->node = (za_node *)calloc(places, sizeof(za_node));
    t->flow = (za_flow *)calloc(places, sizeof(za_flow));
    t->curve = (za_curve *)malloc(places * sizeof(za_curve));
    t->is_full = (unsigned char *)malloc(places);
    t->work->is_out_of_memory |=
        !t->node || !t->flow || !t->curve || !t->is_full || !za_reserve(&t->vertices, 4 * (int64_t)places);
    return !t->work->is_out_of_memory;
}

void za_sweeps_free(za_sweeps *t) {
    free(t->node), free(t->flow), free(t->curve), free(t->is_full), free(t->vertices.at);
}

static int64_t demand_of(const void *context, int64_t k, za_vertex *out) {
    const za_sweeps *t = (const za_sweeps *)context;
    const za_node *node = &t->node[k];
    out->price = 0, out->amount = t->work->problem->users->floor[k];
    return t->is_full[k] ? 1 : za_model_curve(&node->model, out->amount, out);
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
    const za_sweeps *t = (const za_sweeps *)context;
    const za_problem *p = t->work->problem;
    za_steps steps = za_cost_steps(p, k, ZA_AT(p->lower, k), za_zone_top(p, k));
    double leap = 0; /* of the marginal cost, over shares that count as none */
    if (za_cost_form(p, k) != ZA_STRICTLY_CONVEX) return steps;
    if (steps.lower == 0 && steps.upper > ZA_NO_SHARE)
        leap = za_cost_slope(p, k, ZA_NO_SHARE) - za_cost_slope(p, k, 0);
    return with_knots(steps, &t->node[k], leap > ZA_EPS * t->flow[k].price, knots);
}

static int supplies_its_share(const za_sweeps *t, int64_t k) {
    const za_problem *p = t->work->problem;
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
    za_sweeps *t = (za_sweeps *)context;
    za_node *node = &t->node[k];
    node->is_missed = !t->is_full[k] && !za_model_check(&node->model, view, k, t->flow[k]);
    if (za_cost_form(t->work->problem, k) == ZA_STRICTLY_CONVEX) node->is_missed |= !supplies_its_share(t, k);
}

za_code za_sweeps_solve(za_sweeps *t, double price, int most, int64_t *iterations) {
    const za_problem *p = t->work->problem;
    const int is_given = price >= 0, is_new = !t->node;
    const int64_t zones = p->users->zones;
    za_sweep sweep = {p, t, demand_of, cost_of, 0, 2, NULL, NULL, &t->vertices};
    int pass, misfits = 0;
    int64_t k;
    if (za_failure(t->work) || (is_new && !has_memory(t))) return za_failure(t->work);
    sweep.flow = t->flow, sweep.curve = t->curve;
    za_mark_full(p, price, t->is_full);
    if (is_new) za_start_sweeps(t, price);
    for (pass = 0; pass < za_most_steps(t->work->parallel.control, most) && !za_failure(t->work); pass++) {
        int is_exact =
                za_run_sweep(&sweep, is_given ? za_min(price, ZA_VAST) : 0, is_given ? ZA_VAST : p->limit),
            stops;
        /* Less thinning costs more, and in the end loses nothing. */
        if (!is_exact && ++misfits % 12 == 0) sweep.ratio = 0.5 * (sweep.ratio + 1);
        t->work->is_out_of_memory |= t->vertices.failed;
        if (!za_failure(t->work)) za_each_zone(t->work, check_zone, t);
        if (za_failure(t->work)) break;
        for (k = 0; k < zones && is_exact; k++) is_exact = !t->node[k].is_missed;
        stops =
            iterations && za_is_told_to_stop(t->work->parallel.control, ++*iterations, t->flow[zones].price);
        if (is_exact || stops) return is_exact ? ZA_DONE : ZA_STOPPED;
    }
    return za_failure(t->work) ? za_failure(t->work) : ZA_OUT_OF_STEPS;
}

typedef struct {
    const za_sweeps *sweeps;
    const za_optimum *out;
    int is_exact;
} service;

/* What the flow gives a zone's users is their demand at its price, or lies across a jump within that price's
 * noise. */
static za_offer offer_for(const za_sweeps *t, const za_view *view, int64_t k) {
    const za_flow flow = t->flow[k];
    const za_demand_model *model = &t->node[k].model;
    za_bracket around = za_at_one_price(flow.price, model->at[model->last].demand.amount);
    const double tolerance = za_tolerance(ZA_ZONE_ACCURACY, flow.own, view->users->floor[k]);
    if (around.least > flow.own + tolerance) {
        around.price += za_noise_of(flow.price), around.least = za_zone_demand(view, k, around.price).amount;
    } else if (around.most < flow.own - tolerance && flow.price > 0) {
        around.low_price = za_max(flow.price - za_noise_of(flow.price), 0);
        around.most = za_zone_demand(view, k, around.low_price).amount;
    }
    return za_offer_for(around, flow.own);
}

static void serve_zone(void *context, const za_view *view, int64_t k) {
    const service *s = (const service *)context;
    const za_sweeps *t = s->sweeps;
    const za_problem *p = t->work->problem;
    const double y = t->is_full[k] ? ZA_INF : t->flow[k].price;
    za_solution *point = s->out->point;
    za_offer offer = {y, y, 0, NULL, NULL};
    if (s->is_exact && !t->is_full[k]) offer = offer_for(t, view, k);
    s->out->totals[k] = za_zone_serve(view, k, &offer, point->allocation);
    if (offer.price != y || t->is_full[k]) s->out->totals[k].income = NAN;
    point->zone_price[k] = y,
    point->share[k] = za_clip(t->flow[k].share, za_zone_bottom(p, k), za_zone_top(p, k));
    if (view->airtime_price) point->airtime_price[k] = view->airtime_price[k];
}

void za_sweeps_serve(za_sweeps *t, int is_exact, const za_optimum *out) {
    const int64_t root = t->work->problem->users->zones;
    service s = {t, out, is_exact};
    out->point->price = t->is_full[root] ? ZA_INF : t->flow[root].price;
    za_each_zone(t->work, serve_zone, &s);
}

za_demand za_sweeps_demand(const za_sweeps *t, double price) {
    const int64_t root = t->work->problem->users->zones;
    return za_demand_on(t->vertices.at + t->curve[root].first, t->curve[root].count, price,
                        t->flow[root].share);
}
