/* Small floating-point helpers that every other file shares. */
#ifndef ZA_NUMERIC_H
#define ZA_NUMERIC_H

#include <float.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#define ZA_EPS DBL_EPSILON
#define ZA_INF ((double)INFINITY)

#if defined(__GNUC__)
#define ZA_INLINE static inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define ZA_INLINE static __forceinline
#else
#define ZA_INLINE static inline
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
