#include "certificate/verdict.h"

#include <fenv.h>

#include "families/costs.h"

/* A total above this cannot owe a visible part of itself to a product that underflowed. */
#define SAFE_SCALE 1e-9

static double largest(const double *values, int64_t count, double most) {
    while (count-- > 0) most = za_max(fabs(values[count]), most);
    return most;
}

static double largest_in(za_column column, int64_t rows, double most) {
    return largest(column.at, column.mask ? rows : 1, most);
}

static double largest_slope(const za_tiers *t, int64_t rows, double most) {
    return largest(t->slopes, t->slopes_stride ? rows * t->count : t->count, most);
}

/* The most that a product which underflowed can have been multiplied by afterwards. */
static double largest_factor(const za_problem *p, const double *allocation) {
    int64_t i, zones = p->users->zones;
    double parameter = largest_in(p->p[0], zones, largest_in(p->p[1], zones, 1)), count = 1;
    for (i = 0; i < p->users->groups; i++) {
        const za_group *g = &p->users->group[i];
        za_shape shape = za_fee_shape(g->family);
        parameter = largest_in(g->p[0], g->rows, parameter);
        /* A power's p[2] is only within a logarithm, and the p[1] of the next two only in the response. */
        if (shape != ZA_POWER) parameter = largest_in(g->p[2], g->rows, parameter);
        if (shape != ZA_RAMP && shape != ZA_HYPERBOLA) parameter = largest_in(g->p[1], g->rows, parameter);
        parameter = largest_slope(&g->tiers, g->rows, parameter);
        count = largest_in(g->count, g->rows, count);
    }
    return largest_slope(&p->tiers, zones, parameter) * count * largest(allocation, p->users->rows, 1);
}

/* Values the point again to see whether any product underflows, and leaves the flag as it was. */
static int valuing_underflows(const za_problem *p, const za_solution *s) {
    volatile double term;
    fexcept_t before;
    int64_t i, j;
    int raised;
    fegetexceptflag(&before, FE_UNDERFLOW), feclearexcept(FE_UNDERFLOW);
    for (i = 0; i < p->users->groups; i++) {
        const za_group *g = &p->users->group[i];
        for (j = 0; j < g->rows; j++)
            term = ZA_AT(g->count, j) * za_fee_value(g, j, s->allocation[za_place(g, j)]);
    }
    for (j = 0; j < p->users->zones; j++) term = za_cost_value(p, j, s->share[j]);
    raised = fetestexcept(FE_UNDERFLOW), fesetexceptflag(&before, FE_UNDERFLOW);
    return (void)term, raised;
}

/* Below the normal doubles a price cannot tell users apart. That is harmless if they are sated, with
 * fees that no more of the resource would change, and not if such a price still shows in their fees. */
static int has_lost_a_price(const za_problem *p, const za_solution *s) {
    int64_t i, j, k;
    for (k = 0; k < p->users->zones; k++) {
        if (!(s->zone_price[k] > 0 && s->zone_price[k] < DBL_MIN)) continue;
        for (i = 0; i < p->users->groups; i++) {
            const za_group *g = &p->users->group[i];
            if (!g->start) return 1;
            for (j = g->start[k]; j < g->start[k + 1]; j++) {
                double x = s->allocation[za_place(g, j)];
                if (x > ZA_AT(g->lower, j) && x < ZA_AT(g->upper, j) &&
                    ZA_EPS * fabs(za_fee_value(g, j, x)) <= DBL_MIN * x)
                    return 1;
            }
        }
    }
    return 0;
}

static int is_worth_too_little(double price, double amount) {
    return price > 0 && (price < ZA_LEAST || (amount > 0 && price * amount < ZA_LEAST));
}

/* Whether small totals, or totals of zero, may be what underflow has left of the true ones. */
static int has_lost_the_totals(const za_solution *s, double room, const za_problem *p) {
    int vanishes = s->scale <= ZA_LEAST && s->abs_gap <= ZA_LEAST, lost = s->scale > 0;
    double dearest = 0;
    int64_t k;
    if (s->scale >= SAFE_SCALE && s->abs_gap <= s->scale) return 0;
    for (k = 0; p && k < p->users->zones; k++) {
        lost |= is_worth_too_little(s->zone_price[k], s->share[k] - p->need[k]);
        if (s->share[k] > 0) dearest = za_max(s->zone_price[k], dearest);
    }
    /* If next to nothing is served although the prices are of an ordinary size, the totals are truly that
     * small, and other units would not help. No real unit is 1e100 times another. */
    if (vanishes && s->used < 1e-100 * room && (!p || dearest > 1e-100) && s->price == 0) return 0;
    /* What underflows is below 1e-323, so a scale above 1e-310 times its factor keeps 13 digits. */
    if (p && s->used > 0 && za_max(s->scale, ZA_LEAST) < 1e-310 * largest_factor(p, s->allocation) &&
        valuing_underflows(p, s))
        return 1;
    return vanishes && (lost || is_worth_too_little(s->price, room));
}

za_status za_judge(const za_solution *s, double tolerance, double room, const za_problem *p) {
    int finite = fabs(s->income - s->cost) < ZA_INF && s->scale < ZA_INF && s->violation <= ZA_FEASIBILITY;
    if (!finite || (p && has_lost_a_price(p, s)) || has_lost_the_totals(s, room, p)) return ZA_OUT_OF_RANGE;
    return za_gap(s->abs_gap, s->scale, s->zone_gap) <= tolerance ? ZA_OPTIMAL : ZA_INACCURATE;
}
