#include "certificate/losses.h"

/* y - price - rate, exactly where they nearly cancel. */
static double margin_over(double y, double price, double rate) {
    double paid = price + rate;
    return (y - paid) - za_sum_error(price, rate, paid);
}

/* The last 32 ulps of the margin count in the zone's favour. That is twice the rounding which a solver may
 * leave in a price, and at a high price, or times a vast capacity, it would be the whole gap. */
double za_zone_loss(const za_problem *p, int64_t k, double a, double y, double price) {
    double lower = ZA_AT(p->lower, k), tolerance = 32 * ZA_EPS * (y + price), loss = 0;
    double upper = za_max(za_min(za_zone_upper(p, k), p->limit), a);
    za_steps steps;
    int64_t i;
    if (price == ZA_INF) return za_unused_worth(price, a, za_zone_bottom(p, k));
    if (y == ZA_INF) return za_unused_worth(y, upper, a);
    if (za_cost_form(p, k) == ZA_STRICTLY_CONVEX) {
        double margin = y - price - tolerance, best = za_supply(p, k, margin, a, upper);
        if (best == a) margin += 2 * tolerance, best = za_supply(p, k, margin, za_min(lower, a), a);
        if (best == a) return 0;
        loss = margin * (best - a) - (za_cost_value(p, k, best) - za_cost_value(p, k, a));
        return za_max(0, za_min(fabs((margin - za_cost_slope(p, k, a)) * (best - a)), loss));
    }
    steps = za_cost_steps(p, k, lower, upper);
    for (i = 0; i < steps.count; i++) {
        double from = za_step_start(&steps, i), to = za_step_start(&steps, i + 1);
        double gain = margin_over(y, price, steps.rates[i]), held = za_clip(a, from, to);
        if (fabs(gain) > tolerance) loss += gain > 0 ? gain * (to - held) : -gain * (held - from);
    }
    return loss;
}

/* Row j's totals when it gets x at the price y. Its relative gap is added to `gap`. */
static za_totals row_totals(const za_group *g, int64_t j, double x, double y, double cap, double turnover,
                            double *gap) {
    double count = ZA_AT(g->count, j), paid = za_fee_value(g, j, x),
           best = za_fee_response(g, j, y, cap).amount;
    za_totals t = {count * x, za_times(count, paid), fabs(za_times(count, paid)), 0, 0};
    if (x != best) {
        double slope = za_fee_slope(g, j, x), loss = y * (x - best) - (paid - za_fee_value(g, j, best));
        /* The tangent bounds the loss too, without the noise of two large fees. */
        t.abs_gap = za_times(count, za_max(0, za_min(fabs((y - slope) * (x - best)), loss)));
        turnover += za_times(count, za_times(fabs(slope), x) + za_times(y, best));
        if (t.abs_gap > ZA_LEAST) *gap += t.abs_gap / turnover;
    }
    return t;
}

za_totals za_audit_users(const za_view *view, int64_t k, double y, const double *allocation, double turnover,
                         double *gap) {
    za_totals_sum total = {{0, 0}, {0, 0}, 0, 0};
    double mu = view->airtime_price ? view->airtime_price[k] : 0;
    za_sum airtime = {0, 0};
    za_totals totals;
    int64_t i, j;
    *gap = 0;
    for (i = 0; i < view->users->groups; i++) {
        const za_group *g = &view->users->group[i];
        for (j = g->start[k]; j < g->start[k + 1]; j++) {
            double x = allocation[za_place(g, j)], takes = za_airtime_of(g, j);
            za_add_totals(&total, row_totals(g, j, x, y + za_times(mu, takes), view->cap, turnover, gap));
            za_add(&airtime, za_times(ZA_AT(g->count, j) * takes, x));
        }
    }
    totals = za_summed_totals(total), totals.airtime = za_total(airtime);
    return totals;
}
