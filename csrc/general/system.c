#include "general/system.h"

#include <stdlib.h>

#include "general/coupling.h"
#include "general/extension.h"

za_code za_system_init(za_system *s, const za_program *q) {
    const size_t m = (size_t)q->limits;
    s->program = q,
    s->row = (za_row_of_system *)calloc(m, sizeof(za_row_of_system) + sizeof(za_pivot) + 3 * sizeof(double));
    if (!s->row) return ZA_NO_MEMORY;
    s->pivot = (za_pivot *)(s->row + m), s->change = (double *)(s->pivot + m), s->magnitude = s->change + m,
    s->negligible = s->magnitude + m;
    return q->side && !(s->elimination = za_elimination_new(q)) ? ZA_NO_MEMORY : ZA_DONE;
}

void za_system_free(za_system *s) { free(s->row), za_elimination_free(s->elimination); }

/* A run lies within one segment. */
ZA_INLINE int has_inner(const za_program *q, int64_t from) {
    return from >= q->first_inner && from < q->first_slack;
}

ZA_INLINE int has_side_loads(const za_program *q, int64_t from) { return q->side && from >= q->first_share; }

static void add_side_prices(const za_program *q, int64_t from, int64_t to, const double *price,
                            int is_absolute, double *paid) {
    int64_t e;
    for (; from < to; from++, paid++) {
        double sum = 0;
        ZA_EACH_SIDE_LOAD(q, from, e) {
            const double term = q->loads.value[e] * price[q->loads.index[e]];
            sum += is_absolute ? fabs(term) : term;
        }
        *paid += sum;
    }
}

static void add_side_moves(za_system *s, int64_t from, int64_t to, const double *move) {
    const za_program *q = s->program;
    int64_t e;
    for (; from < to; from++, move++)
        ZA_EACH_SIDE_LOAD(q, from, e) s->row[q->loads.index[e]].load += q->loads.value[e] * *move;
}

void za_paid(const za_program *q, int64_t from, int64_t to, const double *price, double *paid) {
    const uint32_t *outer = q->outer + from, *inner = q->inner + from;
    const double *factor = q->factor + from;
    int64_t i, n = to - from;
    if (has_inner(q, from))
        for (i = 0; i < n; i++) paid[i] = price[outer[i]] + factor[i] * price[inner[i]];
    else
        for (i = 0; i < n; i++) paid[i] = price[outer[i]];
    if (has_side_loads(q, from)) add_side_prices(q, from, to, price, 0, paid);
}

void za_paid_in_all(const za_program *q, int64_t from, int64_t to, const double *price, double *paid) {
    int64_t i;
    for (i = from; i < to; i++)
        paid[i - from] = fabs(price[q->outer[i]]) + fabs(q->factor[i] * price[q->inner[i]]);
    if (has_side_loads(q, from)) add_side_prices(q, from, to, price, 1, paid);
}

void za_system_clear(za_system *s) {
    int64_t l;
    for (l = 0; l < s->program->limits; l++) s->row[l] = (za_row_of_system){0, 0, 0, -s->program->size[l]};
}

/* Half the magnitude is the load above the minimums, as the terms balance. */
ZA_INLINE double tolerance_of(const za_system *s, int64_t l) {
    const double minimum = s->program->minimum[l];
    return za_tolerance(ZA_ZONE_ACCURACY, minimum + s->magnitude[l] / 2, minimum) + s->negligible[l] +
           ZA_LEAST;
}

ZA_INLINE void add_load(za_system *s, uint32_t l, double term, double *error) {
    const double sum = s->row[l].load + term;
    error[l] += za_sum_error(s->row[l].load, term, sum);
    s->row[l].load = sum, s->magnitude[l] += fabs(term);
}

/* Adds the variables from `from` up to `to` to their `limit`, by their `factor` or by 1. */
ZA_INLINE void load(za_system *s, int64_t from, int64_t to, const uint32_t *limit, const double *factor,
                    const double *amount, double *error) {
    for (; from < to; from++)
        add_load(s, limit[from], factor ? factor[from] * amount[from] : amount[from], error);
}

int za_system_measure(za_system *s, const double *amount) {
    const za_program *q = s->program;
    double *error = s->change; /* of each sum's rounding. The last changes are spent */
    int64_t l, i, e;
    int is_met = 1;
    za_system_clear(s);
    for (l = 0; l < q->limits; l++) s->magnitude[l] = fabs(q->size[l]), error[l] = 0;
    load(s, 0, q->variables, q->outer, NULL, amount, error);
    load(s, q->first_inner, q->first_slack, q->inner, q->factor, amount, error);
    for (i = q->first_share; q->side && i < q->end_suppliers; i++) ZA_EACH_SIDE_LOAD(q, i, e)
    add_load(s, (uint32_t)q->loads.index[e], q->loads.value[e] * amount[i], error);
    for (l = 1; l < q->limits; l++)
        s->row[l].load += error[l], is_met &= fabs(s->row[l].load) <= tolerance_of(s, l);
    return is_met;
}

void za_system_add(za_system *s, int64_t from, int64_t to, const double *ease, const double *move) {
    const uint32_t *outer = s->program->outer, *inner = s->program->inner;
    const double *factor = s->program->factor;
    za_row_of_system *row = s->row;
    int64_t i;
    if (has_side_loads(s->program, from)) add_side_moves(s, from, to, move);
    if (!has_inner(s->program, from)) {
        for (i = from; i < to; i++) row[outer[i]].own_ease += ease[i], row[outer[i]].load += move[i - from];
        return;
    }
    for (i = from; i < to; i++) {
        const double e = ease[i], f = factor[i], m = move[i - from];
        za_row_of_system *own = &row[inner[i]];
        own->ease += e, own->moment += e * f, own->load += f * m, row[outer[i]].load += m;
    }
}

/* The eases span thirty orders of magnitude near the optimum, so the elimination may take no difference of
 * them. The variables between a limit and its parent therefore count as one, with their mean factor, and
 * their spread about that mean is an ease of the limit's own. Shares have no spread. */
static void add_spread(za_system *s, const double *ease) {
    const za_program *q = s->program;
    double mean = 0;
    uint32_t last = ZA_NO_LIMIT;
    int64_t i;
    for (i = q->first_inner; i < q->first_share; i++) {
        const uint32_t l = q->inner[i];
        if (l != last) mean = s->row[l].ease > 0 ? s->row[l].moment / s->row[l].ease : 0, last = l;
        if (l == ZA_NO_LIMIT) s->row[q->outer[i]].own_ease += ease[i];
        else s->row[l].own_ease += ease[i] * (q->factor[i] - mean) * (q->factor[i] - mean);
    }
}

void za_system_factor(za_system *s, const double *ease) {
    const za_program *q = s->program;
    int64_t l;
    if (s->elimination) {
        for (l = 0; l < q->limits; l++) s->change[l] = s->row[l].own_ease;
        if (q->side->shared > 0 && s->price) za_soften_limits(q, s->price, s->change);
        za_eliminate(s->elimination, ease, s->change, s->is_careful);
        return;
    }
    add_spread(s, ease);
    for (l = 1; l < q->limits; l++) {
        const za_row_of_system own = s->row[l];
        const double total = (own.ease > 0 ? own.moment * (own.moment / own.ease) : 0) + own.own_ease;
        const double inverse = total > DBL_MIN ? 1 / total : 0;
        s->pivot[l] = (za_pivot){inverse, own.moment * inverse};
        s->row[q->parent[l]].own_ease += own.ease * (own.own_ease * inverse);
    }
}

void za_system_add_moves(za_system *s, int64_t from, int64_t to, const double *move) {
    const uint32_t *outer = s->program->outer, *inner = s->program->inner;
    const double *factor = s->program->factor;
    za_row_of_system *row = s->row;
    int64_t i;
    if (has_side_loads(s->program, from)) add_side_moves(s, from, to, move);
    if (has_inner(s->program, from))
        for (i = from; i < to; i++)
            row[outer[i]].load += move[i - from], row[inner[i]].load += factor[i] * move[i - from];
    else
        for (i = from; i < to; i++) row[outer[i]].load += move[i - from];
}

/* Where everything within a limit is at a bound, its mere rounding would throw the price by far more than a
 * tie. Half the tolerance is ignored then, so that the limit still counts as met. */
ZA_INLINE int is_rounding(const za_system *s, int64_t l, double load, double change, const double *price) {
    return fabs(load) <= tolerance_of(s, l) / 2 && fabs(change) > 10 * ZA_TIE * fabs(price[l]);
}

typedef struct {
    const za_system *system;
    const double *price;
} priced;

static int is_noise(const void *context, int64_t l, double load, double change) {
    const priced *at = (const priced *)context;
    /* A class may take a mere trace beside its zone's minimums, and must still move. */
    return is_rounding(at->system, l, load, change, at->price) &&
           fabs(load) <= at->system->magnitude[l] / 100 + at->system->negligible[l];
}

static void solve_with_side(za_system *s, const double *price) {
    const priced at = {s, price};
    int64_t l;
    s->price = price;
    for (l = 0; l < s->program->limits; l++) s->change[l] = s->row[l].load;
    za_substitute(s->elimination, s->change, s->accuracy, is_noise, &at);
}

void za_system_solve(za_system *s, const double *price, const double *ease, double *move) {
    const za_program *q = s->program;
    double *change = s->change; /* on the way up, it first gathers the loads that the children pass on */
    int64_t l;
    if (s->elimination) {
        za_withhold_moves(s, ease, move), solve_with_side(s, price), za_restore_moves(s, ease, move);
        return;
    }
    memset(change, 0, (size_t)q->limits * sizeof *change);
    for (l = 1; l < q->limits; l++) {
        double load = s->row[l].load + change[l];
        if (is_rounding(s, l, load, load * s->pivot[l].inverse, price)) load = 0;
        change[l] = load * s->pivot[l].inverse, change[q->parent[l]] -= s->pivot[l].pull * load;
    }
    change[ZA_NO_LIMIT] = 0;
    for (l = q->limits - 1; l > 0; l--) change[l] -= s->pivot[l].pull * change[q->parent[l]];
}
