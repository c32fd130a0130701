#include "flat/responses.h"

#include <stdlib.h>

#include "certificate/certificate.h"
#include "flat/flat.h"

za_code za_responses_init(za_responses *all, const za_problem *problem, const za_control *control) {
    size_t places = (size_t)problem->users->zones + 1;
    za_workspace_init(&all->work, problem, control);
    all->zone = (za_zone_response *)calloc(places, sizeof(za_zone_response));
    all->ceiling = (double *)malloc(places * sizeof(double));
    all->batch = (za_demand_sum *)calloc((size_t)problem->users->batches + 1, sizeof(za_demand_sum));
    all->guesses = NULL, all->price = NAN;
    all->work.is_out_of_memory |= !all->zone || !all->ceiling || !all->batch;
    return za_failure(&all->work);
}

void za_responses_free(za_responses *all) {
    free(all->zone), free(all->ceiling), free(all->batch), za_workspace_free(&all->work);
}

/* The zone's last price, moved along with the price of capacity. */
static double guess_for(const za_responses *all, int64_t k, double price) {
    const za_zone_response *last = &all->zone[k];
    if (all->price >= 0) return last->users.price + last->drift * (price - all->price);
    return all->guesses ? all->guesses[k] : NAN;
}

typedef struct {
    za_responses *all;
    double low_price, price;
} question;

static void ask_batch(void *context, const za_view *view, int64_t b) {
    const question *q = (const question *)context;
    za_responses *all = q->all;
    za_demand_sum sum = za_no_demand();
    int64_t k;
    for (k = view->users->batch[b]; k < view->users->batch[b + 1]; k++) {
        all->zone[k] = za_solve_zone(all->work.problem, view, k, q->price, guess_for(all, k, q->price), 0);
        za_add_demand(&sum, all->zone[k].share);
    }
    all->batch[b] = sum;
}

za_demand za_flat_demand(void *solver, double price) {
    za_responses *all = (za_responses *)solver;
    question q = {all, price, price};
    za_demand_sum total = za_no_demand();
    int64_t b;
    za_each_batch(&all->work, ask_batch, &q);
    all->price = price;
    if (za_failure(&all->work)) return za_inelastic(0);
    for (b = 0; b < all->work.problem->users->batches; b++)
        za_add_demand(&total, za_total_demand(all->batch[b]));
    return za_total_demand(total);
}

double za_flat_rise(void *solver, double lower_price, double enough) {
    za_responses *all = (za_responses *)solver;
    const za_problem *p = all->work.problem;
    za_view view = za_view_of(&all->work);
    double rise = 0;
    int64_t k;
    for (k = 0; k < p->users->zones && rise < enough; k++)
        if (all->zone[k].share.slope > 0)
            rise += za_solve_zone(p, &view, k, lower_price, guess_for(all, k, lower_price), 0).share.amount -
                    all->zone[k].share.amount;
    return rise;
}

static za_zone_response priced_response(const za_responses *all, const za_view *view, int64_t k,
                                        double price) {
    double guess = guess_for(all, k, price);
    if (price == all->price && all->zone[k].users.price >= 0) return all->zone[k];
    if (!(guess >= 0) && all->guesses) guess = all->guesses[k];
    return za_solve_zone(all->work.problem, view, k, price, guess, 1);
}

static void fix_zone(void *context, const za_view *view, int64_t k) {
    const question *q = (const question *)context;
    za_zone_response response = priced_response(q->all, view, k, q->price);
    q->all->ceiling[k] = response.share.amount;
    if (q->low_price < q->price) {
        za_zone_response at_low = priced_response(q->all, view, k, q->low_price);
        q->all->ceiling[k] = za_max(at_low.share.amount, response.share.amount);
        /* A zone at a bound gives the same answer to both prices, up to rounding in either direction. That is
         * no tie, so the bracket widens only if the lower price really wants more. */
        if (at_low.users.most > response.users.most && at_low.users.low_price <= response.users.price)
            response.users.low_price = at_low.users.low_price, response.users.most = at_low.users.most;
    }
    q->all->zone[k] = response;
}

void za_flat_fix(void *solver, double low_price, double price) {
    question q = {(za_responses *)solver, low_price, price};
    za_each_zone(&q.all->work, fix_zone, &q);
    q.all->price = price;
}

static double wanted_in(const za_zone_response *response, za_tie tie) {
    return za_mix(response->users.least, response->users.most, tie.tie_fraction);
}

static double share_in(const za_responses *all, int64_t k, za_tie tie) {
    double share = za_clip(wanted_in(&all->zone[k], tie), all->zone[k].share.amount, all->ceiling[k]);
    return za_min(za_mix(share, all->ceiling[k], tie.unused_fraction), all->ceiling[k]);
}

za_demand za_flat_tie(void *solver, za_tie tie) {
    const za_responses *all = (const za_responses *)solver;
    za_demand_sum total = za_no_demand();
    int64_t k;
    for (k = 0; k < all->work.problem->users->zones; k++) {
        const za_zone_response *response = &all->zone[k];
        double wanted = wanted_in(response, tie);
        za_add(&total.amount, share_in(all, k, tie));
        if (wanted >= response->share.amount && wanted < all->ceiling[k])
            total.slope += response->users.most - response->users.least;
    }
    return za_total_demand(total);
}

typedef struct {
    const za_responses *all;
    za_tie tie;
    za_solution *out;
} service;

static za_totals serve_zone(void *context, const za_view *view, int64_t k) {
    const service *s = (const service *)context;
    double share = share_in(s->all, k, s->tie);
    za_offer offer = za_offer_for(s->all->zone[k].users, share);
    s->out->share[k] = za_min(share, ZA_AT(s->all->work.problem->upper, k));
    s->out->zone_price[k] = offer.price;
    return za_zone_serve(view, k, &offer, s->out->allocation);
}

void za_flat_serve(void *solver, za_tie tie, za_solution *out) {
    za_responses *all = (za_responses *)solver;
    service s = {all, tie, out};
    out->price = all->price;
    za_certify(&all->work, serve_zone, &s, out);
}

void za_flat_reprice(void *solver, double price, za_solution *out) {
    za_responses *all = (za_responses *)solver;
    int64_t k;
    za_flat_fix(all, price, price);
    out->price = price;
    for (k = 0; k < all->work.problem->users->zones; k++) out->zone_price[k] = all->zone[k].users.price;
    za_audit(&all->work, NULL, out);
}

static void close_responses(void *solver) { za_responses_free((za_responses *)solver), free(solver); }

za_responder za_flat_responder(const za_problem *problem, const za_control *control) {
    static const za_answers answers = {za_flat_demand, za_flat_rise,    za_flat_fix,    za_flat_tie,
                                       za_flat_serve,  za_flat_reprice, close_responses};
    za_responses *all = (za_responses *)malloc(sizeof(za_responses));
    za_responder responder = {&answers, NULL, NULL};
    if (all && za_responses_init(all, problem, control) == ZA_DONE)
        responder.solver = all, responder.work = &all->work;
    else if (all) close_responses(all);
    return responder;
}
