#include "general/coupling.h"

#include <stdlib.h>

#include "general/extension.h"
#include "general/pivots.h"

/* Something that a row of W is made from: an entry of a supplier's column, or an earlier row. */
typedef struct {
    int64_t next;         /* for the same limit */
    int32_t column, row;  /* one of them is NONE */
    const double *factor; /* the entry, or the limit's place in that row's mean */
} part;

struct za_coupling {
    za_core core; /* its terms have the pattern of W, without the empty rows */
    part *part;
    int64_t parts, part_room, entry_room;
    int failed;          /* to get memory */
    int64_t *first_part; /* per limit */
    int32_t *pivot;      /* per row */
    double *w;           /* per entry */
    /* Per column: */
    int64_t *variable;
    double *scale, *sum;
    double *gain; /* of a supplier whose move is withheld, and else 0 */
};

static int add_part(za_coupling *c, int32_t limit, int32_t column, int32_t row, const double *factor) {
    c->part = (part *)grown(&c->failed, c->part, &c->part_room, c->parts + 1, sizeof(part));
    if (c->failed) return 0;
    c->part[c->parts] = (part){c->first_part[limit], column, row, factor}, c->first_part[limit] = c->parts++;
    return 1;
}

static int add_columns(za_coupling *c, const za_program *q) {
    int64_t i, k;
    for (i = q->first_supplier; i < q->end_suppliers; i++) {
        if (!za_is_shared(q, i)) continue;
        ZA_EACH_SIDE_LOAD(q, i, k) {
            if (!add_part(c, q->loads.index[k], (int32_t)c->core.limits, NONE, &q->loads.value[k])) return 0;
        }
        c->variable[c->core.limits++] = i;
    }
    return 1;
}

static int rising(const void *a, const void *b) { return *(const int32_t *)a - *(const int32_t *)b; }

/* Appends the pattern of a limit's row, and returns where that ends. `sum` marks the columns found. */
static int64_t add_pattern(za_coupling *c, int32_t limit) {
    const za_sparse w = c->core.terms;
    const int64_t first = w.start[c->core.term_count];
    int64_t end = first, at, k;
    for (at = c->first_part[limit]; at != NONE; at = c->part[at].next) {
        const part *from = &c->part[at];
        const int32_t *column = from->row == NONE ? &from->column : w.index + w.start[from->row];
        for (k = from->row == NONE ? 1 : w.start[from->row + 1] - w.start[from->row]; k > 0; k--, column++)
            if (c->sum[*column] != limit) c->sum[*column] = limit, w.index[end++] = *column;
    }
    qsort(w.index + first, (size_t)(end - first), sizeof(int32_t), rising);
    return end;
}

static int add_rows(za_coupling *c, const za_elimination *e) {
    za_core *core = &c->core;
    int32_t p, i;
    for (p = 0; p < e->pivots; p++) {
        const pivot *at = &e->pivot[p];
        const entry *mean = entries_of(e, at->mean);
        const int32_t row = (int32_t)core->term_count;
        if (c->first_part[at->limit] == NONE) continue;
        core->terms.index = (int32_t *)grown(&c->failed, core->terms.index, &c->entry_room,
                                             core->terms.start[row] + core->limits, sizeof(int32_t));
        if (c->failed) return 0;
        core->terms.start[row + 1] = add_pattern(c, at->limit), c->pivot[core->term_count++] = p;
        for (i = 0; i < e->term[at->mean].length; i++)
            if (!add_part(c, mean[i].limit, NONE, row, &mean[i].value)) return 0;
    }
    return 1;
}

za_coupling *za_coupling_new(const za_elimination *e) {
    const za_program *q = e->program;
    const size_t m = (size_t)q->limits, n = (size_t)(q->end_suppliers - q->first_supplier);
    za_coupling *c = (za_coupling *)calloc(1, sizeof *c);
    size_t l, entries;
    if (c) c->first_part = (int64_t *)calloc(3 * m + 6 * n + 1, sizeof(int64_t));
    if (!c || !c->first_part) return za_coupling_free(c), (za_coupling *)NULL;
    c->core.terms.start = c->first_part + m, c->variable = c->core.terms.start + m + 1;
    c->scale = (double *)(c->variable + n), c->sum = c->scale + n, c->core.own = c->sum + n;
    c->core.vector = c->core.own + n, c->gain = c->core.vector + n, c->pivot = (int32_t *)(c->gain + n);
    for (l = 0; l < m; l++) c->first_part[l] = NONE;
    if (add_columns(c, q) && add_rows(c, e)) {
        entries = (size_t)c->core.terms.start[c->core.term_count];
        c->w = (double *)malloc((2 * entries + 1) * sizeof(double));
        if (c->w) return c->core.terms.value = c->w + entries, c;
    }
    za_coupling_free(c);
    return NULL;
}

void za_coupling_free(za_coupling *c) {
    if (c) free(c->first_part), free(c->part), free(c->core.terms.index), free(c->w);
    free(c);
}

/* A binding limit has next to no ease of its own. Its price would then be the small difference of what the
 * tree and the suppliers do to it, divided by next to nothing. So each limit gives way by this fraction if
 * its price doubles. The next step makes up for that, as for any error. */
#define SOFTNESS 1e-8

void za_soften_limits(const za_program *q, const double *price, double *own) {
    int64_t i, k;
    for (i = q->first_supplier; i < q->end_suppliers; i++) {
        const double paid = fabs(price[q->inner[i]]);
        double loaded = 0;
        if (!za_is_shared(q, i) || !za_is_normal(paid)) continue;
        ZA_EACH_SIDE_LOAD(q, i, k) loaded += za_max(q->loads.value[k], 0);
        ZA_EACH_SIDE_LOAD(q, i, k) {
            const int32_t l = q->loads.index[k];
            const double usual = q->loads.value[k] > 0 ? za_max(paid / loaded, fabs(price[l])) : paid;
            const double size = fabs(q->loads.value[k]) * q->width[i] + za_max(q->size[l], 0);
            own[l] = za_max(SOFTNESS * size / usual, own[l]);
        }
    }
}

/* The way up, for all columns at once. */
static void fill_row(za_coupling *c, int64_t row, int32_t limit) {
    const za_sparse w = c->core.terms;
    int64_t at, k;
    for (k = w.start[row]; k < w.start[row + 1]; k++) c->sum[w.index[k]] = 0;
    for (at = c->first_part[limit]; at != NONE; at = c->part[at].next) {
        const part *from = &c->part[at];
        const double factor = *from->factor;
        if (from->row == NONE) c->sum[from->column] += factor;
        else
            for (k = w.start[from->row]; k < w.start[from->row + 1]; k++)
                c->sum[w.index[k]] -= factor * c->w[k];
    }
    for (k = w.start[row]; k < w.start[row + 1]; k++) c->w[k] = c->sum[w.index[k]];
}

void za_factor_coupling(za_elimination *e, const double *ease, int is_careful) {
    za_coupling *c = e->coupling;
    za_core *core = &c->core;
    const za_sparse w = core->terms;
    const za_core_solver solver = e->program->side->core;
    int64_t row, k;
    for (k = 0; k < core->limits; k++) c->scale[k] = core->own[k] = 1 / za_max(ease[c->variable[k]], DBL_MIN);
    for (row = 0; row < core->term_count; row++) {
        const pivot *at = &e->pivot[c->pivot[row]];
        const double root = sqrt(at->inverse);
        fill_row(c, row, at->limit);
        for (k = w.start[row]; k < w.start[row + 1]; k++)
            w.value[k] = root * c->w[k], c->scale[w.index[k]] += w.value[k] * w.value[k];
    }
    for (k = 0; k < core->limits; k++) core->own[k] /= c->scale[k], c->scale[k] = 1 / sqrt(c->scale[k]);
    for (k = 0; k < w.start[core->term_count]; k++) w.value[k] *= c->scale[w.index[k]];
    if (core->limits > 0) solver.factor(solver.context, core, is_careful);
}

void za_solve_coupling(za_elimination *e, double *vector, double accuracy) {
    za_coupling *c = e->coupling;
    za_core *core = &c->core;
    const za_sparse w = core->terms;
    const za_core_solver solver = e->program->side->core;
    int64_t row, k;
    if (core->limits == 0) return;
    for (k = 0; k < core->limits; k++) core->vector[k] = -c->gain[k];
    for (row = 0; row < core->term_count; row++) {
        const double change = vector[e->pivot[c->pivot[row]].limit];
        for (k = w.start[row]; k < w.start[row + 1]; k++) core->vector[w.index[k]] += c->w[k] * change;
    }
    for (k = 0; k < core->limits; k++) core->vector[k] *= c->scale[k];
    solver.solve(solver.context, accuracy);
    for (k = 0; k < core->limits; k++) core->vector[k] *= c->scale[k];
    for (row = 0; row < core->term_count; row++) {
        const pivot *at = &e->pivot[c->pivot[row]];
        double freed = 0;
        for (k = w.start[row]; k < w.start[row + 1]; k++) freed += c->w[k] * core->vector[w.index[k]];
        vector[at->limit] -= at->inverse * freed;
    }
}

void za_withhold_moves(za_system *s, const double *ease, const double *move) {
    za_coupling *c = s->elimination ? s->elimination->coupling : NULL;
    int64_t k;
    for (k = 0; c && k < c->core.limits; k++) {
        const int64_t i = c->variable[k];
        const double back = -move[i];
        if (back != 0) c->gain[k] = move[i] / ease[i], za_system_add_moves(s, i, i + 1, &back);
    }
}

void za_restore_moves(za_system *s, const double *ease, double *move) {
    za_coupling *c = s->elimination ? s->elimination->coupling : NULL;
    int64_t k;
    for (k = 0; c && k < c->core.limits; k++) {
        const int64_t i = c->variable[k];
        double rise;
        za_paid(s->program, i, i + 1, s->change, &rise);
        move[i] = ease[i] * rise - c->core.vector[k], c->gain[k] = 0;
        za_system_add_moves(s, i, i + 1, &move[i]);
    }
}
