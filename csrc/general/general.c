#include "general/general.h"

#include <stdlib.h>

#include "base/memory.h"
#include "general/active_set.h"

/* Bold steps usually number 10 to 25, and cautious ones up to 100 on a large network. */
#define MOST_BOLD_STEPS 80
#define MOST_CAUTIOUS_STEPS 300

/* A barrier that rises by this factor shows that the weights were wrong for the prices. */
#define DIVERGED 1e4

/* From this barrier on, with so few variables overshooting, the active set is worth a try. The barrier is the
 * product of a variable's distance to a bound and that bound's price, so the guess is then right unless both
 * are near 1e-4 of their scale. After a failure, the barrier must fall a hundredfold. */
#define FIRST_TRY 1e-8
#define AT_REST 1e-3

/* With linear fees, a link's price is that of a single user. Among more variables than this, bold steps keep
 * overshooting it, and so cautious ones come first. One linear fee alone, as a budget has, does no harm. */
#define MANY_PIECES 5000

/* On a mesh, where each try is dear, the steps end at this barrier. It still resolves fees 1e-20 of the
 * largest. */
#define LAST_TRY 1e-36

typedef struct {
    za_interior interior;
    za_point exact;
    double *side;
    int64_t *iterations;
    za_point nearest; /* of a mesh: the finish with the fewest misses, if `fewest` is above 0 */
    double fewest;
    int is_rough; /* the interior point was enough */
} method;

static int is_told_to_stop(const method *m) {
    const za_program *q = &m->interior.program;
    const double price = m->interior.point.price[q->zone_limit[q->problem->users->zones]];
    return m->iterations &&
           za_is_told_to_stop(m->interior.parallel->control, ++*m->iterations, za_max(price, 0));
}

/* A mesh has no other method to fall back on. A finish that misses in a few variables is mostly within the
 * tolerance all the same, as those are traces. */
static void keep_if_nearest(method *m, double misses) {
    const size_t n = (size_t)m->interior.program.variables, limits = (size_t)m->interior.program.limits;
    if (!za_system_measure(&m->interior.system, m->exact.amount)) misses += (double)n; /* it misses a limit */
    if (m->interior.parallel->aborted || (m->fewest > 0 && misses > m->fewest)) return;
    memcpy(m->nearest.amount, m->exact.amount, n * sizeof(double));
    memcpy(m->nearest.price, m->exact.price, limits * sizeof(double)), m->fewest = misses;
}

static const za_point *answer(const method *m, za_code code) {
    if (code == ZA_DONE && !m->is_rough) return &m->exact;
    return code == ZA_OUT_OF_STEPS && m->fewest > 0 ? &m->nearest : &m->interior.point;
}

static za_code iterate(method *m, int is_cautious) {
    za_interior *interior = &m->interior;
    const za_side *side = interior->program.side;
    double next_try = FIRST_TRY, least = 1;
    const int most =
        za_most_steps(interior->parallel->control, is_cautious ? MOST_CAUTIOUS_STEPS : MOST_BOLD_STEPS);
    int steps;
    if (za_interior_start(interior, is_cautious) != ZA_DONE) return ZA_NO_MEMORY;
    for (steps = 0; steps < most; steps++) {
        za_interior_step(interior);
        if (interior->parallel->aborted) return ZA_ABORTED;
        if (is_told_to_stop(m)) return ZA_STOPPED;
        if (side && interior->barrier < side->enough) return m->is_rough = 1, ZA_DONE;
        if (interior->barrier < next_try && interior->unrest <= AT_REST) {
            const double misses = za_finish_on_active_set(interior, &m->exact, m->side, next_try < FIRST_TRY);
            if (misses == 0) return ZA_DONE;
            if (side) keep_if_nearest(m, misses);
            next_try = interior->barrier / 100, za_interior_predict(interior);
        }
        least = za_min(interior->barrier, least);
        if (!(interior->barrier > (side ? LAST_TRY : ZA_LEAST)) ||
            (!is_cautious && interior->barrier > DIVERGED * least))
            break;
    }
    return ZA_OUT_OF_STEPS;
}

/* Bold and cautious steps take turns. A mesh then takes cautious ones again, and solves their systems with
 * more care. That is no better throughout: where minimums fill a cut, it lets their rounding throw the
 * prices. */
static za_code attempt(method *m, int *attempts) {
    const za_program *q = &m->interior.program;
    const int is_cautious = q->side && q->pieces > 1 && q->variables > MANY_PIECES;
    za_code code = iterate(m, is_cautious);
    if (code == ZA_OUT_OF_STEPS) code = iterate(m, !is_cautious), ++*attempts;
    m->interior.system.is_careful = 1;
    if (code == ZA_OUT_OF_STEPS && q->side) code = iterate(m, 1), ++*attempts;
    return code;
}

za_code za_general_optimum(za_workspace *work, double given_price, int64_t *iterations, za_solution *out) {
    method m = {.iterations = iterations};
    za_code code = za_interior_init(&m.interior, work->problem, &work->parallel, given_price);
    const za_program *q = &m.interior.program;
    const size_t n = (size_t)q->variables, limits = (size_t)q->limits;
    if (code == ZA_DONE)
        m.exact.amount =
            (double *)za_allocate((3 * n + limits + (q->side ? n + limits : 0)) * sizeof(double));
    if (m.exact.amount) {
        m.exact.lack = m.exact.amount + n, m.exact.price = m.exact.lack + n, m.side = m.exact.price + limits;
        if (q->side) m.nearest.amount = m.side + n, m.nearest.price = m.nearest.amount + n;
        m.exact.price[ZA_NO_LIMIT] = za_price_outside(q);
        if (n > 0) code = attempt(&m, &out->attempts);
        if (za_has_point(code)) za_program_read(q, answer(&m, code), out);
    }
    work->is_out_of_memory |= !m.exact.amount || code == ZA_NO_MEMORY;
    za_interior_free(&m.interior), free(m.exact.amount);
    return za_failure(work) ? za_failure(work) : code;
}
