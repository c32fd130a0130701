/* Small floating-point helpers that every other file shares. */
#ifndef ZA_NUMERIC_H
#define ZA_NUMERIC_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define ZA_EPS DBL_EPSILON
#define ZA_INF ((double)INFINITY)
#define ZA_LEAST 1e-290 /* a total below this cannot keep all its digits */
#define ZA_LN2 0.693147180559945309417

#if defined(__GNUC__)
#define ZA_INLINE static inline __attribute__((always_inline))
#define ZA_RARE static __attribute__((noinline, cold, unused))
#elif defined(_MSC_VER)
#define ZA_INLINE static __forceinline
#define ZA_RARE static inline
#else
#define ZA_INLINE static inline
#define ZA_RARE static inline
#endif

/* Asks for the memory some bytes past an address. It need not exist. */
#if defined(__GNUC__)
#define ZA_PREFETCH(at, bytes) __builtin_prefetch((const void *)((uintptr_t)(at) + (bytes)), 0, 3)
#else
#define ZA_PREFETCH(at, bytes) ((void)0)
#endif

/* Both return b when a is NaN, as the vector instructions do. The families rely on it: a fee of
 * weight zero computes 0 * inf, and za_clip turns that into the lower bound. */
ZA_INLINE double za_max(double a, double b) { return a > b ? a : b; }
ZA_INLINE double za_min(double a, double b) { return a < b ? a : b; }
ZA_INLINE double za_clip(double x, double lo, double hi) { return za_min(za_max(x, lo), hi); }

/* A product in which nothing costs nothing, even at an infinite price. */
ZA_INLINE double za_times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

ZA_INLINE int za_is_normal(double x) { return x > DBL_MIN && x < DBL_MAX; }

/* ln(a / b), ln(a b / c), ln(1 + a / b), w e^x, w x^p and (a / b)^(1 / p), also where a part alone would
 * overflow or underflow. */
static inline double za_log_ratio(double a, double b) {
    return za_is_normal(a / b) ? log(a / b) : log(a) - log(b);
}

static inline double za_log_quotient(double a, double b, double c) {
    return za_is_normal(a * b) ? za_log_ratio(a * b, c) : za_log_ratio(a, c) + log(b);
}

static inline double za_log1p_ratio(double a, double b) {
    return a / b < DBL_MAX ? log1p(a / b) : za_log_ratio(a, b);
}

static inline double za_scaled_exp(double w, double x) {
    double power = exp(x);
    return w == 0 ? 0 : za_is_normal(power) ? w * power : exp(log(w) + x);
}

static inline double za_scaled_power(double w, double x, double p) {
    double power;
    if (w == 0 || (x == 0 && p > 0 && w < ZA_INF)) return 0;
    power = pow(x, p);
    return za_is_normal(power) ? w * power : exp(log(w) + p * log(x));
}

static inline double za_root_of_ratio(double a, double b, double p) {
    return za_is_normal(a / b) ? pow(a / b, 1 / p) : exp(za_log_ratio(a, b) / p);
}

/* The rounding error of s = a + b, exactly (Knuth). */
ZA_INLINE double za_sum_error(double a, double b, double s) {
    double part = s - a;
    return (a - (s - part)) + (b - part);
}

/* a + b, rounded down. Zone prices are formed this way, so that y - price never exceeds the zone's
 * rate: the certificate multiplies any such excess by the whole capacity, once per zone. */
ZA_INLINE double za_add_down(double a, double b) {
    double s = a + b;
    int64_t bits, over = za_sum_error(a, b, s) < 0;
    memcpy(&bits, &s, sizeof bits);
    bits += s > 0 ? -over : over;
    memcpy(&s, &bits, sizeof s);
    return s;
}

/* The least price at which za_add_down(price, rate) reaches y. */
ZA_INLINE double za_price_reaching(double y, double rate) { return 0.0 - za_add_down(-y, rate); }

/* The amount a fraction of the way across a tie, and the fraction that reaches an amount. */
ZA_INLINE double za_mix(double least, double most, double fraction) {
    return least + za_times(fraction, most - least);
}

ZA_INLINE double za_tie_fraction(double least, double most, double amount) {
    return most > least ? za_clip((amount - least) / (most - least), 0, 1) : 0;
}

/* Where to cut a bracket of prices whose scale is unknown: at its geometric mean, or `factor` away
 * from its one end that is neither 0 nor infinite. */
ZA_INLINE double za_cut(double low, double high, double factor) {
    if (high == ZA_INF) return low > 0 ? za_min(low * factor, DBL_MAX) : 1;
    return low > 0 ? sqrt(low) * sqrt(high) : za_max(high / factor, DBL_MIN * ZA_EPS);
}

/* What a sum of products can miss its true value by, as a fraction of it. */
#define ZA_SUM_ROUNDING (8 * ZA_EPS)

/* Whether `limit` leaves nothing above `floor`, rounding aside. */
ZA_INLINE int za_no_room(double limit, double floor) { return limit - floor <= ZA_SUM_ROUNDING * limit; }

/* price * (limit - amount), which is zero at any price if only rounding is left over. */
ZA_INLINE double za_unused_worth(double price, double limit, double amount) {
    return za_no_room(limit, amount) ? 0 : za_times(price, za_max(limit - amount, 0));
}

/* A sum that carries its rounding error along. */
typedef struct {
    double sum, error;
} za_sum;

ZA_INLINE void za_add(za_sum *total, double term) {
    double s = total->sum + term;
    total->error += za_sum_error(total->sum, term, s);
    total->sum = s;
}

ZA_INLINE double za_total(za_sum total) {
    return fabs(total.sum) < ZA_INF ? total.sum + total.error : total.sum;
}

#endif
