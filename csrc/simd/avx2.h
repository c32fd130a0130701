/* The operations of scalar.h on AVX2 with FMA: four doubles a vector. Those instructions are enabled from
 * here to simd/end.h. */
#include "simd/bits.h"

#include <immintrin.h>

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define ZA_WIDTH 4

typedef __m256d vec;
typedef __m256d mask;

#define v_set _mm256_set1_pd
#define v_load _mm256_loadu_pd
#define v_store _mm256_storeu_pd
#define v_add _mm256_add_pd
#define v_sub _mm256_sub_pd
#define v_mul _mm256_mul_pd
#define v_div _mm256_div_pd
#define v_sqrt _mm256_sqrt_pd
#define v_fma _mm256_fmadd_pd
#define v_min _mm256_min_pd
#define v_max _mm256_max_pd
#define m_and _mm256_and_pd

ZA_INLINE __m256i first(int n) {
    return _mm256_cmpgt_epi64(_mm256_set1_epi64x(n), _mm256_set_epi64x(3, 2, 1, 0));
}
ZA_INLINE vec v_load_first(const double *at, int n) { return _mm256_maskload_pd(at, first(n)); }
/* A masked store takes some CPUs forty cycles. */
ZA_INLINE void v_store_first(double *at, vec x, int n) {
    __m128d two = _mm256_castpd256_pd128(x);
    if (n & 2) _mm_storeu_pd(at, two), two = _mm256_extractf128_pd(x, 1), at += 2;
    if (n & 1) _mm_store_sd(at, two);
}
ZA_INLINE vec v_load_strided(const double *at, int64_t stride) {
    return _mm256_set_pd(at[3 * stride], at[2 * stride], at[stride], at[0]);
}
ZA_INLINE vec v_gather(const double *table, const int32_t *index) {
    return _mm256_set_pd(table[index[3]], table[index[2]], table[index[1]], table[index[0]]);
}
ZA_INLINE vec v_abs(vec x) { return _mm256_andnot_pd(v_set(-0.0), x); }
ZA_INLINE mask v_less(vec a, vec b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
ZA_INLINE vec v_select(mask m, vec yes, vec no) { return _mm256_blendv_pd(no, yes, m); }
ZA_INLINE mask m_but(mask a, mask b) { return _mm256_andnot_pd(b, a); }
ZA_INLINE uint64_t m_bits(mask m) { return (uint64_t)_mm256_movemask_pd(m); }
ZA_INLINE vec v_add_where(mask m, vec sum, vec x) { return v_add(sum, m_and(x, m)); }
ZA_INLINE vec v_add_unless(mask m, vec sum, vec x) { return v_add(sum, m_but(x, m)); }

ZA_INLINE double v_sum(vec x) {
    __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

ZA_INLINE double v_greatest(vec x) {
    __m128d pair = _mm_max_pd(_mm256_castpd256_pd128(x), _mm256_extractf128_pd(x, 1));
    return _mm_cvtsd_f64(_mm_max_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

ZA_INLINE vec v_split(vec x, vec *exponent) {
    __m256i bits =
        _mm256_add_epi64(_mm256_castpd_si256(x), _mm256_set1_epi64x(ZA_BITS_ONE - ZA_BITS_ROOT_HALF));
    __m256i high = _mm256_or_si256(_mm256_srli_epi64(bits, 52), _mm256_set1_epi64x(ZA_BITS_TWO_52));
    __m256i low = _mm256_and_si256(bits, _mm256_set1_epi64x(ZA_BITS_FRACTION));
    *exponent = v_sub(_mm256_castsi256_pd(high), v_set(ZA_EXPONENT_BIAS));
    return _mm256_castsi256_pd(_mm256_add_epi64(low, _mm256_set1_epi64x(ZA_BITS_ROOT_HALF)));
}

ZA_INLINE vec v_power_of_two(vec n) {
    return _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(v_add(n, v_set(ZA_EXPONENT_BIAS))), 52));
}
