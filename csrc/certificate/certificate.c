#include "certificate/certificate.h"

#include <stdlib.h>

#include "certificate/losses.h"
#include "certificate/verdict.h"
#include "demand/airtime.h"

/* An audit takes points from methods that place a share to about nine digits of the total. A smaller share is
 * not held to digits of its own. */
#define NEGLIGIBLE_SHARE 1e-9

/* Sums over one batch of zones. */
typedef struct {
    za_sum income, cost, used;
    double abs_gap, size, trade, violation, zone_gap;
} terms;

typedef struct {
    const za_problem *problem;
    const za_solution *point;
    za_totals_of totals_of; /* NULL in an audit */
    void *context;
    const za_totals *known; /* of an audit, or NULL */
    const double *stake;    /* per zone: more turnover, or NULL */
    za_totals rest;
    terms *batch;
} proof;

/* What a zone's own gap is measured against, as one huge fee can dwarf it in the totals. */
ZA_INLINE double turnover_of(const proof *c, int64_t k, double negligible) {
    return (c->point->zone_price[k] + za_price_above(c->problem, c->point, k)) *
           (c->point->share[k] + negligible);
}

/* Returns the limit's term in the gap. */
ZA_INLINE double add_limit(za_limit limit, terms *sums) {
    if (limit.load == limit.size) return 0;
    sums->violation = za_max(za_limit_violation(limit), sums->violation);
    return za_limit_gap(limit);
}

/* Adds zone k's money and its limits, and returns the limits' terms in the gap. */
ZA_INLINE double add_zone(const proof *c, const za_view *view, int64_t k, za_totals totals, double cost,
                          terms *sums) {
    const za_problem *p = c->problem;
    za_limit share = {totals.served + za_below(p, k, c->point->share), c->point->share[k],
                      c->point->zone_price[k]};
    double unused;
    if (totals.income != 0) za_add(&sums->income, totals.income);
    za_add(&sums->cost, cost);
    if (za_is_top(p, k)) za_add(&sums->used, share.size);
    sums->size += totals.size + fabs(cost);
    if (share.price < ZA_INF) sums->trade += share.price * za_max(totals.served - p->users->floor[k], 0);
    /* Minimums that were summed in another order must not count as leaving something unused. */
    if (share.load < share.size) share.load = za_clip(p->need[k], share.load, share.size);
    unused = add_limit(share, sums);
    if (view->airtime_price) {
        za_limit airtime = {totals.airtime, za_airtime_limit(view, k), view->airtime_price[k]};
        unused += add_limit(airtime, sums);
    }
    return unused;
}

static za_totals audited_totals(const proof *c, const za_view *view, int64_t k, double turnover,
                                terms *sums) {
    za_view feasible =
        *view; /* a user's best response is sought among the amounts that the capacity allows */
    za_totals totals;
    double gap;
    feasible.cap = za_min(c->problem->limit / view->users->least_count, DBL_MAX);
    totals = za_audit_users(&feasible, k, c->point->zone_price[k], c->point->allocation, turnover, &gap);
    sums->zone_gap = za_max(gap, sums->zone_gap);
    return totals;
}

static void certify_zone(const proof *c, const za_view *view, int64_t k, terms *sums) {
    const za_problem *p = c->problem;
    const int is_audited = !c->totals_of && (!c->known || isnan(c->known[k].income));
    const double negligible = is_audited ? NEGLIGIBLE_SHARE * c->point->used : 0;
    za_totals totals = is_audited     ? audited_totals(c, view, k, turnover_of(c, k, negligible), sums)
                       : c->totals_of ? c->totals_of(c->context, view, k)
                                      : c->known[k];
    double a = c->point->share[k], cost = za_cost_value(p, k, a), turnover = turnover_of(c, k, negligible);
    double loss = za_zone_loss(p, k, a, c->point->zone_price[k], za_price_above(p, c->point, k));
    loss += add_zone(c, view, k, totals, cost, sums);
    sums->abs_gap += totals.abs_gap + loss;
    if (!is_audited) loss += totals.abs_gap; /* an audit has held each user to its own turnover */
    if (c->stake) turnover += c->stake[k];
    if (view->airtime_price) turnover += za_times(view->airtime_price[k], ZA_AT(p->airtime, k));
    sums->zone_gap = za_max(za_zone_gap(loss, turnover, cost), sums->zone_gap);
}

static void certify_batch(void *context, const za_view *view, int64_t b) {
    const proof *c = (const proof *)context;
    terms sums = c->batch[b];
    int64_t k;
    for (k = view->users->batch[b]; k < view->users->batch[b + 1]; k++) certify_zone(c, view, k, &sums);
    c->batch[b] = sums;
}

static void certify_uncoupled_batch(void *context, const za_view *view, int64_t b) {
    const proof *c = (const proof *)context;
    terms sums = c->batch[b];
    int64_t k;
    for (k = view->users->batch[b]; k < view->users->batch[b + 1]; k++) {
        za_totals totals = c->totals_of(c->context, view, k);
        double cost = ZA_AT(c->problem->p[0], k) * c->point->share[k];
        sums.abs_gap += totals.abs_gap + add_zone(c, view, k, totals, cost, &sums);
    }
    c->batch[b] = sums;
}

static void add_up(const terms *sums, int64_t batches, za_solution *out) {
    za_sum income = {0, 0}, cost = {0, 0}, used = {0, 0};
    double size = 0, trade = 0;
    out->abs_gap = out->violation = out->zone_gap = 0;
    for (; batches > 0; batches--, sums++) {
        za_add(&income, za_total(sums->income)), za_add(&cost, za_total(sums->cost));
        za_add(&used, za_total(sums->used));
        out->abs_gap += sums->abs_gap, size += sums->size, trade += sums->trade;
        out->violation = za_max(sums->violation, out->violation);
        out->zone_gap = za_max(sums->zone_gap, out->zone_gap);
    }
    out->income = za_total(income), out->cost = za_total(cost), out->used = za_total(used);
    out->scale = za_gap_scale(size, trade);
}

static void prove(za_workspace *work, za_visit visit, proof c, za_solution *out) {
    const za_users *users = work->problem->users;
    c.problem = work->problem, c.point = out,
    c.batch = (terms *)calloc((size_t)users->batches + 1, sizeof(terms));
    work->is_out_of_memory |= !c.batch;
    if (!c.batch) return;
    za_each_batch(work, visit, &c);
    za_add(&c.batch->income, c.rest.income), c.batch->size += c.rest.size, c.batch->abs_gap += c.rest.abs_gap;
    add_up(c.batch, users->batches, out);
    if (work->airtime_price)
        memcpy(out->airtime_price, work->airtime_price, (size_t)users->zones * sizeof(double));
    free(c.batch);
}

void za_certify(za_workspace *work, za_totals_of totals_of, void *context, za_solution *out) {
    prove(work, certify_batch, (proof){.totals_of = totals_of, .context = context}, out);
}

void za_certify_uncoupled(za_workspace *work, za_totals_of totals_of, void *context, za_totals rest,
                          za_solution *out) {
    prove(work, certify_uncoupled_batch, (proof){.totals_of = totals_of, .context = context, .rest = rest},
          out);
}

void za_audit(za_workspace *work, const za_totals *known, za_solution *out) {
    za_audit_with_stakes(work, known, NULL, out);
}

void za_audit_with_stakes(za_workspace *work, const za_totals *known, const double *stake, za_solution *out) {
    int64_t k;
    for (k = 0, out->used = 0; k < work->problem->users->zones; k++)
        out->used += za_is_top(work->problem, k) ? out->share[k] : 0;
    prove(work, certify_batch, (proof){.known = known, .stake = stake}, out);
}
