#include "general/interior.h"

#include <stdlib.h>

#include "base/memory.h"
#include "general/passes.h"

za_code za_interior_init(za_interior *m, const za_problem *problem, za_parallel *parallel,
                         double given_price) {
    za_program *q = &m->program;
    size_t n;
    memset(m, 0, sizeof *m), m->parallel = parallel;
    if (za_program_init(q, problem, given_price) || za_system_init(&m->system, q)) return ZA_NO_MEMORY;
    n = (size_t)q->variables, m->weight = (double *)za_allocate((9 * n + (size_t)q->limits) * sizeof(double));
    if (!m->weight) return ZA_NO_MEMORY;
    m->lower_price = m->weight + n, m->upper_price = m->lower_price + n, m->ease = m->upper_price + n;
    m->move = m->ease + n, m->lower_aim = m->move + n, m->upper_aim = m->lower_aim + n;
    m->point.amount = m->upper_aim + n, m->point.lack = m->point.amount + n,
    m->point.price = m->point.lack + n;
    return ZA_DONE;
}

za_code za_interior_start(za_interior *m, int is_cautious) {
    za_program *q = &m->program;
    double largest = 0;
    int64_t i;
    if (q->side) memset(q->beside, 0, (size_t)q->limits * sizeof(double));
    if (za_program_start(q, &m->point)) return ZA_NO_MEMORY;
    m->is_cautious = is_cautious;
    za_system_measure(&m->system, m->point.amount);
    for (i = 0; i < q->variables; i++) {
        const uint32_t l = za_own_limit(q, i);
        double size = q->width[i];
        /* A slack may be vast. It counts as a few times the load beside it, and as 1e-12 of its width if
         * there is none, only so that its weight is not 0. */
        if (i >= q->first_slack)
            size = za_min(4 * (m->system.magnitude[l] - fabs(q->size[l]) - m->point.amount[i]) + 1e-12 * size,
                          size);
        m->weight[i] = za_max(fabs(q->slope[i]), m->point.price[l]) * size;
        largest = za_max(m->weight[i], largest);
    }
    for (i = 0; i < q->variables; i++) {
        if (is_cautious) m->weight[i] = largest;
        m->lower_price[i] = m->weight[i] / m->point.amount[i],
        m->upper_price[i] = m->weight[i] / m->point.lack[i];
    }
    /* On average, half of what users would pay goes to the limits. */
    for (i = 1; i < q->limits; i++) m->point.price[i] *= 0.5;
    /* The first step is taken as one after many overshoots. */
    m->barrier = 1, m->reduction = 0.2, m->unrest = 1;
    za_interior_predict(m);
    return ZA_DONE;
}

void za_interior_free(za_interior *m) {
    za_program_free(&m->program), za_system_free(&m->system), free(m->weight);
}

void za_each_run(za_interior *m, za_run run, void *context) {
    const za_segment *s, *end = m->program.segment + m->program.segments;
    int64_t from;
    for (s = m->program.segment; s < end; s++)
        for (from = s->first; from < s->end && !za_poll(m->parallel); from += ZA_RUN)
            run(context, s, from, s->end - from > ZA_RUN ? from + ZA_RUN : s->end);
}

const za_passes *za_passes_in_use(void) {
#ifdef ZA_X86
    if (za_path != &za_kernels_portable)
        return &za_passes_avx2; /* memory and divisions leave AVX-512 nothing to gain */
#endif
    return &za_passes_portable;
}

/* The next step makes up for what an iterative solve of the system leaves. */
#define STEP_ACCURACY 1e-2

static void solve(za_interior *m) {
    m->system.accuracy = STEP_ACCURACY;
    za_system_factor(&m->system, m->ease), za_system_solve(&m->system, m->point.price);
}

void za_interior_predict(za_interior *m) {
    za_pass p = {.method = m};
    if (m->is_cautious) za_system_measure(&m->system, m->point.amount);
    else za_system_clear(&m->system);
    za_each_run(m, za_passes_in_use()->linearise, &p), solve(m);
}

static void advance_and_linearise(void *context, const za_segment *s, int64_t from, int64_t to) {
    za_passes_in_use()->advance(context, s, from, to), za_passes_in_use()->linearise(context, s, from, to);
}

/* `run` advances the variables. */
static void advance(za_interior *m, za_run run, za_pass *p) {
    const double variables = (double)m->program.variables;
    int64_t l;
    for (l = 1; l < m->program.limits; l++) m->point.price[l] += p->dual_length * m->system.change[l];
    za_each_run(m, run, p);
    m->barrier = p->products / (2 * variables), m->unrest = p->overshoots / variables;
}

/* The shorter a step had to be, the more the next one only centres. It still lowers the barrier by a tenth.
 */
static void step_cautiously(za_interior *m, za_pass *p) {
    double rest;
    za_each_run(m, za_passes_in_use()->find_first_bound, p);
    p->primal_length = za_min((1 - ZA_MARGIN) / p->primal_fall, 1);
    p->dual_length = za_min((1 - ZA_MARGIN) / p->dual_fall, 1);
    advance(m, za_passes_in_use()->advance, p);
    rest = 1 - za_min(p->primal_length, p->dual_length);
    m->reduction = za_clip(rest * rest, ZA_MARGIN, 0.9);
    za_interior_predict(m);
}

/* The barrier falls no faster than an overshooting variable does, until hardly any is left. The rule was
 * fitted to providers' trees, on which any like it takes about as many steps. */
static void step_boldly(za_interior *m, za_pass *p) {
    za_system_clear(&m->system), advance(m, advance_and_linearise, p), solve(m);
    m->reduction = za_clip(0.5 * cbrt(m->unrest), ZA_MARGIN, ZA_KEPT);
}

void za_interior_step(za_interior *m) {
    za_pass p = {.method = m, .primal_length = 1, .dual_length = 1};
    za_each_run(m, za_passes_in_use()->correct, &p), za_system_solve(&m->system, m->point.price);
    (m->is_cautious ? step_cautiously : step_boldly)(m, &p);
}
