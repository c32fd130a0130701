#include "mesh/mesh.h"

#include <stdlib.h>

#include "certificate/certificate.h"
#include "certificate/losses.h"
#include "general/general.h"

/* What the users of zone k whose demand jumps take at a price. */
static double jumping_demand(const za_view *view, int64_t k, double y) {
    za_sum total = {0, 0};
    const za_group *g;
    for (g = view->users->group; g < view->users->group + view->users->groups; g++)
        if (za_fee_jumps(g->family))
            za_add(&total, za_rows_demand(g, g->start[k], g->start[k + 1], y, view->cap).amount);
    return za_total(total);
}

static void share_tie(void *context, const za_view *view, int64_t k) {
    za_solution *point = (za_solution *)context;
    const double y = point->zone_price[k], dear = y * (1 + ZA_TIE), cheap = y * (1 - ZA_TIE);
    double least, most, fraction, tolerance;
    za_sum taken = {0, 0};
    const za_group *g;
    int64_t j;
    if (za_zone_rows(view->users, k) < 2 || !(y > 0 && y < ZA_INF)) return;
    least = jumping_demand(view, k, dear), most = jumping_demand(view, k, cheap);
    if (!(most > least)) return;
    ZA_EACH_USER(view->users, k, g, j) {
        if (za_fee_jumps(g->family)) za_add(&taken, ZA_AT(g->count, j) * point->allocation[za_place(g, j)]);
    }
    tolerance = ZA_SUM_ROUNDING * za_total(taken);
    if (za_total(taken) <= least + tolerance || za_total(taken) >= most - tolerance) return;
    fraction = za_tie_fraction(least, most, za_total(taken));
    ZA_EACH_USER(view->users, k, g, j) {
        if (za_fee_jumps(g->family))
            point->allocation[za_place(g, j)] =
                za_mix(za_fee_response(g, j, dear, view->cap).amount,
                       za_fee_response(g, j, cheap, view->cap).amount, fraction);
    }
}

za_code za_solve_mesh(const za_problem *problem, int is_ample, const za_control *control, za_solution *out) {
    za_workspace work;
    za_code code = za_workspace_init(&work, problem, control);
    out->iterations = 0, out->attempts = 1;
    if (code == ZA_DONE) code = za_general_optimum(&work, is_ample ? 0 : NAN, &out->iterations, out);
    if (code == ZA_DONE && za_any_fee_jumps(problem->users)) za_each_zone(&work, share_tie, out);
    if (za_failure(&work)) code = za_failure(&work);
    za_workspace_free(&work);
    return code;
}

typedef struct {
    int64_t count;
    const double *price;
    double *amount, *slope;
} question;

static void ask(void *context, const za_view *view, int64_t k) {
    const question *q = (const question *)context;
    za_demand demand;
    if (k >= q->count) return;
    demand = za_plain_demand(view, k, q->price[k]);
    q->amount[k] = demand.amount, q->slope[k] = demand.slope;
}

za_code za_class_demands(const za_problem *problem, int64_t count, const double *price,
                         const za_control *control, double *amount, double *slope) {
    question q = {count, price, amount, slope};
    za_workspace work;
    za_code code = za_workspace_init(&work, problem, control);
    if (code == ZA_DONE) za_each_zone(&work, ask, &q), code = za_failure(&work);
    za_workspace_free(&work);
    return code;
}

/* Per zone. */
typedef struct {
    za_totals_sum totals;
    za_sum airtime;
} zone_sum;

/* Returns the users' term in the gap, and raises `worst` to the largest relative gap of a class.
 *
 * A class's price is a sum of several prices, so its last 32 ulps count in the users' favour, as those of a
 * margin do for a zone. Otherwise a tied user without an upper bound would seem to forgo that rounding on all
 * that the class can get. */
static double audit_classes(za_workspace *work, const za_classes *c, double *allocation, zone_sum *zone,
                            double *worst) {
    const double forgiven = za_any_fee_jumps(c->users) ? 32 * ZA_EPS : 0;
    za_view view = {.users = c->users};
    double abs_gap = 0, gap = 0;
    int64_t k;
    for (k = 0; k < c->count && !(k % ZA_BLOCK == 0 && za_poll(&work->parallel)); k++) {
        const za_offer offer = {.price = c->price[k], .low_price = c->price[k]};
        za_totals totals;
        view.cap = za_min(za_min(c->most[k], work->problem->limit) / c->users->least_count, DBL_MAX);
        totals = c->is_unserved ? za_plain_serve(&view, k, &offer, allocation)
                                : za_audit_users(&view, k, c->price[k] * (1 + forgiven), allocation,
                                                 za_times(c->price[k], c->negligible), &gap);
        abs_gap += totals.abs_gap, totals.abs_gap = 0, *worst = za_max(gap, *worst);
        c->served[k] = totals.served, za_add_totals(&zone[c->zone[k]].totals, totals);
        za_add(&zone[c->zone[k]].airtime, totals.served * c->airtime[k]);
    }
    return abs_gap;
}

/* A zone's price is a term of what its users pay, and may be a mere trace of that. So its share is also
 * valued at the least price of any class within it. `stake` has a last place for the capacity. */
static void find_stakes(const za_problem *p, const za_classes *c, const double *share, double *stake) {
    int64_t k;
    for (k = 0; k <= p->users->zones; k++) stake[k] = ZA_INF;
    for (k = 0; k < c->count; k++) stake[c->zone[k]] = za_min(c->price[k], stake[c->zone[k]]);
    for (k = p->users->zones; p->forest && k > 0; k--) {
        const int64_t zone = p->forest->order[k], parent = p->forest->parent[zone];
        stake[parent] = za_min(stake[zone], stake[parent]);
    }
    for (k = 0; k < p->users->zones; k++)
        stake[k] = stake[k] < ZA_INF ? stake[k] * (share[k] + c->negligible) : 0;
}

za_code za_audit_classes(const za_problem *problem, const za_classes *classes, const za_control *control,
                         za_solution *out) {
    const int64_t zones = problem->users->zones;
    zone_sum *zone =
        (zone_sum *)calloc((size_t)zones + 1, sizeof(zone_sum) + sizeof(za_totals) + sizeof(double));
    za_workspace work;
    za_code code = za_workspace_init(&work, problem, control);
    if (code == ZA_DONE && zone) {
        za_totals *known = (za_totals *)(zone + zones + 1);
        double *stake = (double *)(known + zones + 1);
        double worst = 0, abs_gap = audit_classes(&work, classes, out->allocation, zone, &worst);
        int64_t k;
        for (k = 0; k < zones; k++) {
            known[k] = za_summed_totals(zone[k].totals), known[k].airtime = za_total(zone[k].airtime);
            if (work.airtime_price) work.airtime_price[k] = out->airtime_price[k];
        }
        find_stakes(problem, classes, out->share, stake);
        za_audit_with_stakes(&work, known, stake, out), za_certify_capacity(problem->capacity, out);
        out->abs_gap += abs_gap, out->zone_gap = za_max(worst, out->zone_gap);
    }
    code = zone ? za_failure(&work) : ZA_NO_MEMORY;
    free(zone), za_workspace_free(&work);
    return code;
}
