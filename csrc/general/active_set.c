/* Each step here is Newton's for the equations of the active set: a variable at a bound stays there, and a
 * free one is paid exactly its slope. Those equations are singular wherever users tie or a price is not
 * unique. So a free variable gets a vast but finite ease, and one at a bound a tiny one, each in proportion
 * to its distance at the interior point. Of all solutions, that picks one near the interior point, which is
 * far from the other bounds. */
#include "general/active_set.h"

#define MOST_STEPS 12
#define USUAL_STEPS 3   /* a right guess needs no more */
#define FEW_SWITCHES 12 /* so many changes of side may still settle by themselves */

/* A program of at most this many variables takes one more step than it needs. That costs microseconds, and
 * mostly gives the round answer to a round example, where 3 would otherwise be 2.9999999999999996. */
#define SMALL 200

/* What a slope, a price or an amount is off by after the few operations that give it. */
#define ROUNDING (4 * ZA_EPS)

/* Eases, in units of distance per price. The rounding of a price moves a free variable by a millionth of its
 * distance, and a step leaves about 1e-10 of an error. A variable at a bound has a distance of some 1e-8 of
 * its size, so its ease is about 1e-12 of a smooth user's. */
#define FREE_EASE 1e10
#define BOUND_EASE 1e-4

/* What is left of a number that a step nearly cancels is the step's own error, so the number was heading for
 * 0. */
#define CANCELLED 1e-6

/* So was a number that has lost all the digits of its value at the interior point. */
#define VANISHED 1e-15

enum { AT_LOWER = -1, IS_FREE, AT_UPPER };

typedef struct {
    za_interior *method;
    za_point *point;
    signed char *side;
    double accuracy; /* of a variable's slope against what it pays, relative to both */
    double bound_ease;
    int64_t misses, switches; /* the variables that are further off than that, and those that changed sides */
} finish;

ZA_INLINE double moved(double value, double change, double vanished) {
    return fabs(value + change) <= CANCELLED * fabs(change) + vanished ? 0 : value + change;
}

ZA_INLINE void put(const finish *f, int64_t i, int side) {
    const double width = f->method->program.width[i];
    f->side[i] = (signed char)side;
    f->point->amount[i] = side == AT_LOWER ? 0 : width, f->point->lack[i] = side == AT_LOWER ? width : 0;
}

/* The predicted step takes most of its distance from a variable that is heading for a bound, and little from
 * any other. */
static void guess_sides(void *context, const za_segment *s, int64_t from, int64_t to) {
    const finish *f = (const finish *)context;
    const za_interior *m = f->method;
    double rise[ZA_RUN];
    int64_t i;
    (void)s, za_paid(&m->program, from, to, m->system.change, rise);
    for (i = from; i < to; i++) {
        const double amount = m->point.amount[i], lack = m->point.lack[i],
                     change = m->move[i] - m->ease[i] * rise[i - from];
        if (change < -amount / 2) put(f, i, AT_LOWER);
        else if (change > lack / 2) put(f, i, AT_UPPER);
        else f->side[i] = IS_FREE, f->point->amount[i] = amount + change, f->point->lack[i] = lack - change;
    }
}

/* Frees the variables that would gain by leaving their bound, counts the misses, and adds all to the system.
 */
static void linearise(void *context, const za_segment *s, int64_t from, int64_t to) {
    finish *f = (finish *)context;
    const za_interior m = *f->method; /* copies, which the stores cannot alias */
    const za_point point = *f->point;
    double paid[ZA_RUN], in_all[ZA_RUN], bends[ZA_RUN];
    int64_t i;
    za_paid(&m.program, from, to, point.price, paid),
        za_paid_in_all(&m.program, from, to, point.price, in_all);
    if (s->is_curved) za_linearise(&f->method->program, s, from, to, point.amount, paid, bends);
    for (i = from; i < to; i++) {
        const double gain = m.program.slope[i] - paid[i - from], bend = s->is_curved ? bends[i - from] : 0;
        const double amount = point.amount[i], distance = za_min(m.point.amount[i], m.point.lack[i]);
        const double prices = in_all[i - from] + fabs(m.program.slope[i]),
                     scale = prices + m.lower_price[i] + m.upper_price[i];
        /* On a curve, the last digits of the amount count too. A user's may be tiny and still matter, as
         * under ln x. */
        const double blur = ROUNDING * amount + (s->group ? ZA_LEAST : VANISHED * m.point.amount[i]);
        const double noise = f->accuracy * prices + bend * blur;
        if (f->side[i] * gain < -noise) f->side[i] = IS_FREE, f->switches++;
        if (f->side[i] != IS_FREE) {
            m.ease[i] = f->bound_ease * distance / scale, m.move[i] = 0;
            continue;
        }
        if (amount <= m.system.negligible[za_own_limit(&m.program, i)] && bend * amount <= noise)
            point.amount[i] = 0;
        f->misses += !(fabs(gain) <= noise);
        m.ease[i] = FREE_EASE * za_max(distance, za_min(amount, point.lack[i]));
        m.ease[i] /= scale + bend * m.ease[i], m.move[i] = m.ease[i] * gain;
    }
    za_system_add(&f->method->system, from, to, m.ease, m.move + from);
}

static void advance(void *context, const za_segment *s, int64_t from, int64_t to) {
    finish *f = (finish *)context;
    const za_interior *m = f->method;
    double rise[ZA_RUN], *amount = f->point->amount, *lack = f->point->lack;
    int64_t i;
    (void)s, za_paid(&m->program, from, to, m->system.change, rise);
    for (i = from; i < to; i++) {
        const double change = f->side[i] == IS_FREE ? m->move[i] - m->ease[i] * rise[i - from] : 0;
        amount[i] = moved(amount[i], change, 0), lack[i] -= change;
        if (amount[i] < 0 || lack[i] < 0) put(f, i, amount[i] < 0 ? AT_LOWER : AT_UPPER), f->switches++;
    }
}

static int converges(finish *f) {
    za_interior *m = f->method;
    int64_t l, missed = INT64_MAX;
    const int is_small = m->program.variables <= SMALL;
    int steps;
    for (steps = 0; steps < MOST_STEPS && !m->parallel->aborted; steps++) {
        /* Slopes that differ by less than a tie may never be matched to the last digits. A quarter tie of
         * both sides together leaves either within half a tie. */
        f->accuracy = steps < USUAL_STEPS ? ROUNDING : ZA_TIE / 4;
        /* A power cost's share has an even smaller ease near 0. It can only set its zone's price once the
         * ease of the users at their bounds is smaller still. */
        if (steps >= USUAL_STEPS) f->bound_ease *= BOUND_EASE;
        f->misses = !za_system_measure(&m->system, f->point->amount);
        za_each_run(m, linearise, f);
        if (f->misses == 0 && (missed == 0 || !is_small || steps + 1 == MOST_STEPS))
            return !m->parallel->aborted;
        /* A wrong guess that spreads is left to further interior steps. */
        if (f->misses > missed && f->switches > FEW_SWITCHES) return 0;
        missed = f->misses, f->switches = 0;
        za_system_factor(&m->system, m->ease), za_system_solve(&m->system, f->point->price);
        za_each_run(m, advance, f);
        for (l = 1; l < m->program.limits; l++)
            f->point->price[l] =
                moved(f->point->price[l], m->system.change[l], VANISHED * fabs(m->point.price[l]));
    }
    return 0;
}

int za_finish_on_active_set(za_interior *m, za_point *exact, signed char *side) {
    finish f = {m, exact, side, 0, BOUND_EASE, 0, 0};
    int64_t l;
    int is_exact;
    za_each_run(m, guess_sides, &f);
    for (l = 1; l < m->program.limits; l++)
        exact->price[l] = moved(m->point.price[l], m->system.change[l], 0);
    za_system_measure(&m->system, m->point.amount);
    for (l = 0; l < m->program.limits; l++) m->system.negligible[l] = VANISHED * m->system.magnitude[l];
    is_exact = converges(&f);
    memset(m->system.negligible, 0, (size_t)m->program.limits * sizeof(double));
    return is_exact;
}
