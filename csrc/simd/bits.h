/* Constants of the floating-point format, for the vector functions of every path. */
#ifndef ZA_BITS_H
#define ZA_BITS_H

#include "base/numeric.h"

/* Bit patterns with which v_split cuts x into m 2^e, where sqrt(1/2) <= m < sqrt(2). */
#define ZA_BITS_ROOT_HALF INT64_C(0x3fe6a09e667f3bcd)
#define ZA_BITS_ONE INT64_C(0x3ff0000000000000)
#define ZA_BITS_FRACTION INT64_C(0x000fffffffffffff)
#define ZA_BITS_TWO_52 INT64_C(0x4330000000000000)
#define ZA_EXPONENT_BIAS (4503599627370496.0 + 1023)
#define ZA_ROUNDER 6755399441055744.0 /* 1.5 2^52: adding it rounds to a whole number */

#endif
