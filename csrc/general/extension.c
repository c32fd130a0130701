#include "general/extension.h"

#include <stdlib.h>

#include "families/costs.h"

/* The part of the prices beside it that a price is measured against. A quarter tie of that is their rounding.
 */
#define COUNTED 0.03

int64_t za_most_side_variables(const za_side *side) {
    return side->limits + side->suppliers * (side->costs->tiers.count > 1 ? side->costs->tiers.count : 1);
}

static int32_t supplied_by(const za_side *side, int64_t s) {
    return side->of_suppliers.index[side->of_suppliers.start[s]];
}

/* `wanted` is the most by which each limit's load can pass its size. */
static double supplier_width(const za_side *side, const double *wanted, int64_t s) {
    const double room = za_zone_upper(side->costs, s) - ZA_AT(side->costs->lower, s);
    return za_max(za_min(ZA_LOOSE * wanted[supplied_by(side, s)], room), 0);
}

static void add_row(const za_sparse *rows, int64_t from, int64_t to, double times, double *sum) {
    for (; from < to; from++) sum[rows->index[from]] += rows->value[from] * times;
}

static void sum_wanted(const za_program *q, double *wanted) {
    const za_side *side = q->side;
    const int64_t *start = side->of_zones.start;
    int64_t i;
    for (i = 0; i < side->limits; i++) wanted[i] = -side->size[i];
    for (i = q->first_share; i < q->first_slack; i++)
        add_row(&side->of_zones, start[q->source[i]], start[q->source[i] + 1], q->width[i], wanted);
    for (i = 0, start = side->of_suppliers.start; i < side->suppliers; i++)
        add_row(&side->of_suppliers, start[i] + 1, start[i + 1], supplier_width(side, wanted, i), wanted);
}

static void add_suppliers(za_program *q, const double *wanted, int is_curved) {
    const za_side *side = q->side;
    za_segment segment = {
        .first = q->variables, .costs = side->costs, .curve = is_curved ? ZA_ANY_CURVE : ZA_STRAIGHT};
    int64_t s, i;
    for (s = 0; s < side->suppliers; s++) {
        if ((za_cost_form(side->costs, s) == ZA_STRICTLY_CONVEX) != is_curved) continue;
        i = q->variables;
        za_add_cost_pieces(q, side->costs, s, supplier_width(side, wanted, s));
        for (; i < q->variables; i++) q->inner[i] = q->side_limit[supplied_by(side, s)], q->factor[i] = -1;
    }
    segment.end = q->variables, q->segment[q->segments++] = segment;
}

/* Returns the number of entries, and writes them if there is room for them yet. */
static int64_t list_loads(za_program *q) {
    int64_t i, e, count = 0;
    for (i = q->first_share; i < q->variables; i++) {
        const za_sparse *rows = i < q->first_slack ? &q->side->of_zones : &q->side->of_suppliers;
        q->loads.start[i - q->first_share] = count;
        if (za_is_slack(q, i)) continue;
        for (e = rows->start[q->source[i]]; e < rows->start[q->source[i] + 1]; e++) {
            const uint32_t l = q->side_limit[rows->index[e]];
            if (l && q->loads.value)
                q->loads.index[count] = (int32_t)l, q->loads.value[count] = rows->value[e];
            count += l != ZA_NO_LIMIT;
        }
    }
    return q->loads.start[i - q->first_share] = count;
}

za_code za_extend_program(za_program *q) {
    const za_side *side = q->side;
    double *wanted = (double *)malloc(((size_t)side->limits + 1) * sizeof(double));
    za_segment slacks = {0};
    int64_t l;
    size_t entries;
    q->side_limit = (uint32_t *)calloc((size_t)side->limits + 1, sizeof(uint32_t));
    if (!wanted || !q->side_limit) return free(wanted), ZA_NO_MEMORY;
    sum_wanted(q, wanted);
    for (l = 0; l < side->limits; l++) {
        if (wanted[l] > 0) q->side_limit[l] = za_add_limit(q, side->size[l], side->minimum[l]);
        if (l < side->local) q->end_local = q->limits;
    }
    add_suppliers(q, wanted, 0), add_suppliers(q, wanted, 1), free(wanted);
    slacks.first = q->end_suppliers = q->variables;
    for (l = 0; l < side->limits; l++)
        if (side->size[l] > 0) za_add_slack(q, l, q->side_limit[l], side->size[l]);
    slacks.end = q->variables, q->segment[q->segments++] = slacks;

    q->loads.start = (int64_t *)malloc((size_t)(q->variables - q->first_share + 1) * sizeof(int64_t));
    q->beside = (double *)calloc((size_t)q->limits, sizeof(double));
    if (!q->loads.start || !q->beside) return ZA_NO_MEMORY;
    entries = (size_t)list_loads(q) + 1;
    q->loads.value = (double *)malloc(entries * (sizeof(double) + sizeof(int32_t)));
    if (!q->loads.value) return ZA_NO_MEMORY;
    q->loads.index = (int32_t *)(q->loads.value + entries), list_loads(q);
    return ZA_DONE;
}

static void lower_beside(za_program *q, int64_t i, double price) {
    int64_t e;
    ZA_EACH_SIDE_LOAD(q, i, e) {
        double *beside = &q->beside[q->loads.index[e]];
        if (q->loads.value[e] > 0) *beside = za_min(price / q->loads.value[e], *beside);
    }
}

void za_compare_prices(za_program *q, const double *price) {
    int64_t i, l;
    for (l = 0; l < q->limits; l++) q->beside[l] = ZA_INF;
    for (i = 0; i < q->first_share; i++) q->beside[q->outer[i]] = fabs(price[q->outer[i]]);
    for (l = 1; l < q->first_side_limit; l++)
        q->beside[q->parent[l]] = za_min(q->beside[l], q->beside[q->parent[l]]);
    for (i = q->first_share; i < q->first_slack; i++) lower_beside(q, i, q->beside[q->inner[i]]);
    for (l = q->first_side_limit; l < q->end_local; l++)
        q->beside[l] = q->beside[l] < ZA_INF ? za_max(fabs(price[l]), q->beside[l]) : fabs(price[l]);
    for (i = q->first_supplier; i < q->end_suppliers; i++)
        if (q->inner[i] < q->end_local) lower_beside(q, i, q->beside[q->inner[i]]);
    for (l = 0; l < q->limits; l++) q->beside[l] = q->beside[l] < ZA_INF ? COUNTED * q->beside[l] : 0;
}

void za_read_side(const za_program *q, const za_point *point) {
    const za_side *side = q->side;
    int64_t i;
    for (i = 0; i < side->suppliers; i++) side->amount[i] = ZA_AT(side->costs->lower, i);
    for (i = q->first_supplier; i < q->end_suppliers; i++) side->amount[q->source[i]] += point->amount[i];
    for (i = 0; i < side->limits; i++)
        side->price[i] = q->side_limit[i] ? za_max(point->price[q->side_limit[i]], 0) : 0;
}
