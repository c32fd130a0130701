#include "newton.h"

#include "certificate.h"
#include "clearing.h"
#include "loose.h"

#define THIN_USERS 20000 /* from here on, a thin view finds the start */
#define THIN_STEPS 30

static int is_told_to_stop(const za_market *m, int64_t iterations, double price) {
    const za_control *control = m->team.control;
    return control && control->step && control->step(control->context, iterations, price);
}

static int is_worth_thinning(const za_network *network) {
    int64_t k, seen = 0;
    if (network->users < THIN_USERS) return 0;
    for (k = 0; k < network->zones; k++) seen += za_thin_rows(za_zone_rows(network, k));
    return seen <= network->users / 6;
}

/* A rough price from a few users of each zone. It also leaves a start for every zone's price. */
static double thin_price(za_market *m) {
    const za_problem *p = m->problem;
    za_clearing c;
    int steps;
    za_clearing_start(&c, p->limit, p->bottom, 0, 1);
    c.tolerance = za_max(1e-3 * (p->limit - p->bottom), c.tolerance);
    m->thin = 1;
    for (steps = 0; steps < THIN_STEPS && c.question == ZA_ASK_DEMAND; steps++)
        za_clearing_tell(&c, za_market_demand(m, c.price));
    m->thin = 0;
    return c.price;
}

/* No price was high enough, so the bound comes from the highest that was tried. */
static void certify_at_cheaper(za_market *m, double price, za_solution *out) {
    int64_t k;
    za_market_fix(m, price, price);
    out->price = price;
    for (k = 0; k < m->problem->network->zones; k++) out->zone_price[k] = m->answer[k].price;
    za_audit(m, out);
}

static za_status iterate(za_market *m, double guess, za_solution *out) {
    const za_problem *p = m->problem;
    za_status status = ZA_DONE;
    za_clearing c;
    if (!(guess >= 0)) guess = is_worth_thinning(p->network) ? thin_price(m) : 0;
    za_clearing_start(&c, p->limit, p->bottom, guess, guess > 0 ? 1.0 / 64 : 1);
    if (za_no_room(p->limit, p->bottom) && za_market_is_insatiable(m)) za_clearing_cut_short(&c);
    while (c.question == ZA_ASK_DEMAND) {
        double price = c.price;
        za_clearing_tell(&c, za_market_demand(m, price));
        if (m->team.aborted) return ZA_ABORTED;
        if (is_told_to_stop(m, ++out->iterations, price) && c.question == ZA_ASK_DEMAND) {
            za_clearing_cut_short(&c);
            status = ZA_STOPPED;
        }
    }
    za_market_fix(m, c.cheaper, c.price);
    if (m->team.aborted) return ZA_ABORTED;
    while (c.question == ZA_ASK_SPLIT) za_clearing_tell(&c, za_market_split(m, c.split));
    za_serve_market(m, c.split, out);
    if (c.price == ZA_INF && c.cheaper < ZA_INF) certify_at_cheaper(m, c.cheaper, out);
    za_close_books(p->capacity, out);
    return m->team.aborted ? ZA_ABORTED : status;
}

za_status za_newton(const za_problem *p, const za_start *start, const za_control *control,
                    za_solution *out) {
    za_market market;
    za_status status = za_market_open(&market, p, control);
    double guess = start ? start->price : NAN;
    int solved = 0;
    out->iterations = 0;
    market.guesses = start ? start->zone_price : NULL;
    if (status == ZA_DONE && za_can_fold(p)) {
        status = za_fold_solve(&market, start, out, &solved);
        guess = out->price;
        if (solved) is_told_to_stop(&market, out->iterations, guess); /* progress is still due */
    }
    if (status == ZA_DONE && !solved && za_is_loose(p->network))
        status = ZA_UNSORTED, out->price = guess;
    if (status == ZA_DONE && !solved) status = za_market_remember(&market);
    if (status == ZA_DONE && !solved) status = iterate(&market, guess, out);
    za_market_close(&market);
    return status;
}
