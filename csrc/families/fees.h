/* The fee families, for whichever vector operations were included first.
 *
 * A family NAME is one header, and an entry anywhere in each of the two lists below. The header defines
 *     NAME_shape             a za_shape
 *     NAME_value(r, x)       U(x)
 *     NAME_slope(r, x)       U'(x), from above
 *     NAME_response(r, y)    the least x that maximises U(x) - y x, for a price y from 0 to inf
 * with the operations of simd/scalar.h and simd/elementary.h. Every loop on every path is generated from
 * those, so a family that lacks one does not compile.
 *
 * A response without jumps is za_sloping(x, its gain per unit that the price falls), in the measure that
 * its shape names. It may ignore the bounds, and NaN counts as the lower one. */
#ifndef ZA_FEES_H
#define ZA_FEES_H

#include "families/rows.h"

#include "families/fee_alpha_fair.h"
#include "families/fee_exponential.h"
#include "families/fee_linear.h"
#include "families/fee_log.h"
#include "families/fee_piecewise_linear.h"
#include "families/fee_quadratic.h"
#include "families/fee_shannon.h"

#define ZA_EACH_FEE(X) \
    X(quadratic) X(linear) X(log) X(alpha_fair) X(exponential) X(shannon) X(piecewise_linear)

#define FEE_CODE(name) ZA_FEE_##name,
enum { ZA_EACH_FEE(FEE_CODE) ZA_FEES };
#define ZA_NAME(name) #name " "
#define ZA_FEE_NAMES ZA_EACH_FEE(ZA_NAME) /* by code, for Python */

#define FEE_SHAPE(name) family == ZA_FEE_##name ? (za_shape)name##_shape:
ZA_INLINE za_shape za_fee_shape(int family) { return ZA_EACH_FEE(FEE_SHAPE) ZA_CURVE; }

ZA_INLINE int za_fee_jumps(int family) {
    return za_fee_shape(family) == ZA_STEP || za_fee_shape(family) == ZA_STAIRS;
}

ZA_INLINE int za_fee_is_curve(int family) { return za_fee_shape(family) >= ZA_POWER; }

/* The e for which every response of a group is affine in y^-e between its bends, with ln y for e = 0; or NaN.
 */
ZA_INLINE double za_fee_exponent(const za_group *g) {
    za_shape shape = za_fee_shape(g->family);
    if (shape == ZA_POWER) return g->p[1].mask ? NAN : 1 / g->p[1].at[0];
    return shape == ZA_CURVE ? NAN : shape == ZA_LOGARITHM ? 0 : shape == ZA_HYPERBOLA ? 1 : -1;
}

/* As in za_rows, for a price that all rows pay. */
ZA_INLINE double za_unit_response(int family, const za_group *g, double y) {
    int has_constants = za_fee_shape(family) == ZA_POWER && g->constant.at;
    double response = has_constants ? pow(y, -1 / g->p[1].at[0]) : 0;
    return za_is_normal(response) ? response : 0;
}

/* Whether a zone's rate can be taken off the fee itself, as screening does. */
ZA_INLINE int za_fee_is_shiftable(int family) {
    return za_fee_shape(family) == ZA_RAMP || za_fee_jumps(family);
}

/* The t that a response takes for the price y. */
ZA_INLINE double za_fee_argument(int family, double y) {
    return za_fee_shape(family) == ZA_HYPERBOLA ? 1 / y : y;
}

/* Where `family` is a constant, as in the kernels, only its own case remains of these. */
#define FEE_VALUE(name) family == ZA_FEE_##name ? name##_value(r, x):
#define FEE_SLOPE(name) family == ZA_FEE_##name ? name##_slope(r, x):
#define FEE_RESPONSE(name) family == ZA_FEE_##name ? name##_response(r, t):
ZA_INLINE vec v_fee_value(int family, const za_rows *r, vec x) { return ZA_EACH_FEE(FEE_VALUE) v_set(NAN); }
ZA_INLINE vec v_fee_slope(int family, const za_rows *r, vec x) { return ZA_EACH_FEE(FEE_SLOPE) v_set(NAN); }
ZA_INLINE za_response v_fee_response(int family, const za_rows *r, vec t) {
    return ZA_EACH_FEE(FEE_RESPONSE) za_sloping(v_set(NAN), v_set(NAN));
}

#endif
