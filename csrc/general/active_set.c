/* Each step here is Newton's for the equations of the active set: a variable at a bound stays there, and a
 * free one is paid exactly its slope. Those equations are singular wherever users tie or a price is not
 * unique. So a free variable gets a vast but finite ease, and one at a bound a tiny one, each in proportion
 * to its distance at the interior point. Of all solutions, that picks one near the interior point, which is
 * far from the other bounds. */
#include "general/active_set.h"

#include "general/passes.h"

#define MOST_STEPS 12
#define USUAL_STEPS 3   /* a right guess needs no more */
#define FEW_SWITCHES 12 /* so many changes of side may still settle by themselves */

/* A program of at most this many variables takes one more step than it needs. That costs microseconds, and
 * mostly gives the round answer to a round example, where 3 would otherwise be 2.9999999999999996. */
#define SMALL 200

#define BOUND_EASE 1e-4 /* see ZA_FREE_EASE */

ZA_INLINE double moved(double value, double change, double vanished) {
    return fabs(value + change) <= ZA_CANCELLED * fabs(change) + vanished ? 0 : value + change;
}

static int converges(za_finish_pass *f) {
    za_interior *m = f->method;
    double missed = ZA_INF;
    int64_t l;
    const int is_small = m->program.variables <= SMALL;
    int steps;
    for (steps = 0; steps < MOST_STEPS && !m->parallel->aborted; steps++) {
        /* Slopes that differ by less than a tie may never be matched to the last digits. A quarter tie of
         * both sides together leaves either within half a tie. */
        f->accuracy = steps < USUAL_STEPS ? ZA_ROUNDING : ZA_TIE / 4;
        /* A power cost's share has an even smaller ease near 0. It can only set its zone's price once the
         * ease of the users at their bounds is smaller still. */
        if (steps >= USUAL_STEPS) f->bound_ease *= BOUND_EASE;
        f->misses = !za_system_measure(&m->system, f->point.amount);
        za_each_run(m, za_passes_in_use()->settle, f);
        if (f->misses == 0 && (missed == 0 || !is_small || steps + 1 == MOST_STEPS))
            return !m->parallel->aborted;
        /* A wrong guess that spreads is left to further interior steps. */
        if (f->misses > missed && f->switches > FEW_SWITCHES) return 0;
        missed = f->misses, f->switches = 0;
        za_system_factor(&m->system, m->ease), za_system_solve(&m->system, f->point.price);
        za_each_run(m, za_passes_in_use()->move_free, f);
        for (l = 1; l < m->program.limits; l++)
            f->point.price[l] =
                moved(f->point.price[l], m->system.change[l], ZA_VANISHED * fabs(m->point.price[l]));
    }
    return 0;
}

int za_finish_on_active_set(za_interior *m, za_point *exact, double *side) {
    za_finish_pass f = {.method = m, .point = *exact, .side = side, .bound_ease = BOUND_EASE};
    int64_t l;
    int is_exact;
    za_each_run(m, za_passes_in_use()->guess_sides, &f);
    for (l = 1; l < m->program.limits; l++)
        exact->price[l] = moved(m->point.price[l], m->system.change[l], 0);
    za_system_measure(&m->system, m->point.amount);
    for (l = 0; l < m->program.limits; l++) {
        m->system.negligible[l] = ZA_VANISHED * m->system.magnitude[l];
        f.most_negligible = za_max(m->system.negligible[l], f.most_negligible);
    }
    is_exact = converges(&f);
    memset(m->system.negligible, 0, (size_t)m->program.limits * sizeof(double));
    return is_exact;
}
