#include "general/elimination.h"

#include <stdlib.h>

#include "general/coupling.h"
#include "general/extension.h"
#include "general/pivots.h"

/* A limit is eliminated if its terms load at most this many others, or else if their outer products would
 * have at most this many entries in all. Beyond that, LAPACK is quicker with one more row. */
#define NARROW 24
#define FEW_PRODUCTS 3e5

/* The terms that elimination makes may have this many times the entries of the first ones. */
#define MOST_FILL 32

/* What is only needed while planning. All but `order` are per limit. */
typedef struct {
    za_elimination *e;
    int32_t *order, count; /* the limits that may be eliminated */
    int32_t *rank;         /* its place in that order, or `count` */
    int32_t *place;        /* in the pattern at hand or in the core, or NONE */
    /* The terms that wait for it, in two lists. Those that load a later candidate too are centred last, so
     * that the others' residuals are free of it. */
    int32_t *early, *late;
    int32_t in_core; /* the list of the terms that load no candidate any more */
} plan;

/* Returns NONE if there is no memory. */
static int32_t add_term(za_elimination *e, int64_t length) {
    e->term = (term *)grown(&e->failed, e->term, &e->term_room, e->terms + 1, sizeof(term));
    e->entry = (entry *)grown(&e->failed, e->entry, &e->entry_room, e->entries + length + 1, sizeof(entry));
    if (e->failed) return NONE;
    e->term[e->terms] = (term){e->entries, (int32_t)length, NONE, NONE, 0};
    e->entries += length;
    return (int32_t)e->terms++;
}

/* Lets term t wait for the first candidate that it loads, from the rank `from` on. */
static void enlist(plan *p, int32_t t, int32_t from) {
    const entry *at = entries_of(p->e, t);
    int32_t i, first = p->count, candidates = 0, *list;
    for (i = 0; i < p->e->term[t].length; i++) {
        const int32_t rank = p->rank[at[i].limit];
        if (rank >= from && rank < p->count) candidates++, first = rank < first ? rank : first;
    }
    list = candidates == 0 ? &p->in_core : &(candidates == 1 ? p->early : p->late)[p->order[first]];
    p->e->term[t].next = *list, *list = t;
}

static void order_limits(plan *p) {
    const za_program *q = p->e->program;
    int32_t l, *has_child = p->place;
    for (l = 0; l < q->limits; l++) has_child[l] = 0;
    for (l = 1; l < q->first_side_limit; l++) has_child[q->parent[l]] = 1;
    for (l = 1; l < q->first_side_limit; l++)
        if (!has_child[l]) p->order[p->count++] = l;
    for (; l < (q->side->nests ? q->limits : q->end_local); l++) p->order[p->count++] = l;
    for (l = 1; l < q->first_side_limit; l++)
        if (has_child[l]) p->order[p->count++] = l;
    for (l = 0; l < q->limits; l++) p->rank[l] = p->count, p->place[l] = p->early[l] = p->late[l] = NONE;
    for (l = 0; l < p->count; l++) p->rank[p->order[l]] = l;
}

/* The first terms are the columns of the shares and the suppliers, in their order. */
static void add_columns(plan *p, int is_coupled) {
    const za_program *q = p->e->program;
    int64_t i, k;
    for (i = q->first_share; i < q->end_suppliers; i++) {
        const int64_t *start = q->loads.start + (i - q->first_share);
        const int is_share = i < q->first_slack, has_outer = is_share && q->outer[i] != ZA_NO_LIMIT;
        int32_t t;
        entry *at;
        if (za_is_slack(q, i) || (is_coupled && za_is_shared(q, i))) continue;
        if ((t = add_term(p->e, start[1] - start[0] + is_share + has_outer)) == NONE) return;
        at = entries_of(p->e, t);
        if (is_share) *at++ = (entry){(int32_t)q->inner[i], NONE, -1};
        if (has_outer) *at++ = (entry){(int32_t)q->outer[i], NONE, 1};
        ZA_EACH_SIDE_LOAD(q, i, k) *at++ = (entry){q->loads.index[k], NONE, q->loads.value[k]};
        enlist(p, t, 0);
    }
}

static int32_t joined(za_elimination *e, int32_t first, int32_t second) {
    int32_t t = first;
    if (first == NONE) return second;
    while (e->term[t].next != NONE) t = e->term[t].next;
    e->term[t].next = second;
    return first;
}

/* Lists the other limits that the members load, as they first appear, and returns their number. A member's
 * residual loads those up to its own; until it is made, `residual` holds how many that is. */
static int32_t find_pattern(plan *p, int32_t l, int32_t members, int32_t *pattern) {
    int32_t t, i, length = 0;
    for (t = members; t != NONE; t = p->e->term[t].next) {
        entry *at = entries_of(p->e, t);
        for (i = 0; i < p->e->term[t].length; i++) {
            const int32_t other = at[i].limit;
            if (other != l && p->place[other] == NONE) p->place[other] = length, pattern[length++] = other;
            at[i].slot = p->place[other];
        }
        p->e->term[t].residual = length;
    }
    for (i = 0; i < length; i++) p->place[pattern[i]] = NONE;
    return length;
}

static int32_t add_on_pattern(za_elimination *e, const int32_t *pattern, int32_t length) {
    const int32_t t = add_term(e, length);
    while (t != NONE && length-- > 0) entries_of(e, t)[length] = (entry){pattern[length], NONE, 0};
    return t;
}

static void plan_pivots(plan *p, int32_t *pattern) {
    za_elimination *e = p->e;
    const double most_entries = MOST_FILL * (double)e->entries;
    int32_t rank, t, next;
    for (rank = 0; rank < p->count && !e->failed; rank++) {
        const int32_t l = p->order[rank], members = joined(e, p->early[l], p->late[l]);
        const int32_t length = find_pattern(p, l, members, pattern);
        double fill = 0;
        for (t = members; t != NONE; t = e->term[t].next) fill += e->term[t].residual;
        if ((length > NARROW && fill * length > FEW_PRODUCTS) || (double)e->entries + fill > most_entries) {
            for (t = members; t != NONE; t = next) next = e->term[t].next, enlist(p, t, rank + 1);
            p->rank[l] = p->count;
            continue;
        }
        e->pivot[e->pivots++] = (pivot){l, members, add_on_pattern(e, pattern, length), 0};
        for (t = members; t != NONE; t = e->term[t].next) {
            const int32_t loaded = e->term[t].residual;
            const int32_t residual = loaded > 0 ? add_on_pattern(e, pattern, loaded) : NONE;
            e->term[t].residual = residual;
            if (residual != NONE) enlist(p, residual, rank + 1);
        }
    }
}

/* The core's terms are sorted by limit, as za_core_matrix and SciPy need. */
static void add_core_term(const plan *p, int32_t t) {
    za_elimination *e = p->e;
    za_sparse *rows = &e->core.terms;
    const int64_t first = rows->start[e->core.term_count];
    int64_t i, at;
    for (i = 0; i < e->term[t].length; i++) {
        const int32_t place = p->place[entries_of(e, t)[i].limit];
        for (at = first + i; at > first && rows->index[at - 1] > place; at--)
            rows->index[at] = rows->index[at - 1], e->source[at] = e->source[at - 1];
        rows->index[at] = place, e->source[at] = e->term[t].first + i;
    }
    e->core_term[e->core.term_count++] = t, rows->start[e->core.term_count] = first + i;
}

static void plan_core(plan *p) {
    za_elimination *e = p->e;
    za_core *core = &e->core;
    const size_t limits = (size_t)(e->program->limits - e->pivots);
    size_t terms = 1, entries = 0;
    int32_t t, l;
    for (t = p->in_core; t != NONE; t = e->term[t].next) terms++, entries += (size_t)e->term[t].length;
    core->own = (double *)malloc((3 * limits + 2 * entries + terms) * sizeof(double) +
                                 (limits + entries + terms) * sizeof(int32_t));
    if (!core->own) {
        e->failed = 1;
        return;
    }
    core->vector = core->own + limits, e->scale = core->vector + limits,
    core->terms.value = e->scale + limits;
    e->source = (int64_t *)(core->terms.value + entries), core->terms.start = e->source + entries;
    core->terms.index = (int32_t *)(core->terms.start + terms), e->core_term = core->terms.index + entries;
    e->core_limit = e->core_term + terms, core->terms.start[0] = 0;
    for (l = 1; l < e->program->limits; l++)
        if (p->rank[l] == p->count) p->place[l] = (int32_t)core->limits, e->core_limit[core->limits++] = l;
    for (t = p->in_core; t != NONE; t = e->term[t].next) add_core_term(p, t);
}

static za_elimination *planned(const za_program *q, int is_coupled) {
    const size_t m = (size_t)q->limits;
    za_elimination *e = (za_elimination *)calloc(1, sizeof *e);
    int32_t *lists = (int32_t *)malloc(6 * m * sizeof(int32_t));
    if (e) e->program = q, e->pivot = (pivot *)malloc(m * sizeof(pivot));
    if (e && e->pivot && lists) {
        plan p = {e, lists, 0, lists + m, lists + 2 * m, lists + 3 * m, lists + 4 * m, NONE};
        order_limits(&p), add_columns(&p, is_coupled), plan_pivots(&p, lists + 5 * m);
        if (!e->failed) plan_core(&p);
    }
    free(lists);
    if (e && e->core.own) return e;
    za_elimination_free(e);
    return NULL;
}

/* The caller solves one core, so the shared suppliers can only have it if no limit is left for it. */
za_elimination *za_elimination_new(const za_program *q) {
    za_elimination *e = planned(q, q->side->shared > 0);
    if (!e || q->side->shared == 0) return e;
    if (e->core.limits > 0) return za_elimination_free(e), planned(q, 0);
    if ((e->coupling = za_coupling_new(e))) return e;
    za_elimination_free(e);
    return NULL;
}

void za_elimination_free(za_elimination *e) {
    if (e) za_coupling_free(e->coupling), free(e->term), free(e->entry), free(e->pivot), free(e->core.own);
    free(e);
}

/* Merges one term into the pivot's mean, whose weight is `total`, and returns their joint weight. This is a
 * Givens rotation without square roots. */
ZA_INLINE double centre(za_elimination *e, const term *member, entry *mean, double total) {
    const entry *at = e->entry + member->first;
    term *residual = member->residual == NONE ? NULL : &e->term[member->residual];
    entry *rest = residual ? e->entry + residual->first : NULL;
    const int32_t length = residual ? residual->length : 0;
    double factor = 0, joint, kept = 1, added = 0;
    int32_t i;
    for (i = 0; i < length; i++) rest[i].value = 0;
    for (i = 0; i < member->length; i++)
        *(at[i].slot == NONE ? &factor : &rest[at[i].slot].value) = at[i].value;
    joint = total + member->weight * factor * factor;
    if (joint > DBL_MIN) kept = total / joint, added = member->weight * factor / joint;
    for (i = 0; i < length; i++) {
        const double value = rest[i].value;
        rest[i].value = value - factor * mean[i].value, mean[i].value = kept * mean[i].value + added * value;
    }
    if (residual) residual->weight = member->weight * kept;
    return joint;
}

static void fill_core(za_elimination *e, const double *own) {
    za_core *core = &e->core;
    const za_sparse rows = core->terms;
    int64_t i, k;
    for (k = 0; k < core->limits; k++) e->scale[k] = own[e->core_limit[k]];
    for (i = 0; i < core->term_count; i++) {
        const double root = sqrt(e->term[e->core_term[i]].weight);
        for (k = rows.start[i]; k < rows.start[i + 1]; k++) {
            const double value = rows.value[k] = root * e->entry[e->source[k]].value;
            e->scale[rows.index[k]] += value * value;
        }
    }
    for (k = 0; k < core->limits; k++) {
        const int can_move = e->scale[k] > DBL_MIN;
        core->own[k] = can_move ? own[e->core_limit[k]] / e->scale[k] : 1;
        e->scale[k] = can_move ? 1 / sqrt(e->scale[k]) : 0;
    }
    for (k = 0; k < rows.start[core->term_count]; k++) rows.value[k] *= e->scale[rows.index[k]];
}

void za_eliminate(za_elimination *e, const double *ease, const double *own, int is_careful) {
    const za_program *q = e->program;
    term *column = e->term;
    pivot *p;
    int64_t i;
    for (i = q->first_share; i < q->first_slack; i++) column++->weight = ease[i];
    for (i = q->first_supplier; i < q->end_suppliers; i++)
        if (!(e->coupling && za_is_shared(q, i))) column++->weight = ease[i];
    for (p = e->pivot; p < e->pivot + e->pivots; p++) {
        entry *mean = entries_of(e, p->mean);
        double total = own[p->limit];
        int32_t t;
        for (i = 0; i < e->term[p->mean].length; i++) mean[i].value = 0;
        for (t = p->members; t != NONE; t = e->term[t].next) total = centre(e, &e->term[t], mean, total);
        p->inverse = total > DBL_MIN ? 1 / total : 0;
    }
    if (e->coupling) za_factor_coupling(e, ease, is_careful);
    fill_core(e, own);
    if (e->core.limits > 0) q->side->core.factor(q->side->core.context, &e->core, is_careful);
}

void za_substitute(za_elimination *e, double *vector, double accuracy, za_is_noise is_noise,
                   const void *context) {
    const za_core_solver solver = e->program->side->core;
    const pivot *p, *end = e->pivot + e->pivots;
    int64_t i;
    for (p = e->pivot; p < end; p++) {
        const entry *mean = entries_of(e, p->mean);
        double load = vector[p->limit];
        if (is_noise(context, p->limit, load, load * p->inverse)) load = 0;
        vector[p->limit] = load * p->inverse;
        for (i = 0; i < e->term[p->mean].length; i++) vector[mean[i].limit] -= mean[i].value * load;
    }
    if (e->coupling) za_solve_coupling(e, vector, accuracy);
    for (i = 0; i < e->core.limits; i++) {
        const double load = vector[e->core_limit[i]], scaled = load * e->scale[i];
        e->core.vector[i] = is_noise(context, e->core_limit[i], load, scaled * e->scale[i]) ? 0 : scaled;
    }
    if (e->core.limits > 0) solver.solve(solver.context, accuracy);
    for (i = 0; i < e->core.limits; i++) vector[e->core_limit[i]] = e->core.vector[i] * e->scale[i];
    while (p > e->pivot) {
        const entry *mean = entries_of(e, (--p)->mean);
        for (i = 0; i < e->term[p->mean].length; i++)
            vector[p->limit] -= mean[i].value * vector[mean[i].limit];
    }
    vector[ZA_NO_LIMIT] = 0;
}
