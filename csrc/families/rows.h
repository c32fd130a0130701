/* What a fee family is written with: a vector of users, and their response to a price. */
#ifndef ZA_ROWS_H
#define ZA_ROWS_H

#include "base/model.h"
#ifndef ZA_WIDTH
#include "simd/scalar.h"
#endif
#include "simd/elementary.h"

/* The form of a response to the price y. The solvers take shortcuts on all but the last. */
typedef enum {
    ZA_RAMP,      /* p[0] - y p[1] */
    ZA_STEP,      /* everything below the price p[0], and nothing from there on */
    ZA_STAIRS,    /* the tiers whose slope is above y */
    ZA_HYPERBOLA, /* p[0] t - p[1]: it is given t = 1 / y, and its slope is per unit of t */
    /* The curves, whose slope is per unit of ln y: */
    ZA_POWER,     /* (p[0] / y)^(1 / p[1]) */
    ZA_LOGARITHM, /* linear in ln y */
    ZA_CURVE      /* any other that has no jumps */
} za_shape;

/* Rows j to j + n - 1 of a group. Lanes past those have a count of zero. */
typedef struct {
    vec p[3], constant, lower, upper, count;
    const za_group *group;
    int64_t j;
    int n;
    int is_proportional;  /* of a ZA_POWER: the loop was compiled for p[1] = 1 */
    double unit_response; /* of a ZA_POWER: what multiplies `constant` to give the response, or 0 */
} za_rows;

/* A za_demand in each lane. */
typedef struct {
    vec amount, slope, below, above;
} za_response;

ZA_INLINE za_response za_sloping(vec amount, vec slope) {
    za_response response = {amount, slope, v_set(-ZA_INF), v_set(ZA_INF)};
    return response;
}

/* Formula (20). The lower bound comes last: it outranks the cap, and replaces a NaN. */
ZA_INLINE vec v_clip(const za_rows *r, vec x) { return v_max(v_min(r->upper, x), r->lower); }

ZA_INLINE mask v_is_free(const za_rows *r, vec x) { return m_but(v_less(x, r->upper), v_less(x, r->lower)); }

#endif
