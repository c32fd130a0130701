#include "tree/methods.h"

#include "general/general.h"

#define MANY_SWEEPS 500

/* With fewer users a zone than this, the general method is as quick on a provider's tree, and far quicker at
 * worst. */
#define USERS_FOR_SWEEPS 12

za_method za_first_method(const za_problem *p) {
    return za_can_sweep(p) && p->users->rows >= USERS_FOR_SWEEPS * p->users->zones ? ZA_FEW_SWEEPS
                                                                                   : ZA_GENERAL;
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
    } else {
        code = za_sweeps_solve(sweeps, given_price, method == ZA_FEW_SWEEPS ? ZA_SWEEPS_TRIED : MANY_SWEEPS,
                               iterations);
        if (code == ZA_DONE || code == ZA_STOPPED) za_sweeps_serve(sweeps, code == ZA_DONE, out);
    }
    return za_failure(sweeps->work) ? za_failure(sweeps->work) : code;
}
