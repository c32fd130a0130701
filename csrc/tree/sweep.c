#include "tree/sweep.h"

#include "base/search.h"

/* Adds in pairs, so that neither the time nor the rounding grows much with the number of children. */
static za_curve add_children(const za_sweep *s, const uint32_t *child, int64_t count, double price) {
    int64_t first = s->vertices->end, half = count / 2;
    za_curve left;
    if (count == 1) return s->curve[*child];
    left = add_children(s, child, half, price);
    left = za_add_curves(s->vertices, left, add_children(s, child + half, count - half, price), first);
    return left.count > 32 ? za_thin_curve(s->vertices, left, price, s->ratio) : left;
}

static za_polyline own_curve(const za_sweep *s, int64_t k, za_vertex *out) {
    if (k < s->problem->users->zones) return s->demand(s->context, k, out);
    out->price = s->least_price, out->amount = 0;
    return (za_polyline){out, 1};
}

static void go_up(const za_sweep *s, int64_t k, double limit) {
    static const double no_rate = 0;
    const za_forest *forest = s->problem->forest;
    int64_t first = s->vertices->end, children = za_children(forest, k);
    za_vertex room[ZA_OWN_VERTICES];
    const za_polyline own = own_curve(s, k, room);
    za_vertex *out = za_reserve(s->vertices, own.count);
    za_steps steps = {1, NULL, &no_rate, 0, limit};
    double knots[ZA_KNOTS];
    za_curve within;
    if (!out) return;
    memcpy(out, own.at, (size_t)own.count * sizeof *out), within = za_keep(s->vertices, own.count, first);
    if (children > 0) {
        za_curve below = add_children(s, forest->child + forest->start[k], children, s->flow[k].price);
        within = za_add_curves(s->vertices, within, below, first);
        within = za_thin_curve(s->vertices, within, s->flow[k].price, s->ratio);
    }
    if (k < s->problem->users->zones) steps = s->cost(s->context, k, knots);
    if (!s->vertices->failed) s->curve[k] = za_pass_up(s->vertices, within, steps, s->problem, k);
}

static za_span span_of(const za_sweep *s, int64_t k, double price) {
    za_span span = za_curve_at(s->vertices->at + s->curve[k].first, s->curve[k].count, price);
    if (span.least.price < price)
        span.most = span.least = za_past_end(span.least, price, s->curve[k].ends_free);
    return span;
}

/* The least and the most that zone k's users and children take between two prices. */
static void add_spans(const za_sweep *s, int64_t k, za_polyline own, double low, double high, double *least,
                      double *most) {
    const za_forest *forest = s->problem->forest;
    za_sum sums[2] = {{0, 0}, {0, 0}};
    int64_t i;
    for (i = forest->start[k]; i < forest->start[k + 1]; i++) {
        za_span span = span_of(s, forest->child[i], high);
        s->flow[forest->child[i]].price = span.least.own_price;
        s->flow[forest->child[i]].share = span.least.amount;
        za_add(&sums[0], span.least.amount);
        za_add(&sums[1], (low < high ? span_of(s, forest->child[i], low) : span).most.amount);
    }
    *least = za_total(sums[0]) + za_curve_at(own.at, own.count, high).least.amount;
    *most = za_total(sums[1]) + za_curve_at(own.at, own.count, low).most.amount;
}

/* Shares zone k's share out, to all alike where their curves jump at its price. */
static int go_down(const za_sweep *s, int64_t k) {
    const za_forest *forest = s->problem->forest;
    za_flow *flow = &s->flow[k];
    za_vertex room[ZA_OWN_VERTICES];
    za_polyline own;
    double low = flow->price, high = low, tolerance = ZA_ZONE_ACCURACY * flow->share, least, most, fraction;
    int64_t i;
    int may_idle = low <= s->least_price, fits = 0, tries;
    flow->own = flow->share;
    if (za_children(forest, k) == 0 && !may_idle) return 1;
    own = own_curve(s, k, room);
    /* Where curves are steep, the last digits of the price decide the amounts. */
    for (tries = 0; tries < 2 && !fits; tries++) {
        if (tries) low -= za_noise_of(low), high += za_noise_of(high);
        add_spans(s, k, own, low, high, &least, &most);
        fits = least <= flow->share + tolerance && (may_idle || most >= flow->share - tolerance);
    }
    fraction = za_tie_fraction(least, most, flow->share);
    flow->own = za_mix(za_curve_at(own.at, own.count, high).least.amount,
                       za_curve_at(own.at, own.count, low).most.amount, fraction);
    for (i = forest->start[k]; i < forest->start[k + 1] && (fraction > 0 || low < high); i++) {
        za_flow *child = &s->flow[forest->child[i]];
        za_curve curve = s->curve[forest->child[i]];
        za_vertex eager = span_of(s, forest->child[i], low).most;
        if (eager.amount > child->share) {
            child->share = za_mix(child->share, eager.amount, fraction);
            child->price = za_clip(za_own_price_for(s->vertices->at + curve.first, curve.count, child->share),
                                   eager.own_price, child->price);
        } else if (low < high) {
            child->price = span_of(s, forest->child[i], flow->price).least.own_price;
        }
    }
    return fits;
}

int za_run_sweep(const za_sweep *s, double price, double limit) {
    const za_forest *forest = s->problem->forest;
    int64_t i, root = s->problem->users->zones;
    za_vertex top;
    int fits = 1;
    s->vertices->end = 0;
    for (i = root; i >= 0 && !s->vertices->failed; i--) go_up(s, forest->order[i], limit);
    if (s->vertices->failed) return 0;
    top = span_of(s, root, price).least;
    s->flow[root].price = za_max(top.own_price, price), s->flow[root].share = top.amount;
    for (i = 0; i <= root; i++) fits &= go_down(s, forest->order[i]);
    return fits;
}

za_demand za_demand_on(const za_vertex *v, int64_t count, double price, double amount) {
    za_demand demand = za_inelastic(amount);
    int64_t i;
    for (i = 1; i < count; i++) {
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
