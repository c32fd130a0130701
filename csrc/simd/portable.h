/* The operations of scalar.h on GCC's and Clang's generic vectors of two doubles. */
#include "simd/bits.h"

#define ZA_WIDTH 2
typedef double vec __attribute__((vector_size(16)));
typedef uint64_t mask __attribute__((vector_size(16)));

ZA_INLINE vec v_set(double x) { return (vec){x, x}; }
ZA_INLINE vec v_load(const double *at) { return (vec){at[0], at[1]}; }
ZA_INLINE vec v_load_first(const double *at, int n) { return (void)n, (vec){at[0], 0}; }
ZA_INLINE vec v_load_strided(const double *at, int64_t stride) { return (vec){at[0], at[stride]}; }
ZA_INLINE vec v_gather(const double *table, const int32_t *i) { return (vec){table[i[0]], table[i[1]]}; }
ZA_INLINE void v_store(double *at, vec x) { memcpy(at, &x, sizeof x); }
ZA_INLINE void v_store_first(double *at, vec x, int n) { (void)n, at[0] = x[0]; }
ZA_INLINE mask v_less(vec a, vec b) { return (mask)(a < b); }
ZA_INLINE uint64_t m_bits(mask m) { return (m[0] & 1) | (m[1] & 2); }
ZA_INLINE vec v_add(vec a, vec b) { return a + b; }
ZA_INLINE vec v_sub(vec a, vec b) { return a - b; }
ZA_INLINE vec v_mul(vec a, vec b) { return a * b; }
ZA_INLINE vec v_div(vec a, vec b) { return a / b; }
ZA_INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; }
ZA_INLINE vec v_sqrt(vec x) { return (vec){sqrt(x[0]), sqrt(x[1])}; }
ZA_INLINE mask m_and(mask a, mask b) { return a & b; }
ZA_INLINE mask m_but(mask a, mask b) { return a & ~b; }
ZA_INLINE vec v_select(mask m, vec yes, vec no) { return (vec)((m & (mask)yes) | (~m & (mask)no)); }
ZA_INLINE vec v_min(vec a, vec b) { return v_select(v_less(a, b), a, b); }
ZA_INLINE vec v_max(vec a, vec b) { return v_select(v_less(b, a), a, b); }
ZA_INLINE vec v_abs(vec x) { return (vec)((mask)x & (uint64_t)INT64_MAX); }
ZA_INLINE vec v_add_where(mask m, vec sum, vec x) { return sum + (vec)(m & (mask)x); }
ZA_INLINE vec v_add_unless(mask m, vec sum, vec x) { return v_add_where(~m, sum, x); }
ZA_INLINE double v_sum(vec x) { return x[0] + x[1]; }
ZA_INLINE double v_greatest(vec x) { return za_max(x[0], x[1]); }

ZA_INLINE vec v_split(vec x, vec *exponent) {
    mask bits = (mask)x + (uint64_t)(ZA_BITS_ONE - ZA_BITS_ROOT_HALF);
    *exponent = (vec)((bits >> 52) | (uint64_t)ZA_BITS_TWO_52) - v_set(ZA_EXPONENT_BIAS);
    return (vec)((bits & (uint64_t)ZA_BITS_FRACTION) + (uint64_t)ZA_BITS_ROOT_HALF);
}

ZA_INLINE vec v_power_of_two(vec n) { return (vec)((mask)(n + v_set(ZA_EXPONENT_BIAS)) << 52); }
