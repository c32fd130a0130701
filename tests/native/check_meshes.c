/* Two lines of 9 and 6, each with its own user, and a third user bonded to both. All get 5, and the solve and
 * its audit survive any refused allocation. */
#include <stdio.h>

#include "base/grouping.h"
#include "demand/prepare.h"
#include "families/costs.h"
#include "harness.h"
#include "mesh/mesh.h"

static const double zeros[] = LANES(0), halves[] = LANES(0.5), ones[] = LANES(1), twenties[] = LANES(20);

static za_column all(const double *lanes) { return (za_column){lanes, 0}; }

static const za_core *core;
static double matrix[4];

static void factor(void *unused, const za_core *given, int is_careful) {
    (void)unused, (void)is_careful, core = given;
    CHECK(core->limits == 2);
    za_core_matrix(core, matrix);
}

/* Cramer's rule. */
static void solve(void *unused, double accuracy) {
    const double first = core->vector[0], second = core->vector[1];
    const double determinant = matrix[0] * matrix[3] - matrix[1] * matrix[1];
    (void)unused, (void)accuracy;
    core->vector[0] = (matrix[3] * first - matrix[1] * second) / determinant;
    core->vector[1] = (matrix[0] * second - matrix[1] * first) / determinant;
}

static void check_bonded_lines(int is_shared) {
    /* The side limits are the bonded route and the two lines, and the suppliers are that route's paths. */
    int64_t start[] = {0, 1, 2, 3}, path_start[] = {0, 2, 4}, children[6];
    int32_t parent[] = {3, 3, 3}, own[] = {0, 1, 2}, loaded[] = {1, 2, 0}, on_paths[] = {0, 1, 0, 2};
    uint32_t child[3], order[] = {3, 0, 1, 2};
    double by_one[] = {1, 1, 1}, by_paths[] = {-1, 1, -1, 1}, size[] = {0, 9, 6}, none[3] = {0};
    double need[3], x[3], a[3], y[3], flow[2], price[3], served[3];
    za_forest forest = {parent, children, child, order};
    za_group g = {.family = ZA_FEE_quadratic, .start = start, .rows = 3};
    za_users users = {.zones = 3, .groups = 1, .group = &g};
    za_problem p = {.users = &users, .forest = &forest, .need = need, .capacity = 100}, paths;
    za_side side = {.limits = 3, .local = 1, .size = size, .minimum = zeros, .suppliers = 2, .costs = &paths};
    za_solution s = {.allocation = x, .share = a, .zone_price = y},
                tree = {.allocation = x, .share = a, .zone_price = none};
    za_classes classes = {.users = &users,
                          .count = 3,
                          .zone = own,
                          .airtime = zeros,
                          .price = y,
                          .most = twenties,
                          .served = served};
    long before = live_blocks(), after = 0;
    za_code code;
    int j;
    sprintf(context, "bonded lines");
    za_sort_by_zone(parent, 3, 4, children, child);
    g.p[0] = g.upper = p.upper = all(twenties), g.p[1] = all(halves), g.p[2] = g.count = all(ones);
    g.lower = p.lower = p.p[0] = p.p[1] = p.family = all(zeros);
    paths = p, paths.need = none, paths.zone_cap = ZA_INF, p.side = &side;
    side.of_zones = (za_sparse){start, loaded, by_one},
    side.of_suppliers = (za_sparse){path_start, on_paths, by_paths};
    side.nests = is_shared, side.shared = 2 * is_shared;
    side.core = (za_core_solver){NULL, factor, solve}, side.amount = flow, side.price = price;
    do {
        refuse_allocation(after++);
        code = za_users_prepare(&users);
        if (code == ZA_DONE) CHECK(za_problem_prepare(&p) == ZA_DONE), code = za_solve_mesh(&p, 1, NULL, &s);
        if (code == ZA_DONE) code = za_audit_classes(&p, &classes, NULL, &tree);
        za_users_free(&users);
        CHECK(code == (was_refused() ? ZA_NO_MEMORY : ZA_DONE) && live_blocks() == before);
    } while (was_refused());
    refuse_allocation(-1);
    for (j = 0; j < 3; j++) CHECK(fabs(served[j] - 5) <= 1e-13 && fabs(price[j] - 30) <= 1e-12);
    CHECK(fabs(flow[0] - 4) <= 1e-13 && fabs(flow[1] - 1) <= 1e-13 && tree.abs_gap <= 1e-12);
}

/* The core is either the two lines, or else the two paths. */
void check_meshes(void) { check_bonded_lines(0), check_bonded_lines(1); }
