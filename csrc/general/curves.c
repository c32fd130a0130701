#include "general/curves.h"

#include "families/costs.h"

/* `to` is the amount at the slope `aim`, with what it gains per unit that this falls. */
static double bend_of(double amount, double slope, za_demand to, double aim) {
    double chord = (slope - aim) / (to.amount - amount);
    if (fabs(to.amount - amount) >= ZA_SHORT_CHORD * fabs(amount) && fabs(slope - aim) > ZA_TIE * fabs(aim) &&
        chord >= 0)
        return chord;
    return to.slope > 0 ? 1 / to.slope : ZA_INF;
}

static double within_reach(double aim, double slope) {
    return slope > 0 && slope < ZA_INF ? za_clip(aim, slope * (1.0 / ZA_REACH), slope * ZA_REACH)
                                       : za_max(aim, DBL_MIN);
}

static double bend_of_user(const za_group *g, int64_t j, double amount, double aim, double *slope) {
    const double count = ZA_AT(g->count, j), x = ZA_AT(g->lower, j) + amount / count;
    const za_rows r = za_row(g, j, ZA_INF);
    za_response to;
    *slope = v_fee_slope(g->family, &r, x);
    aim = within_reach(aim, *slope), to = v_fee_response(g->family, &r, za_fee_argument(g->family, aim));
    if (*slope == ZA_INF) *slope = 2 * aim; /* any line will do that leads to the amount asked for */
    to.slope /= za_fee_shape(g->family) == ZA_HYPERBOLA ? aim * aim : aim;
    return bend_of(x, *slope, za_smooth(to.amount, to.slope), aim) / count;
}

/* A quadratic cost is its own line. The others' slopes are positive. */
static double bend_of_share(const za_problem *p, int64_t k, double amount, double aim, double *slope) {
    const double a = za_min(za_zone_bottom(p, k) + amount, za_zone_upper(p, k)),
                 marginal = za_cost_slope(p, k, a);
    za_demand to;
    *slope = -marginal;
    if (ZA_AT(p->family, k) == ZA_COST_quadratic) return 2 * ZA_AT(p->p[1], k);
    /* A link beside a free path is to carry nothing, which chords of a limited reach only approach. */
    if (aim == 0 && a > 0 && ZA_AT(p->family, k) == ZA_COST_power) return marginal / a;
    aim = within_reach(-aim, marginal), to = za_supply_curve(p, k, aim, -ZA_INF, ZA_INF);
    return bend_of(-a, marginal, za_smooth(-to.amount, to.slope), aim);
}

double za_chord(za_program *q, const za_segment *s, int64_t i, double amount, double aim) {
    return s->group ? bend_of_user(s->group, q->source[i], amount, aim, &q->slope[i])
                    : bend_of_share(s->costs, q->source[i], amount, aim, &q->slope[i]);
}
