#include "tree/sweeps.h"

#include <stdlib.h>

#include "demand/prepare.h"
#include "tree/flows.h"
#include "tree/newton.h"

static void guess_price(void *context, const za_view *view, int64_t k) {
    const za_sweeps *t = (const za_sweeps *)context;
    const double guess = t->start ? t->start->zone_price[k] : NAN;
    t->flow[k].price = guess > 0 && guess < ZA_VAST ? guess : za_min(za_typical_price(view, k), ZA_VAST);
}

za_code za_sweeps_prepare(za_sweeps *t, double given_price) {
    const size_t places = (size_t)t->work->problem->users->zones + 1;
    if (!t->flow && !za_failure(t->work)) {
        t->flow = (za_flow *)calloc(places, sizeof(za_flow) + sizeof(za_curve) + 1);
        if ((t->work->is_out_of_memory |= !t->flow)) return ZA_NO_MEMORY;
        t->curve = (za_curve *)(t->flow + places), t->is_full = (unsigned char *)(t->curve + places);
        za_each_zone(t->work, guess_price, t);
        if (t->start && t->start->price < ZA_VAST) t->flow[places - 1].price = za_max(t->start->price, 0);
    }
    if (!za_failure(t->work)) za_mark_full(t->work->problem, given_price, t->is_full);
    return za_failure(t->work);
}

za_code za_sweeps_newton(za_sweeps *t, double given_price, int64_t *iterations) {
    const int is_near = t->start || t->has_steps;
    t->has_steps = 1;
    if (za_sweeps_prepare(t, given_price) != ZA_DONE) return za_failure(t->work);
    return za_newton_steps(t->work, t->flow, is_near, given_price, iterations);
}

static void start_model(void *context, const za_view *view, int64_t k) {
    za_sweeps *t = (za_sweeps *)context;
    za_model_start(&t->node[k].model, view, k, t->flow[k].price),
        t->flow[k].price = t->node[k].model.at->price;
}

static void start(za_sweeps *t) {
    const size_t places = (size_t)t->work->problem->users->zones + 1;
    t->node = (za_node *)calloc(places, sizeof(za_node));
    t->work->is_out_of_memory |= !t->node;
    if (!za_failure(t->work)) za_each_zone(t->work, start_model, t);
}

void za_sweeps_free(za_sweeps *t) { free(t->node), free(t->flow), free(t->vertices.at); }

static za_polyline demand_of(const void *context, int64_t k, za_vertex *out) {
    const za_sweeps *t = (const za_sweeps *)context;
    const za_node *node = &t->node[k];
    out->price = 0, out->amount = t->work->problem->users->floor[k];
    return (za_polyline){out, t->is_full[k] ? 1 : za_model_curve(&node->model, out->amount, out)};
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

static void check_zone(void *context, const za_view *view, int64_t k) {
    za_sweeps *t = (za_sweeps *)context;
    za_node *node = &t->node[k];
    node->is_missed = !t->is_full[k] && !za_model_check(&node->model, view, k, t->flow[k]);
    if (za_cost_form(t->work->problem, k) != ZA_STRICTLY_CONVEX) return;
    node->is_missed |= !za_supplies_its_share(t->work->problem, t->flow, k, &node->supply);
    node->share_step = fabs(t->flow[k].share - node->last_share), node->last_share = t->flow[k].share;
}

za_code za_sweeps_solve(za_sweeps *t, double price, int most, int64_t *iterations) {
    const za_problem *p = t->work->problem;
    const int64_t zones = p->users->zones;
    za_sweep sweep = {p, t, demand_of, cost_of, 0, 2, NULL, NULL, &t->vertices};
    int pass, misfits = 0;
    int64_t k;
    if (!t->has_steps && za_newton_suits(p, price)) za_sweeps_newton(t, price, NULL);
    if (za_sweeps_prepare(t, price) == ZA_DONE && !t->node) start(t);
    sweep.flow = t->flow, sweep.curve = t->curve;
    for (pass = 0; pass < za_most_steps(t->work->parallel.control, most) && !za_failure(t->work); pass++) {
        int is_exact = za_run_sweep_at(&sweep, price), stops;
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

za_demand za_sweeps_demand(const za_sweeps *t, double price) {
    const int64_t root = t->work->problem->users->zones;
    return za_demand_on(t->vertices.at + t->curve[root].first, t->curve[root].count, price,
                        t->flow[root].share);
}
