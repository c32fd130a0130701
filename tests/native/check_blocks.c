/* Whole blocks: no block is worth moving at the prices, and a refused allocation does no harm. */
#include <stdio.h>
#include <stdlib.h>

#include "blocks/blocks.h"
#include "demand/prepare.h"
#include "families/costs.h"
#include "harness.h"

#define ZONES 12
#define EACH 7
#define USERS (ZONES * EACH)

static const double zeros[] = LANES(0), halves[] = LANES(0.5), ones[] = LANES(1), tens[] = LANES(10);
static double demand[USERS], count[USERS], rate[ZONES], upper[ZONES], nothing[USERS];
static double x[USERS], a[ZONES], y[ZONES];

static void prove(const za_problem *p, const za_solution *s, double block) {
    double used = 0;
    int j, k;
    for (k = 0; k < ZONES; k++) {
        double served = 0, margin = y[k] - s->price - rate[k];
        for (j = k * EACH; j < (k + 1) * EACH; j++) {
            CHECK(x[j] * block >= 10 || 2 * demand[j] - (2 * floor(x[j]) + 1) * block <= y[k] + 1e-9);
            CHECK(x[j] <= 0 || 2 * demand[j] - (2 * ceil(x[j]) - 1) * block >= y[k] - 1e-9);
            served += count[j] * x[j];
        }
        CHECK(fabs(served - a[k]) < 1e-3 && a[k] == floor(a[k]) && a[k] * block <= upper[k]);
        CHECK((margin <= 1e-9 || a[k] * block == upper[k]) && (margin >= -1e-9 || a[k] == 0));
        used += a[k] * block;
    }
    CHECK(used == p->capacity && s->abs_gap == 0);
}

/* It starts from nothing, so that it takes long steps too. Whole numbers make ties. */
static void check_network(double block, double most_count) {
    static int64_t start[ZONES + 1];
    za_group g = {.family = ZA_FEE_quadratic, .start = start, .rows = USERS};
    za_users users = {.zones = ZONES, .groups = 1, .group = &g};
    za_problem p = {.users = &users, .capacity = 100 * most_count};
    za_solution guess = {.allocation = nothing, .share = nothing},
                s = {.allocation = x, .share = a, .zone_price = y};
    za_options options = {.start = &guess, .block = block};
    long before;
    int j, k;
    sprintf(context, "blocks of %g, counts up to %g", block, most_count);
    for (j = 0; j < USERS; j++) demand[j] = floor(uniform(10, 20)), count[j] = ceil(uniform(0, most_count));
    for (k = 0; k < ZONES; k++)
        start[k + 1] = (k + 1) * EACH, rate[k] = floor(uniform(1, 4)),
                  upper[k] = floor(uniform(6, 16) * most_count);
    g.p[0] = (za_column){demand, -1}, g.count = (za_column){count, -1}, g.upper = (za_column){tens, 0};
    g.p[1] = (za_column){halves, 0}, g.p[2] = (za_column){ones, 0};
    g.lower = p.lower = p.p[1] = p.family = (za_column){zeros, 0};
    p.p[0] = (za_column){rate, -1}, p.upper = (za_column){upper, -1};
    CHECK(za_users_prepare(&users) == ZA_DONE && za_problem_prepare(&p) == ZA_DONE);
    before = live_blocks(), refuse_allocation(0);
    CHECK(za_solve_blocks(&p, &options, &s) == ZA_NO_MEMORY);
    refuse_allocation(-1);
    CHECK(za_solve_blocks(&p, &options, &s) == ZA_DONE && live_blocks() == before);
    for (j = 0; !s.is_counted && j < USERS; j++) x[j] /= block;
    for (k = 0; !s.is_counted && k < ZONES; k++) a[k] /= block;
    prove(&p, &s, block);
    CHECK(za_audit_blocks(&p, block, NULL, &s) == ZA_DONE && s.abs_gap == 0);
    za_users_free(&users);
}

void check_blocks(void) {
    check_network(1, 1), check_network(0.5, 3), check_network(1, 1e6), check_network(1.0 / (1 << 20), 9);
}
