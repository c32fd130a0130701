#include "tree/solver.h"

#include <stdlib.h>

#include "certificate/repair.h"
#include "certificate/verdict.h"
#include "demand/windows.h"
#include "tree/least_prices.h"
#include "tree/methods.h"
#include "tree/ties.h"

/* Of all optima, the one that the tie rule gives, at the least prices. */
static za_code conclude(za_workspace *work, const za_optimum *optimum) {
    za_ties ties = {0};
    za_find_ties(&ties, work, optimum, NULL), za_share_ties(&ties, NULL), za_serve_ties(&ties, optimum);
    za_ties_free(&ties);
    za_lower_prices(work, optimum, 0);
    if (!za_failure(work)) za_audit(work, optimum->totals, optimum->point);
    return za_finish(work, ZA_DONE, optimum->point);
}

/* Each share becomes what is taken within it, and the repair then cuts what does not fit. */
static za_code conclude_early(za_workspace *work, const za_optimum *reached, za_code code) {
    const za_problem *p = work->problem;
    za_solution *point = reached->point;
    int64_t i;
    for (i = p->users->zones; i > 0; i--) {
        const int64_t k = p->forest->order[i];
        double taken = reached->totals[k].served + za_below(p, k, point->share);
        point->share[k] = za_min(za_clip(taken, za_zone_bottom(p, k), za_zone_top(p, k)), ZA_AT(p->upper, k));
        if (work->airtime_price) work->airtime_price[k] = point->airtime_price[k];
    }
    za_audit(work, NULL, point);
    return za_finish(work, code, point);
}

/* Tries the methods in turn, until one's point is proved. */
static za_code solve(za_sweeps *sweeps, const za_optimum *optimum) {
    za_solution *point = optimum->point;
    za_code outcome = ZA_OUT_OF_STEPS;
    int method;
    for (method = 0; method < ZA_METHODS; method++) {
        za_code code;
        if (!za_suits(sweeps->work->problem, (za_method)method, NAN)) continue;
        code = za_run_method(sweeps, (za_method)method, NAN, &point->iterations, optimum);
        if (!za_has_point(code)) return code;
        if (code == ZA_OUT_OF_STEPS && method != ZA_GENERAL) continue;
        outcome =
            code == ZA_DONE ? conclude(sweeps->work, optimum) : conclude_early(sweeps->work, optimum, code);
        if (outcome != ZA_DONE && outcome != ZA_OUT_OF_STEPS) break;
        if (outcome == ZA_DONE && za_gap(point->abs_gap, point->scale, point->zone_gap) <= ZA_TOLERANCE)
            break;
    }
    return outcome;
}

za_code za_solve_tree(const za_problem *problem, const za_options *options, za_solution *out) {
    za_workspace work;
    za_code code = za_workspace_init(&work, problem, options->control);
    za_sweeps sweeps = za_no_sweeps(&work, options->start);
    za_optimum optimum = {out, (za_totals *)malloc(((size_t)problem->users->zones + 1) * sizeof(za_totals))};
    out->iterations = out->attempts = 0;
    if (code == ZA_DONE) code = optimum.totals ? za_windows_new(problem, &work.windows) : ZA_NO_MEMORY;
    if (code == ZA_DONE) code = solve(&sweeps, &optimum);
    free(optimum.totals), za_sweeps_free(&sweeps), za_workspace_free(&work);
    return code;
}
