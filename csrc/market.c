#include "market.h"

#include <stdlib.h>

#include "costs.h"

za_status za_market_open(za_market *m, const za_problem *problem, const za_control *control) {
    memset(m, 0, sizeof *m);
    m->problem = problem, m->team.control = control, m->price = NAN;
    m->batch = (za_batch *)malloc((size_t)(problem->network->batches + 1) * sizeof(za_batch));
    return m->batch ? ZA_DONE : ZA_NO_MEMORY;
}

za_status za_market_remember(za_market *m) {
    size_t zones = (size_t)m->problem->network->zones + 1;
    m->answer = (za_answer *)calloc(zones, sizeof(za_answer));
    m->ceiling = (double *)malloc(zones * sizeof(double));
    return m->answer && m->ceiling ? ZA_DONE : ZA_NO_MEMORY;
}

void za_market_close(za_market *m) {
    free(m->batch), free(m->answer), free(m->ceiling);
    m->batch = NULL, m->answer = NULL, m->ceiling = NULL;
}

typedef struct {
    za_market *market;
    za_visit visit;
    void *context;
} tour;

static void visit_batch(const tour *t, int64_t b, za_team *team) {
    za_market *m = t->market;
    const za_network *network = m->problem->network;
    za_view view = {network, m->problem->user_cap, team, m->thin};
    za_batch sums;
    int64_t k;
    memset(&sums, 0, sizeof sums);
    sums.demand = za_no_demand();
    for (k = network->batch[b]; k < network->batch[b + 1]; k++)
        t->visit(m, &view, k, &sums, t->context);
    m->batch[b] = sums;
}

static int is_large(const za_network *network, int64_t b) {
    return za_zone_rows(network, network->batch[b]) >= ZA_PARALLEL_ROWS;
}

static void visit_small_batch(void *context, int64_t b) {
    const tour *t = (const tour *)context;
    if (!is_large(t->market->problem->network, b)) visit_batch(t, b, NULL);
}

void za_market_visit(za_market *m, za_visit visit, void *context) {
    const za_network *network = m->problem->network;
    tour t = {m, visit, context};
    int64_t b, rows = network->users;
    for (b = 0; b < network->batches; b++) {
        if (!is_large(network, b)) continue;
        visit_batch(&t, b, &m->team); /* the threads share its users instead */
        rows -= za_zone_rows(network, network->batch[b]);
    }
    za_run(&m->team, visit_small_batch, &t, network->batches, m->thin ? rows / 16 : rows);
    if (m->team.aborted) memset(m->batch, 0, (size_t)network->batches * sizeof(za_batch));
}

/* The zone's last price, moved along with the price of capacity. */
static double guess_for(const za_market *m, int64_t k, double price) {
    const za_answer *last = &m->answer[k];
    if (m->price >= 0) return last->price + last->drift * (price - m->price);
    return m->guesses ? m->guesses[k] : NAN;
}

static void ask(za_market *m, const za_view *view, int64_t k, za_batch *sums, void *context) {
    double price = *(const double *)context;
    m->answer[k] = za_zone_answer(m->problem, view, k, price, guess_for(m, k, price), 0);
    za_add_demand(&sums->demand, m->answer[k].share);
}

za_demand za_market_demand(za_market *m, double price) {
    za_demand_sum total = za_no_demand();
    int64_t b;
    za_market_visit(m, ask, &price);
    m->price = price;
    for (b = 0; b < m->problem->network->batches; b++)
        za_add_demand(&total, za_total_demand(m->batch[b].demand));
    return za_total_demand(total);
}

static za_answer priced_answer(const za_market *m, const za_view *view, int64_t k, double price) {
    double guess = guess_for(m, k, price);
    if (price == m->price && m->answer[k].price >= 0) return m->answer[k];
    if (!(guess >= 0) && m->guesses) guess = m->guesses[k];
    return za_zone_answer(m->problem, view, k, price, guess, 1);
}

static void fix(za_market *m, const za_view *view, int64_t k, za_batch *sums, void *context) {
    const double *prices = (const double *)context;
    za_answer answer = priced_answer(m, view, k, prices[1]);
    (void)sums;
    m->ceiling[k] = answer.share.amount;
    if (prices[0] < prices[1]) {
        za_answer eager = priced_answer(m, view, k, prices[0]);
        m->ceiling[k] = za_max(eager.share.amount, answer.share.amount);
        if (eager.most > answer.most) answer.cheaper = eager.cheaper, answer.most = eager.most;
    }
    m->answer[k] = answer;
}

void za_market_fix(za_market *m, double cheaper, double price) {
    double prices[2] = {cheaper, price};
    za_market_visit(m, fix, prices);
    m->price = price;
}

static double tied_demand(const za_answer *answer, double part) {
    return answer->least + za_times(part, answer->most - answer->least);
}

double za_market_share(const za_market *m, int64_t k, za_split split) {
    const za_answer *answer = &m->answer[k];
    double share = za_clip(tied_demand(answer, split.part), answer->share.amount, m->ceiling[k]);
    return za_min(share + split.spill * (m->ceiling[k] - share), m->ceiling[k]);
}

za_demand za_market_split(const za_market *m, za_split split) {
    za_demand_sum total = za_no_demand();
    int64_t k;
    for (k = 0; k < m->problem->network->zones; k++) {
        const za_answer *answer = &m->answer[k];
        double wanted = tied_demand(answer, split.part);
        za_add(&total.amount, za_market_share(m, k, split));
        if (wanted >= answer->share.amount && wanted < m->ceiling[k])
            total.slope += answer->most - answer->least;
    }
    return za_total_demand(total);
}

int za_market_is_insatiable(const za_market *m) {
    const za_problem *p = m->problem;
    int64_t k;
    for (k = 0; k < p->network->zones; k++) {
        double floor = p->network->floor[k];
        if (za_no_room(za_zone_bottom(p, k), floor) && !za_no_room(za_zone_top(p, k), floor) &&
            za_zone_is_insatiable(p->network, k))
            return 1;
    }
    return 0;
}
