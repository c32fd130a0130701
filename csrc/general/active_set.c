/* Each step here is Newton's for the equations of the active set: a variable at a bound stays there, and a
 * free one is paid exactly its slope. Those equations are singular wherever users tie or a price is not
 * unique. So a free variable gets a vast but finite ease, and one at a bound a tiny one, each in proportion
 * to its distance at the interior point. Of all solutions, that picks one near the interior point, which is
 * far from the other bounds. */
#include "general/active_set.h"

#include "general/extension.h"
#include "general/passes.h"

#define MOST_STEPS 12
#define USUAL_STEPS 3   /* a right guess needs no more */
#define FEW_SWITCHES 12 /* so many changes of side may still settle by themselves */
#define FEW_IN_A_MESH                                                                     \
    1e-3 /* and this part of the variables besides, where further interior steps are dear \
          */

/* A program of at most this many variables takes one more step than it needs. That costs microseconds, and
 * mostly gives the round answer to a round example, where 3 would otherwise be 2.9999999999999996. */
#define SMALL 200

/* Of an iterative solve of the system, so that the usual steps reach the last digits. */
#define STEP_ACCURACY 1e-4

#define BOUND_EASE 1e-4 /* see ZA_FREE_EASE */

ZA_INLINE double moved(double value, double change, double vanished) {
    return fabs(value + change) <= ZA_CANCELLED * fabs(change) + vanished ? 0 : value + change;
}

static int converges(za_finish_pass *f) {
    za_interior *m = f->method;
    double missed = ZA_INF;
    int64_t l;
    const double few = FEW_SWITCHES + (m->program.side ? FEW_IN_A_MESH * (double)m->program.variables : 0);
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
        if (f->misses > missed && f->switches > few) return 0;
        if (steps + 1 == MOST_STEPS) break;
        missed = f->misses, f->switches = 0;
        za_system_factor(&m->system, m->ease), za_system_solve(&m->system, f->point.price, m->ease, m->move);
        za_each_run(m, za_passes_in_use()->move_free, f);
        for (l = 1; l < m->program.limits; l++)
            f->point.price[l] =
                moved(f->point.price[l], m->system.change[l], ZA_VANISHED * fabs(m->point.price[l]));
    }
    return 0;
}

/* A load is negligible if it is lost beside the limit's own at the interior point. But many limits of a mesh
 * carry next to nothing, and near 0 a curve can be too steep to follow. So `is_lenient` compares with what
 * the limit could carry of all that is taken. */
static void find_negligible(za_finish_pass *f, int is_lenient) {
    za_interior *m = f->method;
    za_system *s = &m->system;
    double taken = 0;
    int64_t i, l;
    if (is_lenient) za_system_measure(s, m->program.width);
    for (i = 0; is_lenient && i < m->program.end_suppliers; i++)
        if (i < m->program.first_share || i >= m->program.first_supplier)
            taken = za_max(m->point.amount[i], taken);
    for (l = 0; l < m->program.limits; l++) s->negligible[l] = za_min(s->magnitude[l], taken);
    za_system_measure(s, m->point.amount);
    for (l = 0; l < m->program.limits; l++) {
        s->negligible[l] = ZA_VANISHED * za_max(s->negligible[l], s->magnitude[l]);
        /* Minimums that fill a cut may leave it a room that is lost in their rounding. */
        if (is_lenient && l >= m->program.end_local) s->negligible[l] += ZA_TIE * s->magnitude[l];
        f->most_negligible = za_max(s->negligible[l], f->most_negligible);
    }
}

double za_finish_on_active_set(za_interior *m, za_point *exact, double *side, int is_retry) {
    za_finish_pass f = {.method = m, .point = *exact, .side = side, .bound_ease = BOUND_EASE};
    const int is_lenient = is_retry && m->program.side;
    int64_t l;
    int is_exact;
    if (is_lenient) za_compare_prices(&m->program, m->point.price);
    za_each_run(m, za_passes_in_use()->guess_sides, &f);
    for (l = 1; l < m->program.limits; l++)
        exact->price[l] = moved(m->point.price[l], m->system.change[l], 0);
    find_negligible(&f, is_lenient);
    m->system.accuracy = STEP_ACCURACY;
    is_exact = converges(&f);
    memset(m->system.negligible, 0, (size_t)m->program.limits * sizeof(double));
    return is_exact ? 0 : za_max(f.misses, 1);
}
