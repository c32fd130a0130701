#include "tree/flows.h"

#include "demand/inverse.h"

int za_supplies_its_share(const za_problem *p, const za_flow *flows, int64_t k, double *supply) {
    const za_flow flow = flows[k];
    const double above = flows[p->forest->parent[k]].price, lower = ZA_AT(p->lower, k),
                 top = za_zone_top(p, k);
    const double margin = flow.price - above, noise = za_noise_of(flow.price + above);
    *supply = za_supply(p, k, margin, lower, top);
    if (fabs(*supply - flow.share) <= ZA_ZONE_ACCURACY * flow.share + ZA_NO_SHARE) return 1;
    return *supply > flow.share ? za_supply(p, k, margin - noise, lower, top) <= flow.share
                                : za_supply(p, k, margin + noise, lower, top) >= flow.share;
}

/* What is free may be left idle. */
static int adds_up(const za_problem *p, const za_flow *flow, int64_t k, double amount) {
    za_sum taken = {flow[k].own, 0};
    int64_t i;
    for (i = p->forest->start[k]; i < p->forest->start[k + 1]; i++)
        za_add(&taken, flow[p->forest->child[i]].share);
    return fabs(za_total(taken) - amount) <= ZA_TOTAL_ACCURACY * amount ||
           (flow[k].price == 0 && za_total(taken) < amount);
}

int za_flows_hold(const za_problem *p, const za_flow *flow, double given_price) {
    const int64_t root = p->users->zones;
    double supply;
    int64_t k;
    for (k = 0; k < root; k++)
        if (!adds_up(p, flow, k, flow[k].share) || !za_supplies_its_share(p, flow, k, &supply)) return 0;
    return given_price >= 0 || adds_up(p, flow, root, p->limit);
}

typedef struct {
    const za_problem *problem;
    const za_flow *flow;
    const unsigned char *is_full;
    const za_optimum *out;
    int is_exact;
} service;

ZA_INLINE double tolerance_of(const za_view *view, int64_t k, za_flow flow) {
    return za_tolerance(ZA_ZONE_ACCURACY, flow.own, view->users->floor[k]);
}

/* What the flow gives a zone's users is their demand at its price, or lies across a jump within that price's
 * noise. */
static za_offer offer_for(const za_view *view, int64_t k, za_flow flow, double demand) {
    za_bracket around = za_at_one_price(flow.price, demand);
    if (demand > flow.own) {
        around.price += za_noise_of(flow.price), around.least = za_zone_demand(view, k, around.price).amount;
    } else {
        around.low_price = za_max(flow.price - za_noise_of(flow.price), 0);
        around.most = za_zone_demand(view, k, around.low_price).amount;
    }
    return za_offer_for(around, flow.own);
}

static void serve_zone(void *context, const za_view *view, int64_t k) {
    const service *s = (const service *)context;
    const za_flow flow = s->flow[k];
    const double y = s->is_full[k] ? ZA_INF : flow.price;
    za_solution *point = s->out->point;
    za_offer offer = {y, y, 0, NULL, NULL};
    za_totals totals = za_zone_serve(view, k, &offer, point->allocation);
    if (s->is_exact && y < ZA_INF && fabs(totals.served - flow.own) > tolerance_of(view, k, flow) &&
        (y > 0 || totals.served > flow.own))
        offer = offer_for(view, k, flow, totals.served),
        totals = za_zone_serve(view, k, &offer, point->allocation);
    if (offer.price != y || y == ZA_INF) totals.income = NAN;
    s->out->totals[k] = totals, point->zone_price[k] = y;
    point->share[k] = za_clip(flow.share, za_zone_bottom(s->problem, k), za_zone_top(s->problem, k));
    if (view->airtime_price) point->airtime_price[k] = view->airtime_price[k];
}

int za_serve_flows(za_workspace *work, const za_flow *flow, const unsigned char *is_full, int is_exact,
                   const za_optimum *out) {
    const int64_t root = work->problem->users->zones;
    const za_view view = za_view_of(work);
    service s = {work->problem, flow, is_full, out, is_exact};
    int64_t k;
    out->point->price = is_full[root] ? ZA_INF : flow[root].price;
    za_each_zone(work, serve_zone, &s);
    for (k = 0; k < root && is_exact && !za_failure(work); k++)
        is_exact = fabs(out->totals[k].served - flow[k].own) <= 2 * tolerance_of(&view, k, flow[k]);
    return is_exact;
}
