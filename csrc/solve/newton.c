#include "solve/newton.h"

#include "certificate/repair.h"
#include "screening/unsorted.h"
#include "screening/windows.h"
#include "solve/clearing.h"
#include "solve/prepare.h"
#include "tree/level.h"

#define SUBSAMPLE_USERS 20000 /* from here on, a subsample finds the start */
#define ROUGH_STEPS 30

static int is_worth_subsampling(const za_users *users) {
    int64_t k, seen = 0;
    if (users->rows < SUBSAMPLE_USERS) return 0;
    for (k = 0; k < users->zones; k++) seen += za_subsample_rows(za_zone_rows(users, k));
    return seen <= users->rows / 6;
}

/* The price to within `accuracy` of the room. It also leaves a start for every zone's prices. */
static double rough_price(za_level *level, double guess, double accuracy) {
    const za_problem *p = level->problem;
    za_clearing c;
    int steps;
    za_clearing_start(&c, p->limit, p->bottom, guess, level->subsample ? 0.5 : guess > 0 ? 1.0 / 64 : 1);
    c.tolerance = za_max(accuracy * (p->limit - p->bottom), c.tolerance), c.search.resolution = accuracy;
    for (steps = 0; steps < ROUGH_STEPS && c.question == ZA_ASK_DEMAND; steps++) {
        za_demand total = za_level_demand(level, c.price);
        if (fabs(total.amount - c.limit) <= c.tolerance) break;
        za_clearing_tell(&c, total);
    }
    return c.price < ZA_INF ? c.price : guess;
}

/* A cold start comes from a few users of each zone. Solves on tangents then each square the error
 * of all prices at once, for about one pass each, where nested searches would take several. */
static double starting_price(za_level *level, double guess) {
    static const double widths[] = {0.1, 0.01, 2e-4};
    const za_users *users = level->problem->users;
    int i;
    if (!(guess >= 0)) {
        za_view view = za_view_of(level, NULL);
        int jumps = za_any_fee_jumps(users); /* then there is no slope at 0 to give a scale */
        level->subsample = is_worth_subsampling(users);
        guess = level->subsample
                    ? rough_price(level, jumps ? za_typical_price(&view, 0) : 0, jumps ? 1e-2 : 1e-3)
                    : 0;
        level->subsample = 0;
    }
    if (!level->windows) return guess;
    for (i = 0; i < za_rough_solves(users); i++) {
        za_windows_narrow(level->windows, users->zones, widths[i]);
        guess = rough_price(level, guess, za_any_fee_jumps(users) ? 1e-4 : 1e-3 * widths[i] * widths[i]);
    }
    za_windows_narrow(level->windows, users->zones, 0);
    return guess;
}

static za_code iterate(za_level *level, double guess, za_solution *out) {
    const za_problem *p = level->problem;
    za_code code = ZA_DONE;
    za_clearing c;
    guess = starting_price(level, guess);
    za_clearing_start(&c, p->limit, p->bottom, guess, guess > 0 ? za_first_step(level->windows) : 1);
    if (za_no_room(p->limit, p->bottom) && za_level_is_insatiable(level)) za_clearing_cut_short(&c);
    while (c.question == ZA_ASK_DEMAND) {
        double price = c.price;
        za_demand total = za_level_demand(level, price);
        if (za_needs_confirming(price, total.amount - c.limit, total.slope, c.tolerance))
            total.slope = za_level_confirmed_slope(level, total.slope);
        za_clearing_tell(&c, total);
        if (level->parallel.aborted) return ZA_ABORTED;
        if (za_is_told_to_stop(level, ++out->iterations, price) && c.question == ZA_ASK_DEMAND) {
            za_clearing_cut_short(&c);
            code = ZA_STOPPED;
        }
    }
    za_level_fix(level, c.low_price, c.price);
    /* Asked again, a zone may place a jump some ulps higher. */
    if (c.question == ZA_ASK_TIE && za_level_tie(level, c.tie).amount > c.limit + c.tolerance)
        za_level_fix(level, c.low_price, c.price * (1 + 8 * ZA_EPS));
    if (level->parallel.aborted) return ZA_ABORTED;
    while (c.question == ZA_ASK_TIE) za_clearing_tell(&c, za_level_tie(level, c.tie));
    za_serve_level(level, c.tie, out);
    if (c.price == ZA_INF && c.low_price < ZA_INF) za_certify_at(level, c.low_price, out);
    return code;
}

static za_code solve_and_certify(za_level *level, double guess, za_solution *out) {
    za_code code = level->tree ? za_tree_newton(level, out) : iterate(level, guess, out);
    if (code != ZA_DONE && code != ZA_STOPPED) return code;
    za_repair(level, level->problem->limit, out);
    za_finish_certificate(level->problem->capacity, out);
    return level->parallel.aborted ? ZA_ABORTED : code;
}

za_code za_newton(const za_problem *p, const za_start *start, const za_control *control, za_solution *out) {
    za_level level;
    za_code code = za_level_init(&level, p, control);
    double guess = start ? start->price : NAN;
    int solved = 0;
    out->iterations = 0;
    level.guesses = start ? start->zone_price : NULL;
    if (code == ZA_DONE && za_can_screen(p)) {
        code = za_screening_solve(&level, start, out, &solved);
        guess = out->price;
        if (solved) za_is_told_to_stop(&level, out->iterations, guess); /* progress is still due */
    }
    if (code == ZA_DONE && !solved && za_is_unsorted(p->users)) code = ZA_NEEDS_SORTING, out->price = guess;
    if (code == ZA_DONE && !solved) code = za_level_remember(&level);
    if (code == ZA_DONE && !solved) code = za_windows_new(p, &level.windows);
    if (code == ZA_DONE && !solved) code = solve_and_certify(&level, guess, out);
    za_level_free(&level);
    return code;
}

za_code za_spare_capacity(const za_problem *problem, const za_control *control, double *capacity) {
    za_problem ample = *problem;
    za_level level;
    za_code code;
    ample.capacity = ZA_AMPLE, za_problem_prepare(&ample);
    code = za_level_init(&level, &ample, control);
    if (code == ZA_DONE) code = za_level_remember(&level);
    if (code == ZA_DONE) *capacity = za_spare(za_level_demand(&level, 0).amount);
    if (za_level_has_failed(&level)) code = ZA_NO_MEMORY;
    za_level_free(&level);
    return code;
}
