#include "tree/methods.h"

#include <stdlib.h>

#include "demand/windows.h"
#include "general/general.h"
#include "tree/flows.h"
#include "tree/folded.h"
#include "tree/newton.h"
#include "tree/stairs.h"

#define MANY_SWEEPS 500

/* With fewer users a zone than this, the general method is as quick on a provider's tree, and far quicker at
 * worst. */
#define USERS_FOR_SWEEPS 12

int za_suits(const za_problem *p, za_method method, double given_price) {
    if (method == ZA_NEWTON) return za_newton_suits(p, given_price);
    if (method == ZA_FOLDED) return p->users->airtime_floor && za_all_fees_jump(p->users);
    if (method == ZA_STAIRCASES) return za_has_only_stairs(p);
    return method != ZA_FEW_SWEEPS ||
           (za_can_sweep(p) && p->users->rows >= USERS_FOR_SWEEPS * p->users->zones);
}

/* For a method that ended with `code`, and has not checked its own flows. */
static za_code check_and_serve(za_sweeps *t, za_code code, double given_price, const za_optimum *out) {
    if (code == ZA_STOPPED) za_serve_flows(t->work, t->flow, t->is_full, 0, out);
    if (code != ZA_DONE) return code;
    return za_flows_hold(t->work->problem, t->flow, given_price) &&
                   za_serve_flows(t->work, t->flow, t->is_full, 1, out)
               ? ZA_DONE
               : ZA_OUT_OF_STEPS;
}

/* The folded tree's point shares its zones' arrays with `out`. */
static za_code solve_folded(const za_sweeps *outer, const za_folded *folded, double given_price,
                            int64_t *iterations, const za_optimum *out) {
    za_workspace inner;
    za_code code = za_workspace_init(&inner, &folded->problem, outer->work->parallel.control);
    za_sweeps sweeps = za_no_sweeps(&inner, outer->start);
    za_solution point = {.share = out->point->share, .zone_price = out->point->zone_price};
    const za_optimum optimum = {&point, out->totals};
    point.allocation = (double *)malloc(((size_t)folded->users.rows + 1) * sizeof(double));
    if (code == ZA_DONE)
        code = point.allocation ? za_windows_new(&folded->problem, &inner.windows) : ZA_NO_MEMORY;
    if (code == ZA_DONE)
        code = za_run_methods(&sweeps, ZA_FEW_SWEEPS, ZA_MANY_SWEEPS, given_price, iterations, &optimum);
    out->point->price = point.price, out->point->attempts += point.attempts > 0 ? point.attempts - 1 : 0;
    free(point.allocation), za_sweeps_free(&sweeps), za_workspace_free(&inner);
    return code;
}

static za_code fold(const za_sweeps *sweeps, double given_price, int64_t *iterations, const za_optimum *out) {
    za_workspace *work = sweeps->work;
    za_folded folded;
    za_code code = za_fold(work, &folded);
    if (code == ZA_DONE) code = solve_folded(sweeps, &folded, given_price, iterations, out);
    za_folded_free(&folded);
    work->is_out_of_memory |= code == ZA_NO_MEMORY, work->parallel.aborted |= code == ZA_ABORTED;
    if (code == ZA_DONE || code == ZA_STOPPED) za_unfold(work, out);
    return code;
}

static void count_zone(void *context, const za_view *view, int64_t k) {
    za_recount((const za_optimum *)context, view, k);
}

za_code za_run_method(za_sweeps *sweeps, za_method method, double given_price, int64_t *iterations,
                      const za_optimum *out) {
    za_code code;
    out->point->attempts++;
    if (method == ZA_GENERAL) {
        code = za_general_optimum(sweeps->work, given_price, iterations, out->point);
        if (za_has_point(code)) za_each_zone(sweeps->work, count_zone, (void *)out);
    } else if (method == ZA_FOLDED) {
        code = fold(sweeps, given_price, iterations, out);
    } else if (method == ZA_NEWTON || method == ZA_STAIRCASES) {
        code = check_and_serve(
            sweeps,
            (method == ZA_NEWTON ? za_sweeps_newton : za_solve_stairs)(sweeps, given_price, iterations),
            given_price, out);
    } else {
        code = za_sweeps_solve(sweeps, given_price, method == ZA_FEW_SWEEPS ? ZA_SWEEPS_TRIED : MANY_SWEEPS,
                               iterations);
        if (code == ZA_DONE || code == ZA_STOPPED)
            za_serve_flows(sweeps->work, sweeps->flow, sweeps->is_full, code == ZA_DONE, out);
    }
    return za_failure(sweeps->work) ? za_failure(sweeps->work) : code;
}

za_code za_run_methods(za_sweeps *sweeps, za_method first, za_method end, double given_price,
                       int64_t *iterations, const za_optimum *out) {
    za_code code = ZA_OUT_OF_STEPS;
    int method;
    for (method = first; method < (int)end && code == ZA_OUT_OF_STEPS; method++)
        if (za_suits(sweeps->work->problem, (za_method)method, given_price))
            code = za_run_method(sweeps, (za_method)method, given_price, iterations, out);
    return code;
}
