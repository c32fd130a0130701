#include "solve/arrays.h"

#include <stdlib.h>

#include "base/grouping.h"
#include "demand/prepare.h"
#include "solve/solve.h"

#define LEAST_WEIGHT 1e-307

#define LANES(x) {x, x, x, x, x, x, x, x}
static const double zeros[ZA_LANES] = LANES(0), halves[ZA_LANES] = LANES(0.5);
static const double ones[ZA_LANES] = LANES(1), linear[ZA_LANES] = LANES(ZA_COST_linear);

/* Each check returns 1 if it passes, and otherwise names the fault in `out`. */
static int require(int holds, const char *argument, int64_t row, za_report *out) {
    if (!holds) out->argument = argument, out->row = row;
    return holds;
}

static int is_within(const double *values, int64_t rows, double least, double most, const char *argument,
                     za_report *out) {
    int64_t j;
    for (j = 0; values && j < rows; j++)
        if (!require(values[j] >= least && values[j] <= most, argument, j, out)) return 0;
    return 1;
}

static int has_shape(const za_arrays *in, int threads, za_report *out) {
    int no_users = in->users == 0, no_zones = in->zones == 0;
    return require(in->users >= 0 && in->users <= INT32_MAX, "users", -1, out) &&
           require(in->zones >= 0 && in->zones <= INT32_MAX, "zones", -1, out) &&
           require(in->capacity >= 0, "capacity", -1, out) && require(threads >= 1, "threads", -1, out) &&
           require(no_users || in->zone_of, "zone_of", -1, out) &&
           require(no_users || in->demand || in->price, "demand", -1, out) &&
           require(!in->price || !(in->demand || in->weight), "price", -1, out) &&
           require(no_users || out->allocation, "allocation", -1, out) &&
           require(no_zones || out->share, "share", -1, out) &&
           require(no_zones || out->zone_price, "zone_price", -1, out);
}

static int has_values(const za_arrays *in, za_report *out) {
    int64_t j, n = in->users, m = in->zones;
    int sound = is_within(in->demand, n, -DBL_MAX, DBL_MAX, "demand", out) &&
                is_within(in->weight, n, 0, DBL_MAX, "weight", out) &&
                is_within(in->price, n, -DBL_MAX, DBL_MAX, "price", out) &&
                is_within(in->lower, n, 0, DBL_MAX, "lower", out) &&
                is_within(in->upper, n, 0, ZA_INF, "upper", out) &&
                is_within(in->count, n, 0, DBL_MAX, "count", out) &&
                is_within(in->rate, m, -DBL_MAX, DBL_MAX, "rate", out) &&
                is_within(in->curvature, m, 0, DBL_MAX, "curvature", out) &&
                is_within(in->zone_lower, m, 0, DBL_MAX, "zone_lower", out) &&
                is_within(in->zone_upper, m, 0, ZA_INF, "zone_upper", out);
    for (j = 0; sound && j < n; j++)
        sound = require(in->zone_of[j] >= 0 && in->zone_of[j] < m, "zone_of", j, out);
    for (j = 0; sound && in->weight && j < n; j++)
        sound = require(in->weight[j] == 0 || in->weight[j] >= LEAST_WEIGHT, "weight", j, out);
    for (j = 0; sound && in->lower && in->upper && j < n; j++)
        sound = require(in->lower[j] <= in->upper[j], "lower", j, out);
    for (j = 0; sound && in->zone_lower && in->zone_upper && j < m; j++)
        sound = require(in->zone_lower[j] <= in->zone_upper[j], "zone_lower", j, out);
    return sound;
}

/* The caller's arrays in the solver's form, with whatever had to be allocated for that. */
typedef struct {
    za_group group;
    za_users users;
    za_problem problem;
    za_solution start;
    double infinities[ZA_LANES]; /* not static: INFINITY is no constant to every compiler */
    void *owned[16];
    int owns, failed;
} layout;

static void *claim(layout *l, int64_t count, size_t size) {
    void *memory = (uint64_t)count < SIZE_MAX / size ? malloc(((size_t)count + 1) * size) : NULL;
    if (memory) l->owned[l->owns++] = memory;
    else l->failed = 1;
    return memory;
}

/* Users who come sorted need no order. */
static void group_by_zone(layout *l, const za_arrays *in) {
    int64_t *start = (int64_t *)claim(l, in->zones + 1, sizeof(int64_t)), j, k;
    uint32_t *row;
    if (!start) return;
    l->group.start = start, start[0] = 0;
    for (j = k = 0; k < in->zones; start[++k] = j)
        while (j < in->users && in->zone_of[j] == k) j++;
    if (j == in->users || !(row = (uint32_t *)claim(l, in->users, sizeof(uint32_t)))) return;
    za_sort_by_zone(in->zone_of, in->users, in->zones, start, row);
    l->group.row = row;
}

static za_column column(const double *values, const double *otherwise) {
    za_column c = {values ? values : otherwise, values ? -1 : 0};
    return c;
}

/* A copy of a column of the users, in the order `row` if there is one. */
static double *copy(layout *l, za_column from, const uint32_t *row, int64_t users) {
    double *to = (double *)claim(l, users, sizeof(double));
    int64_t j;
    for (j = 0; to && j < users; j++) to[j] = ZA_AT(from, row ? (int64_t)row[j] : j);
    return to;
}

static za_column by_zone(layout *l, const double *values, const double *otherwise, int64_t users) {
    if (values && l->group.row) values = copy(l, column(values, NULL), l->group.row, users);
    return column(values, otherwise);
}

static void lay_out_users(layout *l, const za_arrays *in) {
    za_group *g = &l->group;
    int64_t j, n = in->users;
    double *reach = NULL, *upper = NULL;
    group_by_zone(l, in);
    g->rows = n;
    g->family = in->price ? ZA_FEE_linear : ZA_FEE_quadratic;
    g->p[0] = by_zone(l, in->price ? in->price : in->demand, zeros, n);
    g->p[2] = by_zone(l, in->weight, ones, n);
    g->lower = by_zone(l, in->lower, zeros, n);
    g->upper = by_zone(l, in->upper, l->infinities, n);
    g->count = by_zone(l, in->count, ones, n);
    if (in->weight) reach = (double *)claim(l, n, sizeof(double));
    for (j = 0; reach && j < n; j++) reach[j] = fabs(0.5 / ZA_AT(g->p[2], j));
    g->p[1] = column(reach, halves);
    for (j = 0; in->count && j < n && !l->failed; j++) {
        if (g->count.at[j] > 0) continue; /* a row of nobody stays at its minimum */
        if (!upper) upper = copy(l, g->upper, NULL, n);
        if (upper) upper[j] = ZA_AT(g->lower, j), g->upper = column(upper, NULL);
    }
    l->users.zones = in->zones, l->users.groups = 1, l->users.group = g;
}

static void lay_out_zones(layout *l, const za_arrays *in) {
    za_problem *p = &l->problem;
    double *family = in->curvature ? (double *)claim(l, in->zones, sizeof(double)) : NULL;
    int64_t k;
    for (k = 0; family && k < in->zones; k++)
        family[k] = in->curvature[k] > 0 ? ZA_COST_quadratic : ZA_COST_linear;
    p->users = &l->users, p->capacity = in->capacity;
    p->family = column(family, linear);
    p->p[0] = column(in->rate, zeros), p->p[1] = column(in->curvature, zeros);
    p->lower = column(in->zone_lower, zeros), p->upper = column(in->zone_upper, l->infinities);
}

/* The prices are copied, as the solve may be about to overwrite them. A report without a point is
 * no start. */
static const za_solution *start_from(layout *l, const za_report *earlier, int64_t zones) {
    if (!earlier || !earlier->zone_price || !(earlier->price >= 0)) return NULL;
    l->start.price = earlier->price, l->start.used = earlier->used;
    l->start.zone_price = copy(l, column(earlier->zone_price, NULL), NULL, zones);
    return &l->start;
}

static za_status conclude(const za_problem *p, const za_solution *s, za_report *out) {
    za_status status = za_judge(s, ZA_TOLERANCE, p->limit - p->bottom, p);
    if (status == ZA_OUT_OF_RANGE) return status;
    out->price = s->price, out->income = s->income, out->cost = s->cost, out->used = s->used;
    out->profit = s->income - s->cost, out->iterations = s->iterations;
    out->bound = za_bound(out->profit, s->abs_gap), out->gap = za_gap(s->abs_gap, s->scale, s->zone_gap);
    return status;
}

static za_status explain_shortfall(const za_problem *p, za_report *out) {
    int64_t k;
    out->argument = "capacity";
    for (k = 0; k < p->users->zones; k++)
        if (!require(!za_zone_overflows(p, k), "zone_upper", k, out)) break;
    return ZA_NOT_FEASIBLE;
}

static za_status solve(layout *l, const za_arrays *in, za_report *out, const za_report *earlier,
                       int threads) {
    za_control control = {0};
    za_options options = {.start = start_from(l, earlier, in->zones), .control = &control};
    za_solution s = {0};
    lay_out_users(l, in), lay_out_zones(l, in);
    if (l->failed || za_users_prepare(&l->users) != ZA_DONE) return ZA_OUT_OF_MEMORY;
    if (za_problem_prepare(&l->problem) != ZA_DONE) return explain_shortfall(&l->problem, out);
    control.threads = threads;
    if (in->capacity == ZA_INF) {
        if (za_spare_capacity(&l->problem, &control, &l->problem.capacity) != ZA_DONE)
            return ZA_OUT_OF_MEMORY;
        if (!require(l->problem.capacity < ZA_AMPLE, "capacity", -1, out)) return ZA_BAD_INPUT;
        za_problem_prepare(&l->problem);
    }
    s.allocation = out->allocation, s.share = out->share, s.zone_price = out->zone_price;
    /* Without users there is nothing to write, but the solver still forms addresses from it. */
    if (in->users == 0) s.allocation = l->infinities;
    if (za_solve(&l->problem, &options, &s) != ZA_DONE) return ZA_OUT_OF_MEMORY;
    return conclude(&l->problem, &s, out);
}

za_status za_solve_arrays(const za_arrays *in, za_report *out, const za_report *start, int threads) {
    za_report earlier = start ? *start : *out;
    za_status status;
    layout l;
    int i;
    out->price = out->profit = out->income = out->cost = out->used = out->bound = out->gap = NAN;
    out->iterations = 0, out->argument = NULL, out->row = -1;
    if (!has_shape(in, threads, out) || !has_values(in, out)) return ZA_BAD_INPUT;
    memset(&l, 0, sizeof l);
    for (i = 0; i < ZA_LANES; i++) l.infinities[i] = ZA_INF;
    status = solve(&l, in, out, start ? &earlier : NULL, threads);
    za_users_free(&l.users);
    while (l.owns > 0) free(l.owned[--l.owns]);
    return status;
}
