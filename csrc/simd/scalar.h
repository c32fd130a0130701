/* The vector operations, on one double. Every path defines the same ones. */
#include "base/numeric.h"

#define ZA_WIDTH 1

typedef double vec;
typedef int mask;

#define v_min za_min
#define v_max za_max
#define v_abs fabs
#define v_sqrt sqrt

ZA_INLINE vec v_set(double x) { return x; }
ZA_INLINE vec v_load(const double *at) { return *at; }
ZA_INLINE vec v_load_first(const double *at, int n) { return (void)n, *at; }
ZA_INLINE vec v_load_strided(const double *at, int64_t stride) { return (void)stride, *at; }
ZA_INLINE vec v_gather(const double *table, const int32_t *index) { return table[*index]; }
ZA_INLINE void v_store(double *at, vec x) { *at = x; }
ZA_INLINE void v_store_first(double *at, vec x, int n) { (void)n, *at = x; }
ZA_INLINE vec v_add(vec a, vec b) { return a + b; }
ZA_INLINE vec v_sub(vec a, vec b) { return a - b; }
ZA_INLINE vec v_mul(vec a, vec b) { return a * b; }
ZA_INLINE vec v_div(vec a, vec b) { return a / b; }
ZA_INLINE vec v_fma(vec a, vec b, vec c) { return a * b + c; } /* rounded once or twice, by the path */
ZA_INLINE mask v_less(vec a, vec b) { return a < b; }
ZA_INLINE mask m_and(mask a, mask b) { return a & b; }
ZA_INLINE mask m_but(mask a, mask b) { return a & !b; }
ZA_INLINE uint64_t m_bits(mask m) { return (uint64_t)m; }
ZA_INLINE vec v_select(mask m, vec yes, vec no) { return m ? yes : no; }
ZA_INLINE vec v_add_where(mask m, vec sum, vec x) { return m ? sum + x : sum; }
ZA_INLINE vec v_add_unless(mask m, vec sum, vec x) { return m ? sum : sum + x; }
ZA_INLINE double v_sum(vec x) { return x; }
ZA_INLINE double v_greatest(vec x) { return x; }
