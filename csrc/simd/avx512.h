/* The operations of scalar.h on AVX-512F: eight doubles a vector. Those instructions are enabled from here to
 * simd/end.h. */
#include "simd/bits.h"

#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx512f"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx512f")
#endif

#define ZA_WIDTH 8

typedef __m512d vec;
typedef __mmask8 mask;

#define v_set _mm512_set1_pd
#define v_load _mm512_loadu_pd
#define v_store _mm512_storeu_pd
#define v_add _mm512_add_pd
#define v_sub _mm512_sub_pd
#define v_mul _mm512_mul_pd
#define v_div _mm512_div_pd
#define v_sqrt _mm512_sqrt_pd
#define v_fma _mm512_fmadd_pd
#define v_min _mm512_min_pd
#define v_max _mm512_max_pd
#define v_abs _mm512_abs_pd
#define v_sum _mm512_reduce_add_pd
#define v_greatest _mm512_reduce_max_pd

ZA_INLINE mask first(int n) { return (mask)((1u << n) - 1); }
ZA_INLINE vec v_load_first(const double *at, int n) { return _mm512_maskz_loadu_pd(first(n), at); }
ZA_INLINE void v_store_first(double *at, vec x, int n) { _mm512_mask_storeu_pd(at, first(n), x); }
ZA_INLINE vec v_load_strided(const double *at, int64_t s) {
    return _mm512_set_pd(at[7 * s], at[6 * s], at[5 * s], at[4 * s], at[3 * s], at[2 * s], at[s], at[0]);
}
ZA_INLINE vec v_gather(const double *table, const int32_t *index) {
    return _mm512_i32gather_pd(_mm256_loadu_si256((const __m256i *)index), table, 8);
}
ZA_INLINE mask v_less(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_LT_OQ); }
ZA_INLINE vec v_select(mask m, vec yes, vec no) { return _mm512_mask_blend_pd(m, no, yes); }
ZA_INLINE mask m_and(mask a, mask b) { return a & b; }
ZA_INLINE mask m_but(mask a, mask b) { return a & (mask)~b; }
ZA_INLINE uint64_t m_bits(mask m) { return m; }
ZA_INLINE vec v_add_where(mask m, vec sum, vec x) { return _mm512_mask_add_pd(sum, m, sum, x); }
ZA_INLINE vec v_add_unless(mask m, vec sum, vec x) { return v_add_where((mask)~m, sum, x); }

ZA_INLINE vec v_split(vec x, vec *exponent) {
    __m512i bits =
        _mm512_add_epi64(_mm512_castpd_si512(x), _mm512_set1_epi64(ZA_BITS_ONE - ZA_BITS_ROOT_HALF));
    __m512i high = _mm512_or_si512(_mm512_srli_epi64(bits, 52), _mm512_set1_epi64(ZA_BITS_TWO_52));
    __m512i low = _mm512_and_si512(bits, _mm512_set1_epi64(ZA_BITS_FRACTION));
    *exponent = v_sub(_mm512_castsi512_pd(high), v_set(ZA_EXPONENT_BIAS));
    return _mm512_castsi512_pd(_mm512_add_epi64(low, _mm512_set1_epi64(ZA_BITS_ROOT_HALF)));
}

ZA_INLINE vec v_power_of_two(vec n) {
    return _mm512_castsi512_pd(_mm512_slli_epi64(_mm512_castpd_si512(v_add(n, v_set(ZA_EXPONENT_BIAS))), 52));
}
