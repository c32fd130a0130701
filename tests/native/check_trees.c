/* Trees with airtime: each solve is proved by a bound recomputed here, and survives any refused allocation.
 */
#include <stdio.h>
#include <stdlib.h>

#include "base/grouping.h"
#include "certificate/verdict.h"
#include "demand/prepare.h"
#include "harness.h"
#include "solve/solve.h"

#define ZONES 250
#define USERS (ZONES * 14) /* at the most */

static const double zeros[] = LANES(0), halves[] = LANES(0.5), ones[] = LANES(1), tens[] = LANES(10);
static double first[USERS], airtime[USERS], rate[ZONES], upper[ZONES], need[ZONES];
static double x[USERS], a[ZONES], y[ZONES + 1], mu[ZONES];
static int32_t parent[ZONES];

static za_column each(const double *values) { return (za_column){values, -1}; }
static za_column all(const double *lanes) { return (za_column){lanes, 0}; }

static void prove(const za_problem *p, const za_solution *s, int linear, int size) {
    double bound = s->price * p->capacity, profit = 0, within[ZONES + 1] = {0};
    int j, k;
    y[ZONES] = s->price;
    for (k = ZONES - 1; k >= 0; k--) {
        double on_air = 0;
        for (j = k * size; j < (k + 1) * size; j++) {
            double price = y[k] + mu[k] * airtime[j];
            double best = linear ? 10 * (first[j] > price) : fmax(0, fmin(first[j] - price / 2, 10));
            profit += linear ? first[j] * x[j] : (2 * first[j] - x[j]) * x[j];
            bound += ((linear ? first[j] : 2 * first[j] - best) - price) * best;
            within[k] += x[j], on_air += x[j] * airtime[j];
        }
        CHECK(within[k] <= a[k] * (1 + 1e-12) && a[k] <= upper[k] && on_air <= 1 + 1e-12);
        within[parent[k]] += a[k], profit -= rate[k] * a[k];
        bound += mu[k] + fmax(y[k] - y[parent[k]] - rate[k], 0) * upper[k];
    }
    CHECK(within[ZONES] <= p->capacity * (1 + 1e-12) && fabs(bound - profit) <= 1e-10 * profit);
}

static void check_tree(int reach, int linear, int size) {
    static int64_t start[ZONES + 1], children[ZONES + 3];
    static uint32_t child[ZONES], order[ZONES + 1];
    za_forest forest = {parent, children, child, order};
    za_group g = {.family = linear ? ZA_FEE_linear : ZA_FEE_quadratic, .start = start, .rows = ZONES * size};
    za_users users = {.zones = ZONES, .groups = 1, .group = &g};
    za_problem p = {.users = &users, .forest = &forest, .need = need, .capacity = 2500};
    za_solution s = {.allocation = x, .share = a, .zone_price = y, .airtime_price = mu};
    long before = live_blocks(), after = 0;
    za_options defaults = {0};
    za_code code;
    int j, k;
    sprintf(context, "a tree of reach %d, linear %d", reach, linear);
    for (j = 0; j < USERS; j++) first[j] = floor(uniform(10, 50)), airtime[j] = floor(uniform(0, 4)) / 32;
    for (k = 0, order[0] = ZONES; k < ZONES; k++) {
        int above = k - 1 - (int)uniform(0, reach);
        parent[k] = above < 0 ? ZONES : above, order[k + 1] = (uint32_t)k, start[k + 1] = (k + 1) * size;
        rate[k] = floor(uniform(0, 4)) / 16, upper[k] = floor(uniform(5, 15)) * (ZONES - k);
    }
    za_sort_by_zone(parent, ZONES, ZONES + 1, children, child);
    g.p[0] = each(first), g.p[1] = all(halves), g.p[2] = g.count = p.airtime = all(ones), g.upper = all(tens);
    g.lower = p.lower = p.p[1] = p.family = all(zeros), g.airtime = each(airtime);
    p.p[0] = each(rate), p.upper = each(upper);
    do {
        refuse_allocation(after++);
        code = za_users_prepare(&users);
        if (code == ZA_DONE) CHECK(za_problem_prepare(&p) == ZA_DONE), code = za_solve(&p, &defaults, &s);
        za_users_free(&users);
        CHECK(code == (was_refused() ? ZA_NO_MEMORY : ZA_DONE) && live_blocks() == before);
    } while (was_refused());
    refuse_allocation(-1);
    CHECK(za_gap(s.abs_gap, s.scale, s.zone_gap) <= ZA_TOLERANCE);
    prove(&p, &s, linear, size);
}

/* Quadratic fees go to the Newton steps. Linear ones are folded, for staircases with 5 users a zone
 * and for the sweeps with 14. */
void check_trees(void) {
    check_tree(1, 0, 5), check_tree(40, 0, 14), check_tree(3, 1, 5), check_tree(40, 1, 14);
}
