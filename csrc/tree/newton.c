#include "tree/newton.h"

#include <stdlib.h>

#include "base/memory.h"
#include "demand/airtime.h"

/* The steps usually number 6 to 20. They are given up after so many in all, or so many that did not halve the
 * moves. */
#define MOST_STEPS 40
#define MOST_STALLS 8

/* A tangent is off by the square of the step, so over this fraction it holds to the last digit. */
#define STRAIGHT 2e-8

/* Users are asked this fraction below their price, so that those who are just priced out keep their slope. */
#define BELOW 1e-9

/* No price rises by more than this multiple of itself to meet a bound. */
#define FULL_REACH 3

#define AHEAD 8 /* zones */

/* Per zone, and last for the capacity. */
typedef struct {
    double at, amount, slope;     /* the tangent to its users' demand, and the price at which that touches */
    double doubt;                 /* as in za_airtime_estimate */
    double share, marginal, bend; /* the tangent to its marginal cost, and the share at which that touches */
    double bottom, top;
    double within, within_slope; /* what its users and children want at its present price */
    double lag, damping; /* between its bounds, its price moves by (lag + its parent's move) * damping */
    double step;         /* its last move toward a bound */
    double reach;        /* the most that the next may be, as a fraction of the price */
    int cuts;            /* how many of those in a row were cut to that */
    int is_held;         /* the last one set its price */
} lines;

/* What a zone and its parent tell each other. It is kept apart from the lines, so that a step reads the lines
 * of a leaf only once: on a large tree, that is most of its time. */
typedef struct {
    double share, slope; /* at its parent's present price. Until it is known, the sums over its children */
    double move;         /* of its price */
    double unrest;       /* the same as a fraction of the price if it has left a tangent, and otherwise 0 */
} report;

typedef struct {
    za_workspace *work;
    za_flow *flow;
    lines *zone;
    report *report;
    int is_first, heeds_bounds;
} newton;

ZA_INLINE int is_off_demand(const lines *own, za_flow flow) {
    return !(fabs(flow.price - own->at) <= STRAIGHT * flow.price && own->doubt <= STRAIGHT);
}

ZA_INLINE int is_off_cost(const lines *own, za_flow flow) {
    const double shift = fabs(flow.share - own->share);
    return !(shift <= STRAIGHT * flow.share && own->bend * shift <= STRAIGHT * flow.price);
}

/* A share that was put too near a pole would take many steps to get away from it. */
static void touch_cost(const za_problem *p, int64_t k, lines *own, za_flow flow) {
    own->share = flow.share, own->marginal = za_cost_slope(p, k, flow.share);
    if (own->marginal > 2 * flow.price && flow.price > 0 && za_cost_pole(p, k) < ZA_INF)
        own->share = za_supply(p, k, 1.5 * flow.price, own->bottom, own->top),
        own->marginal = za_cost_slope(p, k, own->share);
    own->bend = za_cost_bend(p, k, own->share, own->marginal);
    if (!(own->bend < ZA_INF)) own->bend = 0;
}

/* Returns whether the zone needed a new tangent. */
static int touch(const newton *t, const za_view *view, int64_t k) {
    const za_flow flow = t->flow[k];
    lines *own = &t->zone[k];
    const int asks_users = is_off_demand(own, flow), asks_cost = is_off_cost(own, flow);
    if (asks_users) {
        /* The airtime need be no more exact than the price. */
        double doubt = za_clip(za_max(fabs(flow.price - own->at) / flow.price, own->doubt / 2), STRAIGHT, 1);
        za_demand wanted = za_inelastic(view->users->floor[k]);
        own->at = flow.price * (1 - BELOW), own->doubt = 0;
        if (za_zone_rows(view->users, k) > 0 && !view->airtime_price)
            wanted = za_plain_demand(view, k, own->at);
        else if (za_zone_rows(view->users, k) > 0)
            wanted = za_airtime_estimate(view, k, own->at, &doubt), own->doubt = doubt;
        own->amount = za_min(wanted.amount, ZA_VAST), own->slope = wanted.slope < ZA_INF ? wanted.slope : 0;
    }
    if (asks_cost) touch_cost(t->work->problem, k, own, flow);
    own->within = own->amount - own->slope * (flow.price - own->at), own->within_slope = own->slope;
    return asks_users || asks_cost;
}

/* A tiered cost counts as the last tier that is worth entering, and the end of that tier as the zone's bound.
 * `margin` is the zone's price less its parent's. */
static void choose_tier(const za_problem *p, int64_t k, lines *own, double margin) {
    const za_steps steps = za_cost_steps(p, k, own->bottom, za_zone_top(p, k));
    int64_t i = 1;
    while (i < steps.count &&
           own->within - own->within_slope * (steps.rates[i] - margin) >= za_step_start(&steps, i))
        i++;
    own->marginal = steps.rates[i - 1], own->top = za_step_start(&steps, i);
}

static void answer_parent(const newton *t, int64_t k) {
    lines *own = &t->zone[k];
    const za_problem *p = t->work->problem;
    const double margin = t->flow[k].price - t->flow[p->forest->parent[k]].price;
    double slope, share;
    if (za_cost_form(p, k) == ZA_TIERED_RATES) choose_tier(p, k, own, margin);
    own->lag = own->marginal - margin + own->bend * (own->within - own->share);
    own->damping = own->bend > 0 ? 1 / (1 + own->bend * own->within_slope) : 1;
    slope = own->within_slope * own->damping, share = own->within - slope * own->lag;
    t->report[k].share = t->heeds_bounds ? za_clip(share, own->bottom, own->top) : share;
    t->report[k].slope = t->report[k].share == share ? slope : 0;
}

/* The move of a price that brings the demand within a zone to an amount. Across kinks, Newton's steps can go
 * back and forth for ever. So a zone's reach halves when its price turns round, and grows again while it cuts
 * moves short. A price that keeps falling at full reach goes to 0, and comes back half the way if that was
 * wrong. */
static double move_to(lines *own, double price, double amount) {
    const double move = (own->within - amount) / own->within_slope, last = fabs(own->step);
    double least, most;
    if (isnan(move)) return 0;
    if (price == 0)
        return move > 0 ? own->step = za_min(move, last > 0 ? last / 2 : move < ZA_INF ? move : 1) : 0;
    if (move * own->step < 0) own->cuts = 0;
    if (move * own->step < 0 && fabs(move) > last / 2 && last > STRAIGHT * price)
        own->reach = za_min(last / (2 * price), own->reach);
    most = price * own->reach, least = -most / (1 + own->reach);
    own->cuts = move < least || move > most ? own->cuts + 1 : 0;
    if (own->cuts > 1 && own->reach == FULL_REACH && move <= -price) least = -price;
    if (own->cuts > 1) own->reach = za_min(own->cuts * own->reach, FULL_REACH);
    return own->step = za_clip(move, least, most);
}

/* Near a share of 0, a power cost's tangent is no guide. But the share is at most what is wanted at the least
 * marginal cost, and at most what is supplied at the price at which nothing more is wanted. It is seldom much
 * less than the smaller of those. `margin` is the zone's price less its parent's. Returns the move for the
 * share. */
static double move_near_bottom(const za_problem *p, int64_t k, const lines *own, double margin,
                               double *share) {
    const double least_move = za_cost_slope(p, k, own->bottom) - margin;
    const double most_move = (own->within - own->bottom) / own->within_slope;
    const double most = za_min(own->within - own->within_slope * least_move,
                               za_supply(p, k, margin + most_move, own->bottom, ZA_INF));
    *share = za_clip(*share, za_mix(own->bottom, most, 0.2), most);
    return most_move > least_move ? (own->within - *share) / own->within_slope : least_move;
}

static void move_zone(const newton *t, int64_t k) {
    const za_problem *p = t->work->problem;
    const int64_t parent = p->forest->parent[k];
    const double was = t->flow[k].price;
    lines *own = &t->zone[k];
    double move = (own->lag + t->report[parent].move) * own->damping,
           share = own->within - own->within_slope * move;
    if (own->within_slope > 0 && za_cost_form(p, k) == ZA_STRICTLY_CONVEX &&
        !(share > own->share / 2 && own->share > 0))
        move = move_near_bottom(p, k, own, was - t->flow[parent].price, &share);
    if (share > own->top * (1 + ZA_ZONE_ACCURACY) || own->is_held) {
        const double held = move_to(own, was, own->top);
        own->is_held = held > move, move = za_max(held, move);
    } else if (share < own->bottom && own->bottom > p->need[k]) {
        move = za_min(move_to(own, was, own->bottom), move);
    }
    if (was > 0 && was + move <= ZA_PRICE_NOISE * was) move = own->step = -was;
    move = t->report[k].move = move < ZA_VAST ? za_max(move, -was) : 0;
    t->flow[k] = (za_flow){was + move, za_clip(share, own->bottom, own->top),
                           own->amount - own->slope * (was - own->at + move)};
}

static void move_branches(const newton *t, double given_price) {
    const za_problem *p = t->work->problem;
    const int64_t root = p->users->zones;
    const double price = t->flow[root].price;
    lines *all = &t->zone[root];
    const double move = given_price >= 0 ? given_price - price : move_to(all, price, p->limit);
    int64_t i;
    t->flow[root] =
        (za_flow){given_price >= 0 ? given_price : price + move, all->within - all->within_slope * move, 0};
    t->report[root].move = move;
    for (i = 1; i <= root; i++)
        if (za_children(p->forest, p->forest->order[i]) > 0) move_zone(t, p->forest->order[i]);
}

/* A visit reads more arrays side by side than the hardware's own prefetch can follow, and its parent's are
 * anywhere. */
ZA_INLINE void look_ahead(const newton *t, const za_view *view, int64_t k) {
    const za_forest *forest = t->work->problem->forest;
    const za_users *users = view->users;
    if ((k += AHEAD) >= users->zones) return;
    ZA_PREFETCH(&t->zone[k], 0), ZA_PREFETCH(&t->zone[k], 64), ZA_PREFETCH(&t->flow[k], 0),
        ZA_PREFETCH(&t->report[k], 0);
    ZA_PREFETCH(&t->flow[forest->parent[k]], 0), ZA_PREFETCH(&t->report[forest->parent[k]].move, 0);
    ZA_PREFETCH(&forest->parent[k], 64), ZA_PREFETCH(&forest->start[k], 0);
    ZA_PREFETCH(&users->floor[k], 0);
    if (users->groups > 0) ZA_PREFETCH(&users->group->start[k], 0);
    if (!view->airtime_price) return;
    ZA_PREFETCH(&view->airtime_price[k], 0), ZA_PREFETCH(&view->trend[k], 0);
    ZA_PREFETCH(&ZA_AT(*view->airtime, k), 0), ZA_PREFETCH(&users->airtime_floor[k], 0);
}

/* A leaf does all its part of a step here. */
static void visit_zone(void *context, const za_view *view, int64_t k) {
    const newton *t = (const newton *)context;
    const za_problem *p = t->work->problem;
    const int is_leaf = za_children(p->forest, k) == 0;
    report *own = &t->report[k];
    look_ahead(t, view, k);
    if (t->is_first) {
        t->zone[k] = (lines){.at = -1,
                             .share = -1,
                             .bottom = za_zone_bottom(p, k),
                             .top = za_zone_top(p, k),
                             .reach = FULL_REACH};
        t->flow[k].share = za_clip(t->flow[k].share, t->zone[k].bottom, t->zone[k].top), own->move = ZA_INF;
    } else if (is_leaf) {
        move_zone(t, k);
    }
    own->share = own->slope = 0;
    own->unrest = touch(t, view, k) ? za_clip(fabs(own->move) / t->flow[k].price, DBL_MIN, 1) : 0;
    if (is_leaf) answer_parent(t, k);
}

/* Returns the sum of the zones' unrest. */
static double go_up(const newton *t) {
    const za_forest *forest = t->work->problem->forest;
    const int64_t root = t->work->problem->users->zones;
    const double move = fabs(t->report[root].move), price = t->flow[root].price;
    double unrest = move > STRAIGHT * price ? za_min(move / price, 1) : 0;
    int64_t i;
    t->report[root].share = t->report[root].slope = 0;
    for (i = root; i > 0; i--) {
        const int64_t k = forest->order[i];
        report *own = &t->report[k], *parent = &t->report[forest->parent[k]];
        if (za_children(forest, k) > 0)
            t->zone[k].within += own->share, t->zone[k].within_slope += own->slope, answer_parent(t, k);
        parent->share += own->share, parent->slope += own->slope, unrest += own->unrest;
    }
    t->zone[root].within = t->report[root].share, t->zone[root].within_slope = t->report[root].slope;
    return unrest;
}

za_code za_newton_steps(za_workspace *work, za_flow *flow, int is_near, double given_price,
                        int64_t *iterations) {
    const int64_t root = work->problem->users->zones;
    const za_control *control = work->parallel.control;
    newton t = {work, flow, (lines *)za_allocate(((size_t)root + 1) * (sizeof(lines) + sizeof(report))),
                NULL, 1,    is_near};
    za_code code = ZA_OUT_OF_STEPS;
    double least_unrest = ZA_INF;
    int steps, stalls = 0;
    work->is_out_of_memory |= !t.zone;
    if (!t.zone) return ZA_NO_MEMORY;
    t.report = (report *)(t.zone + root + 1), t.zone[root] = (lines){.reach = FULL_REACH},
    t.report[root].move = 0;
    /* The first guesses of the zones' prices have nothing to do with their parents', so the bounds that they
     * would meet mean nothing. */
    za_each_zone(work, visit_zone, &t);
    if (!za_failure(work)) go_up(&t);
    t.is_first = 0, t.heeds_bounds = 1;
    for (steps = 0; steps < za_most_steps(control, MOST_STEPS) && stalls < MOST_STALLS &&
                    code == ZA_OUT_OF_STEPS && !za_failure(work);
         steps++) {
        double unrest;
        move_branches(&t, given_price), za_each_zone(work, visit_zone, &t), unrest = go_up(&t);
        if (unrest < least_unrest / 2) least_unrest = unrest, stalls = 0;
        else stalls++;
        if (unrest == 0) code = ZA_DONE;
        if (iterations && !za_failure(work) && za_is_told_to_stop(control, ++*iterations, flow[root].price))
            code = ZA_STOPPED;
    }
    free(t.zone);
    return za_failure(work) ? za_failure(work) : code;
}
