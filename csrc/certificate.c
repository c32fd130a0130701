#include "certificate.h"

#include "costs.h"
#include "loose.h"

/* price * (limit - amount), which is zero at any price if only rounding is left over. */
static double unused_worth(double price, double limit, double amount) {
    if (price == ZA_INF && za_no_room(limit, amount)) return 0;
    return za_times(price, za_max(limit - amount, 0));
}

static double overflow_of(double amount, double limit) {
    return amount <= limit ? 0 : za_min((amount - limit) / limit, ZA_INF);
}

/* y - price - rate, exactly where they nearly cancel. */
static double margin_over(double y, double price, double rate) {
    double paid = price + rate;
    return (y - paid) - za_sum_error(price, rate, paid);
}

/* What zone k forgoes with the share a, selling at y and buying at `price`. */
static double zone_slack(const za_problem *p, int64_t k, double a, double y, double price) {
    double lower = ZA_AT(p->lower, k), best, slack = 0;
    double upper = za_max(za_min(za_zone_upper(p, k), p->limit), a);
    za_steps steps;
    int64_t i;
    if (price == ZA_INF) return unused_worth(price, a, za_zone_bottom(p, k));
    if (y == ZA_INF) return unused_worth(y, upper, a);
    if (!za_is_stepped(p, k)) {
        best = za_curved_supply(p, k, y - price, lower, upper).amount;
        if (best == a) return 0;
        return za_max(0, (y - price) * (best - a) - (za_cost_value(p, k, best) - za_cost_value(p, k, a)));
    }
    steps = za_cost_steps(p, k, lower, upper);
    for (i = 0; i < steps.count; i++) {
        double from = za_step_start(&steps, i), to = za_step_start(&steps, i + 1);
        double gain = margin_over(y, price, steps.rates[i]), held = za_clip(a, from, to);
        slack += gain > 0 ? gain * (to - held) : -gain * (held - from);
    }
    return slack;
}

/* Enters zone k, whose share and price are in `out`, with its cost and its own slack. */
ZA_INLINE void enter(const za_problem *p, int64_t k, za_takings takings, double cost, double slack,
                     const za_solution *out, za_batch *sums) {
    double a = out->share[k], y = out->zone_price[k];
    if (takings.income != 0) za_add(&sums->income, takings.income);
    za_add(&sums->cost, cost), za_add(&sums->used, a);
    sums->slack += takings.slack + slack;
    sums->size += takings.size + fabs(cost);
    if (y < ZA_INF) sums->trade += y * za_max(takings.served - p->network->floor[k], 0);
    if (takings.served == a) return;
    sums->slack += unused_worth(y, a, takings.served);
    sums->overflow = za_max(overflow_of(takings.served, a), sums->overflow);
}

static void book(const za_problem *p, int64_t k, za_takings takings, const za_solution *out,
                 za_batch *sums) {
    double a = out->share[k], slack = zone_slack(p, k, a, out->zone_price[k], out->price);
    enter(p, k, takings, za_cost_value(p, k, a), slack, out, sums);
}

static void add_up(const za_market *m, za_solution *out) {
    za_sum income = {0, 0}, cost = {0, 0}, used = {0, 0};
    double size = 0, trade = 0;
    int64_t b;
    out->slack = out->overflow = 0;
    for (b = 0; b < m->problem->network->batches; b++) {
        const za_batch *sums = &m->batch[b];
        za_add(&income, za_total(sums->income)), za_add(&cost, za_total(sums->cost));
        za_add(&used, za_total(sums->used));
        out->slack += sums->slack, size += sums->size, trade += sums->trade;
        out->overflow = za_max(sums->overflow, out->overflow);
    }
    out->income = za_total(income), out->cost = za_total(cost), out->used = za_total(used);
    /* At the optimum, what users pay at the prices for more than their minimums is below the size
     * of the terms, except for a fee such as ln x that passes through zero there. */
    out->scale = za_max(1e-3 * trade, size);
}

typedef struct {
    za_solution *out;
    za_split split;
    za_offer offer;
} order;

static void serve_answer(za_market *m, const za_view *view, int64_t k, za_batch *sums, void *context) {
    const order *o = (const order *)context;
    double share = za_market_share(m, k, o->split);
    za_offer offer = za_offer_for(&m->answer[k], share);
    o->out->share[k] = za_min(share, ZA_AT(m->problem->upper, k));
    o->out->zone_price[k] = offer.price;
    book(m->problem, k, za_zone_serve(view, k, &offer, o->out->allocation), o->out, sums);
}

void za_serve_market(za_market *m, za_split split, za_solution *out) {
    order o = {out, split, {0, 0, 0, NULL, NULL}};
    out->price = m->price;
    za_market_visit(m, serve_answer, &o);
    add_up(m, out);
}

/* Sorted users are served here. Loose ones have been, and the zone's share holds what they took. */
static void serve_open(za_market *m, const za_view *view, int64_t k, za_batch *sums, void *context) {
    const order *o = (const order *)context;
    const za_problem *p = m->problem;
    za_takings takings = {o->out->share[k], 0, 0, 0};
    double rate = ZA_AT(p->p[0], k), loss;
    if (!za_is_loose(p->network)) {
        za_offer offer = {o->out->zone_price[k], o->out->share[k], o->offer.part, NULL, NULL};
        takings = za_zone_serve(view, k, &offer, o->out->allocation);
    }
    o->out->share[k] = za_clip(takings.served, ZA_AT(p->lower, k), ZA_AT(p->upper, k));
    /* The zone's price was rounded down, so no larger share would gain it anything. */
    loss = -margin_over(o->out->zone_price[k], o->out->price, rate) * o->out->share[k];
    enter(p, k, takings, rate * o->out->share[k], loss, o->out, sums);
}

za_status za_serve_open(za_market *m, za_offer offer, za_solution *out) {
    const za_problem *p = m->problem;
    za_view view = {p->network, p->user_cap, &m->team, 0};
    order o = {out, {0, 0}, offer};
    za_takings loose = {0, 0, 0, 0};
    int64_t k;
    out->price = offer.price;
    for (k = 0; k < p->network->zones; k++) { /* the shares hold the cheaper prices until served */
        out->zone_price[k] = za_add_down(offer.price, ZA_AT(p->p[0], k));
        out->share[k] = offer.part > 0 ? za_add_down(offer.cheaper, ZA_AT(p->p[0], k)) : 0;
    }
    offer.prices = out->zone_price, offer.cheapers = out->share;
    if (za_is_loose(p->network) &&
        za_loose_serve(&view, &offer, out->allocation, out->share, &loose) != ZA_DONE)
        return ZA_NO_MEMORY;
    za_market_visit(m, serve_open, &o);
    za_add(&m->batch->income, loose.income);
    m->batch->size += loose.size, m->batch->slack += loose.slack;
    add_up(m, out);
    return ZA_DONE;
}

static void audit(za_market *m, const za_view *view, int64_t k, za_batch *sums, void *context) {
    const za_solution *out = (const za_solution *)context;
    za_view feasible = *view;
    feasible.cap = za_min(m->problem->limit / view->network->least_count, DBL_MAX);
    book(m->problem, k, za_zone_audit(&feasible, k, out->zone_price[k], out->allocation), out, sums);
}

void za_audit(za_market *m, za_solution *out) {
    za_market_visit(m, audit, out);
    add_up(m, out);
}

void za_close_books(double capacity, za_solution *out) {
    out->slack += unused_worth(out->price, capacity, out->used);
    out->overflow = za_max(overflow_of(out->used, capacity), out->overflow);
}
