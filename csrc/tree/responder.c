/* A tree's side of the price protocol: see interface/responder.h. */
#include <stdlib.h>

#include "certificate/certificate.h"
#include "tree/flows.h"
#include "tree/least_prices.h"
#include "tree/methods.h"
#include "tree/solver.h"
#include "tree/ties.h"

/* The least share in a tie already falls where the price comes within a tie of a jump, and in each zone at
 * another price. So with fees that jump, a region answers for a price that is lower by this fraction. The
 * manager then ends just above the jump, which is the side on which a price proves the point. */
#define CLEARANCE (10 * ZA_TIE)

typedef struct {
    za_workspace work;
    za_sweeps sweeps;
    za_ties ties;
    za_solution points[2];
    za_optimum high, low; /* at the two prices that were fixed */
    double shift;         /* the factor from a price to the one that is answered for */
    double demand;        /* the last one */
} region;

static int has_memory(za_optimum *optimum, za_solution *point, const za_users *users) {
    const size_t zones = (size_t)users->zones;
    optimum->point = point;
    optimum->totals =
        (za_totals *)malloc(zones * sizeof(za_totals) + (3 * zones + (size_t)users->rows) * sizeof(double));
    if (!optimum->totals) return 0;
    point->share = (double *)(optimum->totals + zones), point->zone_price = point->share + zones;
    point->airtime_price = point->zone_price + zones, point->allocation = point->airtime_price + zones;
    return 1;
}

/* If no method succeeds, the certificate will show it. */
static void find_optimum(region *r, double price, za_method first, const za_optimum *out) {
    za_run_methods(&r->sweeps, first, ZA_METHODS, price, NULL, out);
    out->point->price = price;
}

/* The sweeps come first on any tree that they can solve, because only they tell the slope and the jumps,
 * which save the manager most of its rounds. But at a price that ties, their share may be any within the tie,
 * and their models may not show a jump of the users' as one. The least share then comes from the ties. */
static za_demand demand_at(region *r, double price) {
    const za_tie least = {0, 0};
    za_demand total = za_inelastic(0), tied;
    if (za_can_sweep(r->work.problem) &&
        za_sweeps_solve(&r->sweeps, price, ZA_SWEEPS_TRIED, NULL) == ZA_DONE) {
        total = za_sweeps_demand(&r->sweeps, price);
        if (!za_any_fee_jumps(r->work.problem->users) && total.below < price * (1 - ZA_TIE)) return total;
        za_serve_flows(&r->work, r->sweeps.flow, r->sweeps.is_full, 1, &r->high);
    } else {
        find_optimum(r, price, ZA_STAIRCASES, &r->high);
    }
    if (!za_failure(&r->work)) za_find_ties(&r->ties, &r->work, &r->high, NULL);
    tied = za_failure(&r->work) ? total : za_share_ties(&r->ties, &least), total.amount = tied.amount;
    /* Other jumps may lie just above this one, and the manager must step clear of them. */
    if (tied.slope > 0 && r->shift < 1) total.above = za_min(price * (1 + ZA_TIE / 2), total.above);
    return total;
}

static za_demand answer_demand(void *solver, double price) {
    region *r = (region *)solver;
    za_demand total = demand_at(r, price * r->shift);
    total.below /= r->shift, total.above /= r->shift;
    r->demand = total.amount;
    return total;
}

static double answer_rise(void *solver, double lower_price, double enough) {
    region *r = (region *)solver;
    const double before = r->demand;
    return (void)enough, answer_demand(r, lower_price).amount - before;
}

static void answer_fix(void *solver, double low_price, double price) {
    region *r = (region *)solver;
    if (low_price < price) find_optimum(r, low_price * r->shift * r->shift, ZA_NEWTON, &r->low);
    find_optimum(r, low_price < price ? price : price * r->shift, ZA_NEWTON, &r->high),
        r->high.point->price = price;
    if (!za_failure(&r->work)) za_find_ties(&r->ties, &r->work, &r->high, low_price < price ? &r->low : NULL);
}

static za_demand answer_tie(void *solver, za_tie tie) {
    region *r = (region *)solver;
    za_demand total = za_failure(&r->work) ? za_inelastic(0) : za_share_ties(&r->ties, &tie);
    return za_smooth(total.amount, total.slope);
}

static void certify_at_least_prices(region *r, za_solution *out) {
    za_lower_prices(&r->work, &r->high, 1);
    if (za_failure(&r->work)) return;
    out->price = r->high.point->price;
    memcpy(out->zone_price, r->high.point->zone_price,
           (size_t)r->work.problem->users->zones * sizeof(double));
    za_audit(&r->work, NULL, out);
}

static void answer_serve(void *solver, za_tie tie, za_solution *out) {
    region *r = (region *)solver;
    const za_users *users = r->work.problem->users;
    answer_tie(r, tie);
    if (za_failure(&r->work)) return;
    za_serve_ties(&r->ties, &r->high);
    memcpy(out->allocation, r->high.point->allocation, (size_t)users->rows * sizeof(double));
    memcpy(out->share, r->high.point->share, (size_t)users->zones * sizeof(double));
    certify_at_least_prices(r, out);
}

static void answer_reprice(void *solver, double price, za_solution *out) {
    region *r = (region *)solver;
    find_optimum(r, price, ZA_NEWTON, &r->high);
    certify_at_least_prices(r, out);
}

static void close_region(void *solver) {
    region *r = (region *)solver;
    free(r->high.totals), free(r->low.totals), za_ties_free(&r->ties), za_sweeps_free(&r->sweeps);
    za_workspace_free(&r->work), free(r);
}

za_responder za_tree_responder(const za_problem *p, const za_control *control) {
    static const za_answers answers = {answer_demand, answer_rise,    answer_fix,  answer_tie,
                                       answer_serve,  answer_reprice, close_region};
    region *r = (region *)calloc(1, sizeof(region));
    za_responder responder = {&answers, NULL, NULL};
    if (!r) return responder;
    r->sweeps = za_no_sweeps(&r->work, NULL), r->shift = za_any_fee_jumps(p->users) ? 1 - CLEARANCE : 1;
    if (za_workspace_init(&r->work, p, control) == ZA_DONE && has_memory(&r->high, &r->points[0], p->users) &&
        has_memory(&r->low, &r->points[1], p->users))
        responder.solver = r, responder.work = &r->work;
    else close_region(r);
    return responder;
}
