#include "certificate/repair.h"
#include "demand/prepare.h"
#include "demand/unsorted.h"
#include "demand/windows.h"
#include "flat/clearing.h"
#include "flat/flat.h"
#include "flat/responses.h"
#include "flat/two_passes.h"

#define SUBSAMPLE_USERS 20000 /* from here on, a subsample finds the start */
#define ROUGH_STEPS 30

static int is_worth_subsampling(const za_users *users) {
    int64_t k, seen = 0;
    if (users->rows < SUBSAMPLE_USERS) return 0;
    for (k = 0; k < users->zones; k++) seen += za_subsample_rows(za_zone_rows(users, k));
    return seen <= users->rows / 6;
}

/* The price to within `accuracy` of the room. It also leaves a start for every zone's prices. */
static double rough_price(za_responses *all, double guess, double accuracy) {
    const za_problem *p = all->work.problem;
    za_clearing c;
    int steps;
    za_clearing_start(&c, p->limit, p->bottom, guess, all->work.subsample ? 0.5 : guess > 0 ? 1.0 / 64 : 1);
    c.tolerance = za_max(accuracy * (p->limit - p->bottom), c.tolerance), c.search.resolution = accuracy;
    for (steps = 0; steps < ROUGH_STEPS && c.question == ZA_ASK_DEMAND; steps++) {
        za_demand total = za_flat_demand(all, c.price);
        if (fabs(total.amount - c.limit) <= c.tolerance) break;
        za_clearing_tell(&c, total);
    }
    return c.price < ZA_INF ? c.price : guess;
}

/* A cold start comes from a few users of each zone. Solves on tangents then each square the error
 * of all prices at once, for about one pass each, where nested searches would take several.
 *
 * No stage is solved more finely than its model is true. A subsample is off by a percent or more, and a
 * tangent by the square of its width, so a thousandth of the room, or of that square, is ample. A demand that
 * jumps may not meet the capacity that closely, and gets 1e-2 on a subsample and 1e-4 on its smoothed jumps.
 */
static double starting_price(za_responses *all, double guess) {
    static const double widths[] = {0.1, 0.01, 2e-4};
    const za_users *users = all->work.problem->users;
    int i;
    if (!(guess >= 0)) {
        za_view view = za_view_of(&all->work);
        int jumps = za_any_fee_jumps(users); /* then there is no slope at 0 to give a scale */
        all->work.subsample = is_worth_subsampling(users);
        guess = all->work.subsample
                    ? rough_price(all, jumps ? za_typical_price(&view, 0) : 0, jumps ? 1e-2 : 1e-3)
                    : 0;
        all->work.subsample = 0;
    }
    if (!all->work.windows) return guess;
    for (i = 0; i < za_rough_solves(users); i++) {
        za_windows_narrow(all->work.windows, users->zones, widths[i]);
        guess = rough_price(all, guess, za_any_fee_jumps(users) ? 1e-4 : 1e-3 * widths[i] * widths[i]);
    }
    za_windows_narrow(all->work.windows, users->zones, 0);
    return guess;
}

static za_code iterate(za_responses *all, double guess, za_solution *out) {
    const za_problem *p = all->work.problem;
    za_code code = ZA_DONE;
    za_clearing c;
    guess = starting_price(all, guess);
    za_clearing_start(&c, p->limit, p->bottom, guess, guess > 0 ? za_first_step(all->work.windows) : 1);
    if (za_no_room(p->limit, p->bottom) && za_is_insatiable(p)) za_clearing_cut_short(&c);
    while (c.question == ZA_ASK_DEMAND) {
        double price = c.price;
        za_demand total = za_flat_demand(all, price);
        if (za_ends_on_slope(price, za_smooth(total.amount - c.limit, total.slope), c.tolerance))
            total.slope = za_confirmed_slope(price, total.slope, c.tolerance, za_flat_rise, all);
        za_clearing_tell(&c, total);
        if (all->work.parallel.aborted) return ZA_ABORTED;
        if (za_is_told_to_stop(all->work.parallel.control, ++out->iterations, price) &&
            c.question == ZA_ASK_DEMAND) {
            za_clearing_cut_short(&c);
            code = ZA_STOPPED;
        }
    }
    za_flat_fix(all, c.low_price, c.price);
    /* Asked again, a zone may place a jump some ulps higher. */
    if (c.question == ZA_ASK_TIE && za_flat_tie(all, c.tie).amount > c.limit + c.tolerance)
        za_flat_fix(all, c.low_price, c.price * (1 + ZA_JUMP_NOISE));
    if (all->work.parallel.aborted) return ZA_ABORTED;
    while (c.question == ZA_ASK_TIE) za_clearing_tell(&c, za_flat_tie(all, c.tie));
    za_flat_serve(all, c.tie, out);
    /* A stopped search may have tried no price that was high enough. The highest then gives the bound. */
    if (c.price == ZA_INF && c.low_price < ZA_INF) za_flat_reprice(all, c.low_price, out);
    return code;
}

za_code za_solve_flat(const za_problem *p, const za_options *options, za_solution *out) {
    za_responses all;
    za_code code;
    out->iterations = out->window_answers = 0, out->price = options->start ? options->start->price : NAN;
    if (za_can_screen(p)) {
        int is_solved;
        code = za_solve_in_two_passes(p, options, out, &is_solved);
        if (is_solved)
            za_is_told_to_stop(options->control, out->iterations, out->price); /* reports progress */
        if (is_solved || code != ZA_DONE) return code;
    }
    if (za_is_unsorted(p->users)) return ZA_NEEDS_SORTING;
    code = za_responses_init(&all, p, options->control);
    all.guesses = options->start ? options->start->zone_price : NULL;
    if (code == ZA_DONE) code = za_windows_new(p, &all.work.windows);
    if (code == ZA_DONE) code = za_finish(&all.work, iterate(&all, out->price, out), out);
    za_responses_free(&all);
    return code;
}
