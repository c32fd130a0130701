/* Checks of the caller's arrays, in one pass each and without a branch per value.
 *
 * Doubles that are not negative are in the order of their bits, so a subtraction's sign bit compares them.
 * Compilers make vector code of that on any CPU, given an inner loop of a known length. */
#ifndef ZA_SCANS_H
#define ZA_SCANS_H

#include "base/numeric.h"

#define ZA_MAGNITUDE ((uint64_t)INT64_MAX)

/* Gathers the bits of `term`, which sees j, for each of the rows. The rest prefetches for row j. */
#define ZA_GATHER_BITS(bits, term, ...)                            \
    do {                                                           \
        int64_t from = 0, i, j;                                    \
        for (; from + 32 <= rows; from += 32) {                    \
            for (j = from; j < from + 32; j += 8) __VA_ARGS__;     \
            for (i = 0; i < 32; i++) j = from + i, bits |= (term); \
        }                                                          \
        for (j = from; j < rows; j++) bits |= (term);              \
    } while (0)

ZA_INLINE uint64_t za_bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

ZA_INLINE uint64_t za_outside(uint64_t x, uint64_t least, uint64_t most) {
    return x | (x - least) | (most - x);
}

/* Copies the values, unless `copy` is NULL, and returns 1 only if all are from `least` to `most`. It may
 * miss that for -0, or for a `least` below zero that is finite. */
static inline int za_are_within(const double *values, int64_t count, double least, double most,
                                double *copy) {
    const int any_sign = least == -ZA_INF;
    const uint64_t mask = any_sign ? ZA_MAGNITUDE : UINT64_MAX, low = za_bits_of(za_max(least, 0));
    const uint64_t high = za_bits_of(any_sign ? za_min(most, DBL_MAX) : fabs(most));
    uint64_t faults = 0;
    while (count > 0) { /* a piece is still in the cache when it is copied */
        const int64_t rows = count < 1024 ? count : 1024;
        ZA_GATHER_BITS(faults, za_outside(za_bits_of(values[j]) & mask, low, high),
                       ZA_PREFETCH(values + j, 2048));
        if (copy) memcpy(copy, values, (size_t)rows * sizeof *copy), copy += rows;
        values += rows, count -= rows;
    }
    return !(faults >> 63);
}

/* For bounds that are neither negative nor NaN. */
static inline int za_are_ordered(const double *lower, const double *upper, int64_t rows) {
    uint64_t faults = 0;
    ZA_GATHER_BITS(faults, (za_bits_of(upper[j]) & ZA_MAGNITUDE) - (za_bits_of(lower[j]) & ZA_MAGNITUDE),
                   ZA_PREFETCH(lower + j, 1024), ZA_PREFETCH(upper + j, 1024));
    return !(faults >> 63);
}

#endif
