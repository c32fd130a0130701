#include "certificate/repair.h"

#include "demand/airtime.h"
#include "demand/windows.h"

/* A quarter of the promise, which leaves room for ZA_FIT and for a caller who sums in another order. */
#define ALLOWED (ZA_FEASIBILITY / 4)

/* With `on_air`, it only cuts those who take airtime. */
static void cut_users(const za_users *users, int64_t k, int on_air, double fraction, double *allocation) {
    int64_t i, j;
    for (i = 0; i < users->groups; i++) {
        const za_group *g = &users->group[i];
        for (j = g->start[k]; j < g->start[k + 1]; j++) {
            double *x = &allocation[za_place(g, j)];
            if (!on_air || ZA_AT(g->airtime, j) > 0)
                *x = za_min(za_mix(ZA_AT(g->lower, j), *x, fraction), *x);
        }
    }
}

static void cut_share(const za_problem *p, int64_t k, double fraction, double *share) {
    share[k] = za_min(za_mix(za_zone_bottom(p, k), share[k], fraction), share[k]);
}

static void fit_within(const za_problem *p, const za_view *view, int64_t k, za_solution *out) {
    za_totals totals = za_zone_load(p->users, k, out->allocation);
    double share = out->share[k], taken, fraction;
    int64_t i;
    if (view->airtime_price && totals.airtime > za_airtime_limit(view, k) * (1 + ALLOWED)) {
        fraction = za_tie_fraction(p->users->airtime_floor[k], totals.airtime, za_airtime_limit(view, k));
        cut_users(p->users, k, 1, fraction, out->allocation),
            totals = za_zone_load(p->users, k, out->allocation);
    }
    taken = totals.served + za_below(p, k, out->share);
    if (!(taken > share * (1 + ALLOWED))) return;
    /* Below the normal doubles a cut would round too coarsely. */
    fraction = share < ZA_LEAST ? 0 : za_tie_fraction(p->need[k], taken, share);
    cut_users(p->users, k, 0, fraction, out->allocation);
    for (i = 0; p->forest && i < za_children(p->forest, k); i++)
        cut_share(p, p->forest->child[p->forest->start[k] + i], fraction, out->share);
}

void za_repair(za_workspace *work, double limit, za_solution *out) {
    const za_problem *p = work->problem;
    za_view view = za_view_of(work);
    int is_over;
    int64_t k;
    if (za_failure(work)) return;
    is_over = out->used > limit * (1 + ALLOWED);
    if (!(is_over || out->violation > ALLOWED)) return;
    for (k = 0; is_over && k < p->users->zones; k++)
        if (za_is_top(p, k)) cut_share(p, k, za_tie_fraction(p->bottom, out->used, limit), out->share);
    for (k = 0; k < p->users->zones; k++)
        fit_within(p, &view, p->forest ? (int64_t)p->forest->order[k + 1] : k, out);
    za_audit(work, NULL, out);
}

za_code za_finish(za_workspace *work, za_code code, za_solution *out) {
    if (!za_has_point(code)) return code;
    za_repair(work, work->problem->limit, out);
    if (za_failure(work)) return za_failure(work);
    za_certify_capacity(work->problem->capacity, out);
    out->window_answers = za_window_answers(work->windows, work->problem->users->zones);
    return code;
}
