#include "solve/upper_level.h"

#include <stdlib.h>

#include "screening/windows.h"
#include "solve/search.h"
#include "tree/level.h"
#include "tree/tree.h"

za_code za_level_init(za_level *level, const za_problem *problem, const za_control *control) {
    memset(level, 0, sizeof *level);
    level->problem = problem, level->parallel.control = control, level->price = NAN;
    level->batch = (za_batch *)malloc((size_t)(problem->users->batches + 1) * sizeof(za_batch));
    if (problem->users->airtime_floor) {
        level->airtime_price = (double *)calloc((size_t)problem->users->zones + 1, sizeof(double));
        level->trend =
            (za_airtime_trend *)calloc((size_t)problem->users->zones + 1, sizeof(za_airtime_trend));
        if (!level->airtime_price || !level->trend) return ZA_NO_MEMORY;
    }
    return level->batch ? ZA_DONE : ZA_NO_MEMORY;
}

za_code za_level_remember(za_level *level) {
    size_t zones = (size_t)level->problem->users->zones + 1;
    if (level->problem->forest) return za_tree_init(level);
    level->zone = (za_zone_response *)calloc(zones, sizeof(za_zone_response));
    level->ceiling = (double *)malloc(zones * sizeof(double));
    return level->zone && level->ceiling ? ZA_DONE : ZA_NO_MEMORY;
}

void za_level_free(za_level *level) {
    free(level->batch), free(level->zone), free(level->ceiling), free(level->airtime_price);
    za_tree_free(level->tree), za_windows_free(level->windows), free(level->trend);
    memset(level, 0, sizeof *level);
}

int za_level_has_failed(const za_level *level) { return level->tree && level->tree->vertices.failed; }

int za_is_told_to_stop(const za_level *level, int64_t iterations, double price) {
    const za_control *control = level->parallel.control;
    return control && control->step && control->step(control->context, iterations, price);
}

typedef struct {
    za_level *level;
    za_visit visit;
    void *context;
} sweep;

static void visit_batch(const sweep *t, int64_t b, za_parallel *parallel) {
    za_level *level = t->level;
    const za_users *users = level->problem->users;
    za_view view = za_view_of(level, parallel);
    za_batch sums;
    int64_t k;
    memset(&sums, 0, sizeof sums);
    sums.demand = za_no_demand();
    for (k = users->batch[b]; k < users->batch[b + 1]; k++) t->visit(level, &view, k, &sums, t->context);
    level->batch[b] = sums;
}

static int is_large(const za_users *users, int64_t b) {
    return za_zone_rows(users, users->batch[b]) >= ZA_PARALLEL_ROWS;
}

static void visit_small_batch(void *context, int64_t b) {
    const sweep *t = (const sweep *)context;
    if (!is_large(t->level->problem->users, b)) visit_batch(t, b, NULL);
}

void za_level_visit(za_level *level, za_visit visit, void *context) {
    const za_users *users = level->problem->users;
    sweep t = {level, visit, context};
    int64_t b, rows = users->rows;
    for (b = 0; b < users->batches; b++) {
        if (!is_large(users, b)) continue;
        visit_batch(&t, b, &level->parallel); /* the threads share its users instead */
        rows -= za_zone_rows(users, users->batch[b]);
    }
    za_parallel_for(&level->parallel, visit_small_batch, &t, users->batches,
                    level->subsample ? rows / 16 : rows);
    if (level->parallel.aborted) memset(level->batch, 0, (size_t)users->batches * sizeof(za_batch));
}

/* The zone's last price, moved along with the price of capacity. */
static double guess_for(const za_level *level, int64_t k, double price) {
    const za_zone_response *last = &level->zone[k];
    if (level->price >= 0) return last->price + last->drift * (price - level->price);
    return level->guesses ? level->guesses[k] : NAN;
}

static void ask(za_level *level, const za_view *view, int64_t k, za_batch *sums, void *context) {
    double price = *(const double *)context;
    level->zone[k] = za_solve_zone(level->problem, view, k, price, guess_for(level, k, price), 0);
    za_add_demand(&sums->demand, level->zone[k].share);
}

za_demand za_level_demand(za_level *level, double price) {
    za_demand_sum total = za_no_demand();
    int64_t b;
    if (level->tree) return za_tree_level_demand(level, price);
    za_level_visit(level, ask, &price);
    level->price = price;
    for (b = 0; b < level->problem->users->batches; b++)
        za_add_demand(&total, za_total_demand(level->batch[b].demand));
    return za_total_demand(total);
}

double za_level_confirmed_slope(za_level *level, double slope) {
    const za_problem *p = level->problem;
    za_view view = za_view_of(level, &level->parallel);
    double tolerance = za_tolerance(ZA_TOTAL_ACCURACY, p->limit, p->bottom);
    double lower = za_price_to_confirm(level->price, slope, tolerance);
    double missing = za_confirming_rise(level->price, slope, tolerance);
    int64_t k;
    if (level->tree) {
        missing += level->tree->flow[p->users->zones].share;
        return za_level_demand(level, lower).amount < missing ? 0 : slope;
    }
    for (k = 0; k < p->users->zones && missing > 0; k++)
        if (level->zone[k].share.slope > 0)
            missing -= za_solve_zone(p, &view, k, lower, guess_for(level, k, lower), 0).share.amount -
                       level->zone[k].share.amount;
    return missing > 0 ? 0 : slope;
}

static za_zone_response priced_response(const za_level *level, const za_view *view, int64_t k, double price) {
    double guess = guess_for(level, k, price);
    if (price == level->price && level->zone[k].price >= 0) return level->zone[k];
    if (!(guess >= 0) && level->guesses) guess = level->guesses[k];
    return za_solve_zone(level->problem, view, k, price, guess, 1);
}

static void fix(za_level *level, const za_view *view, int64_t k, za_batch *sums, void *context) {
    const double *prices = (const double *)context;
    za_zone_response response = priced_response(level, view, k, prices[1]);
    (void)sums;
    level->ceiling[k] = response.share.amount;
    if (prices[0] < prices[1]) {
        za_zone_response at_low = priced_response(level, view, k, prices[0]);
        level->ceiling[k] = za_max(at_low.share.amount, response.share.amount);
        /* A zone that a bound holds answers both alike, but for rounding in either direction. */
        if (at_low.most > response.most && at_low.low_price <= response.price)
            response.low_price = at_low.low_price, response.most = at_low.most;
    }
    level->zone[k] = response;
}

void za_level_fix(za_level *level, double low_price, double price) {
    double prices[2] = {low_price, price};
    if (level->tree) za_tree_level_fix(level, low_price, price);
    else za_level_visit(level, fix, prices);
    level->price = price;
}

double za_level_share(const za_level *level, int64_t k, za_tie tie) {
    const za_zone_response *response = &level->zone[k];
    double share = za_clip(za_mix(response->least, response->most, tie.tie_fraction), response->share.amount,
                           level->ceiling[k]);
    return za_min(za_mix(share, level->ceiling[k], tie.unused_fraction), level->ceiling[k]);
}

za_demand za_level_tie(za_level *level, za_tie tie) {
    za_demand_sum total = za_no_demand();
    int64_t k;
    if (level->tree) return za_tree_level_tie(level, tie);
    for (k = 0; k < level->problem->users->zones; k++) {
        const za_zone_response *response = &level->zone[k];
        double wanted = za_mix(response->least, response->most, tie.tie_fraction);
        za_add(&total.amount, za_level_share(level, k, tie));
        if (wanted >= response->share.amount && wanted < level->ceiling[k])
            total.slope += response->most - response->least;
    }
    return za_total_demand(total);
}

/* Whether any more for zone k's users would raise the total above the least. */
static int would_add_to_total(const za_problem *p, int64_t k) {
    for (;; k = p->forest->parent[k]) {
        if (!za_no_room(za_zone_bottom(p, k), p->need[k]) || za_no_room(za_zone_top(p, k), p->need[k]))
            return 0;
        if (za_is_top(p, k)) return 1;
    }
}

int za_level_is_insatiable(const za_level *level) {
    const za_problem *p = level->problem;
    int64_t k;
    for (k = 0; k < p->users->zones; k++)
        if (za_zone_is_insatiable(p->users, k, 0) && would_add_to_total(p, k)) return 1;
    return 0;
}
