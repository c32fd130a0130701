/* Curved fees and costs, as the lines on which a Newton step is taken.
 *
 * A tangent is a poor model of a steep curve such as ln x: it lets an amount at most double in a step. So the
 * line is the chord of the slope from the present amount to the one that the prices ask for. Near the optimum
 * that is the tangent, and for ln x it is the scaling that primal-dual methods give to their own barrier. */
#include "families/costs.h"
#include "general/program.h"

/* The chord reaches no further than to this factor on the slope, as the prices may still be far off. */
#define REACH 100

/* `to` is the amount at the slope `aim`, with what it gains per unit that this falls. */
static double bend_of(double amount, double slope, za_demand to, double aim) {
    double chord = (slope - aim) / (to.amount - amount);
    /* Over a thousandth of the amount the tangent is as good, and it does not cancel. */
    if (fabs(to.amount - amount) >= 1e-3 * fabs(amount) && fabs(slope - aim) > ZA_TIE * fabs(aim) &&
        chord >= 0)
        return chord;
    return to.slope > 0 ? 1 / to.slope : ZA_INF;
}

static double within_reach(double aim, double slope) {
    return slope > 0 && slope < ZA_INF ? za_clip(aim, slope * (1.0 / REACH), slope * REACH)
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
    aim = within_reach(-aim, marginal), to = za_supply_curve(p, k, aim, -ZA_INF, ZA_INF);
    return bend_of(-a, marginal, za_smooth(-to.amount, to.slope), aim);
}

/* The two usual fees have loops of their own. The chord of weight / x is aim / x, which needs no power. */
static void linearise_fair(za_program *q, const za_group *g, int64_t from, int64_t to, const double *amount,
                           const double *aim, double *bend) {
    for (; from < to; from++, aim++, bend++) {
        const int64_t j = q->source[from];
        const double count = ZA_AT(g->count, j), inverse = 1 / (count * ZA_AT(g->lower, j) + amount[from]);
        const double slope = q->slope[from] = count * ZA_AT(g->p[0], j) * inverse;
        *bend = slope < ZA_INF ? within_reach(*aim, slope) * inverse
                               : bend_of_user(g, j, amount[from], *aim, &q->slope[from]);
    }
}

static void linearise_ramp(za_program *q, const za_group *group, int64_t from, int64_t to,
                           const double *amount, double *bend) {
    const za_group g = *group; /* a copy, which the stores cannot alias */
    for (; from < to; from++, bend++) {
        const int64_t j = q->source[from];
        const double count = ZA_AT(g.count, j);
        *bend = 1 / (count * ZA_AT(g.p[1], j));
        q->slope[from] = *bend * (count * (ZA_AT(g.p[0], j) - ZA_AT(g.lower, j)) - amount[from]);
    }
}

void za_linearise(za_program *q, const za_segment *s, int64_t from, int64_t to, const double *amount,
                  const double *aim, double *bend) {
    const za_group *g = s->group;
    int64_t i;
    if (g && za_fee_shape(g->family) == ZA_RAMP) linearise_ramp(q, g, from, to, amount, bend);
    else if (g && za_fee_shape(g->family) == ZA_POWER && za_fee_exponent(g) == 1)
        linearise_fair(q, g, from, to, amount, aim, bend);
    else
        for (i = from; i < to; i++)
            bend[i - from] =
                g ? bend_of_user(g, q->source[i], amount[i], aim[i - from], &q->slope[i])
                  : bend_of_share(q->problem, q->source[i], amount[i], aim[i - from], &q->slope[i]);
}
