/* Amounts, none negative, as numbers of blocks. Doubles count exactly far enough. */
#ifndef ZA_COUNTING_H
#define ZA_COUNTING_H

#include "base/model.h"

#define ZA_MOST_BLOCKS 1e13                    /* beyond this, one block is below the accuracy of the sums */
#define ZA_AMPLE_BLOCKS (100 * ZA_MOST_BLOCKS) /* stands for any more */

/* For x from 0 to 2^52. The C library's functions are calls on the plainest x86. */
ZA_INLINE double za_nearest(double x) { return (x + 1 / ZA_EPS) - 1 / ZA_EPS; }

/* The sign of a difference stands in for a comparison, which could become a branch. */
ZA_INLINE double za_floor(double x) { return za_nearest(x) + (copysign(0.5, x - za_nearest(x)) - 0.5); }

/* The whole part of any x that is not negative, in fewer steps. */
ZA_INLINE double za_whole_part(double x) { return x < 1 / ZA_EPS ? (double)(int64_t)x : x; }

/* How many blocks fit, if rounding errors are forgiven: 133 * 0.18 holds 133 of 0.18. Of a vast number, no
 * more than a hundredth of a block is forgiven, so that a missing block never is. */
ZA_INLINE double za_blocks_within(double amount, double block) {
    double blocks = amount / block;
    return za_whole_part(blocks + za_min(ZA_FIT * blocks, 0.01));
}

ZA_INLINE double za_blocks_covering(double amount, double block) {
    double blocks = amount / block, least = blocks - za_min(ZA_FIT * blocks, 0.01),
           whole = za_whole_part(least);
    return whole + (whole < least);
}

/* Most doubles show in their last bits that they were never single. */
ZA_INLINE int za_may_be_single(double amount) {
    uint64_t bits;
    memcpy(&bits, &amount, sizeof bits);
    return (bits & ((UINT64_C(1) << (DBL_MANT_DIG - FLT_MANT_DIG)) - 1)) == 0;
}

/* The decimal that a single-precision number stands for: 0.699999988 is 0.7. Others stay.
 * Single precision keeps six digits, so only a decimal with no more can be told from chance. */
ZA_INLINE double za_as_written(double amount) {
    double places, up, down, decimal;
    if (!(amount < 1e38) || (float)amount != amount) return amount;
    if (amount < 1e6 && za_nearest(amount) == amount) return amount;
    places = 5 - floor(log10(amount)), up = pow(10, za_max(places, 0)), down = pow(10, za_max(-places, 0));
    decimal = za_nearest(amount * up / down) / up * down;
    return (float)decimal == amount ? decimal : amount;
}

/* That decimal, if it is a whole number of blocks. */
ZA_INLINE double za_meant(double amount, double block) {
    double decimal = za_as_written(amount);
    if (decimal == amount) return amount;
    return za_blocks_within(decimal, block) == za_blocks_covering(decimal, block) ? decimal : amount;
}

#endif
