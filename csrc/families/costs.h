/* The cost families, and any cost for zone k.
 *
 * A family NAME is one header and one line in each of the two lists below. The header defines
 *     NAME_cost_form             a za_form
 *     NAME_cost_value(c, a)      h(a)
 *     NAME_cost_slope(c, a)      h'(a), from above
 *     NAME_cost_bend(c, a, s)    h''(a), where s is h'(a)
 *     NAME_cost_pole(c)          the share from which h is infinite, or inf
 *     NAME_cost_supply(c, m)     the least a that maximises m a - h(a), and its gain per unit of m
 * A family that lacks one does not compile. The supply may ignore the bounds. */
#ifndef ZA_COSTS_H
#define ZA_COSTS_H

#include "families/one_user.h"

/* The model layer states a zone whose curved family has no curvature as a linear one. */
typedef enum { ZA_ONE_RATE, ZA_TIERED_RATES, ZA_STRICTLY_CONVEX } za_form;

typedef struct {
    double p[2];
    const za_tiers *tiers;
    int64_t k;
} za_cost;

#include "families/cost_congestion.h"
#include "families/cost_linear.h"
#include "families/cost_piecewise_linear.h"
#include "families/cost_power.h"
#include "families/cost_quadratic.h"

#define ZA_EACH_COST(X) X(linear) X(quadratic) X(power) X(congestion) X(piecewise_linear)

#define COST_CODE(name) ZA_COST_##name,
enum { ZA_EACH_COST(COST_CODE) ZA_COSTS };
#define ZA_COST_NAMES ZA_EACH_COST(ZA_NAME)

ZA_INLINE za_cost za_cost_of(const za_problem *p, int64_t k) {
    za_cost c = {{ZA_AT(p->p[0], k), ZA_AT(p->p[1], k)}, &p->tiers, k};
    return c;
}

#define COST_IS(name) ZA_AT(p->family, k) == ZA_COST_##name
#define COST_FORM(name) COST_IS(name) ? (za_form)name##_cost_form:
#define COST_VALUE(name) COST_IS(name) ? name##_cost_value(za_cost_of(p, k), a):
#define COST_SLOPE(name) COST_IS(name) ? name##_cost_slope(za_cost_of(p, k), a):
#define COST_BEND(name) COST_IS(name) ? name##_cost_bend(za_cost_of(p, k), a, slope):
#define COST_POLE(name) COST_IS(name) ? name##_cost_pole(za_cost_of(p, k)):
#define COST_SUPPLY(name) COST_IS(name) ? name##_cost_supply(za_cost_of(p, k), margin):
ZA_INLINE za_form za_cost_form(const za_problem *p, int64_t k) {
    return ZA_EACH_COST(COST_FORM) ZA_STRICTLY_CONVEX;
}
static inline double za_cost_value(const za_problem *p, int64_t k, double a) {
    return ZA_EACH_COST(COST_VALUE) NAN;
}
static inline double za_cost_slope(const za_problem *p, int64_t k, double a) {
    return ZA_EACH_COST(COST_SLOPE) NAN;
}
ZA_INLINE double za_cost_bend(const za_problem *p, int64_t k, double a, double slope) {
    return ZA_EACH_COST(COST_BEND) NAN;
}
ZA_INLINE double za_cost_pole(const za_problem *p, int64_t k) { return ZA_EACH_COST(COST_POLE) NAN; }

/* The least a within [lower, upper] that maximises margin * a - h(a), with its slope. */
static inline za_demand za_supply_curve(const za_problem *p, int64_t k, double margin, double lower,
                                        double upper) {
    za_demand r = ZA_EACH_COST(COST_SUPPLY) za_inelastic(NAN);
    if (!(r.amount >= lower && r.amount < upper)) r.slope = 0;
    r.amount = za_clip(r.amount, lower, upper);
    return r;
}

ZA_INLINE double za_supply(const za_problem *p, int64_t k, double margin, double lower, double upper) {
    return za_supply_curve(p, k, margin, lower, upper).amount;
}

/* The most that zone k may take: its upper bound, and the last share of finite cost. */
ZA_INLINE double za_zone_upper(const za_problem *p, int64_t k) {
    return za_min(ZA_AT(p->upper, k), za_cost_pole(p, k) * (1 - ZA_EPS));
}

/* The linear pieces of a cost that is not strictly convex, cut to the shares from `lower` to `upper`. */
typedef struct {
    int64_t count;
    const double *breaks, *rates;
    double lower, upper;
} za_steps;

ZA_INLINE za_steps za_cost_steps(const za_problem *p, int64_t k, double lower, double upper) {
    za_steps steps = {1, NULL, &ZA_AT(p->p[0], k), lower, upper};
    if (za_cost_form(p, k) == ZA_TIERED_RATES) {
        steps.count = p->tiers.count;
        steps.breaks = za_breaks(&p->tiers, k);
        steps.rates = za_slopes(&p->tiers, k);
        while (steps.count > 1 && steps.breaks[0] <= lower) steps.count--, steps.breaks++, steps.rates++;
        while (steps.count > 1 && steps.breaks[steps.count - 2] >= upper) steps.count--;
    }
    return steps;
}

/* Where piece i starts; i = count gives the end of the last one. */
ZA_INLINE double za_step_start(const za_steps *steps, int64_t i) {
    return i == 0 ? steps->lower : i == steps->count ? steps->upper : steps->breaks[i - 1];
}

/* The least and the most that zone k takes during a solve. */
ZA_INLINE double za_zone_bottom(const za_problem *p, int64_t k) {
    return za_max(ZA_AT(p->lower, k), p->need[k]);
}

ZA_INLINE double za_zone_top(const za_problem *p, int64_t k) {
    return za_max(za_min(za_zone_upper(p, k), p->zone_cap), za_zone_bottom(p, k));
}

#endif
