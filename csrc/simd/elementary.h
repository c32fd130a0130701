/* Elementary functions on vectors.
 *
 * The vector code covers ordinary arguments. A lane whose argument or result is zero, subnormal or not
 * finite goes to the function for one double, which rests on the C library; so does a path of one lane.
 * tests/native/check_elementary.c holds each function to its error, in ulps: 2 for log and expm1, 3 for
 * log1p, and 2 + |p| for a power p, which magnifies the last digit of its base as much.
 *
 * The polynomials interpolate at Chebyshev points. */
#if ZA_WIDTH == 1

#define v_log log
#define v_log1p log1p
#define v_expm1 expm1
#define v_log_quotient za_log_quotient
#define v_log1p_ratio za_log1p_ratio
#define v_scaled_exp za_scaled_exp
#define v_scaled_power za_scaled_power
#define v_root_of_ratio za_root_of_ratio

#endif

ZA_INLINE int m_all(mask m) { return m_bits(m) == (1u << ZA_WIDTH) - 1; }

ZA_INLINE mask v_is_normal(vec x) { return m_and(v_less(v_set(DBL_MIN), x), v_less(x, v_set(DBL_MAX))); }

ZA_INLINE mask v_equals(vec x, double value) { return v_less(v_abs(v_sub(x, v_set(value))), v_set(DBL_MIN)); }

/* a + b x, and c[0] + c[1] x + ... + c[6] x^6 in Estrin's order, whose steps do not wait for each other. */
ZA_INLINE vec v_line(double a, double b, vec x) { return v_fma(v_set(b), x, v_set(a)); }

ZA_INLINE vec v_sextic(const double c[7], vec x) {
    vec x2 = v_mul(x, x), low = v_fma(x2, v_line(c[2], c[3], x), v_line(c[0], c[1], x));
    return v_fma(v_mul(x2, x2), v_fma(x2, v_set(c[6]), v_line(c[4], c[5], x)), low);
}

#if ZA_WIDTH > 1

#define LOG2_E 1.4426950408889634
#define LN2_HIGH 0.6931471803691238 /* 32 bits of ln 2, so that its whole multiples are exact */
#define LN2_LOW 1.9082149292705877e-10
#define EXP_RANGE 708.0

typedef double (*za_of_three)(double, double, double);

/* Writes f(lanes[1], lanes[2], lanes[3]) to the lanes[0] that are not `ordinary`. */
ZA_RARE void patch_lanes(uint64_t ordinary, za_of_three f, double lanes[4][ZA_WIDTH]) {
    int i;
    for (i = 0; i < ZA_WIDTH; i++)
        if (!(ordinary >> i & 1)) lanes[0][i] = f(lanes[1][i], lanes[2][i], lanes[3][i]);
}

ZA_INLINE vec v_patch(mask ordinary, vec result, za_of_three f, vec a, vec b, vec c) {
    double lanes[4][ZA_WIDTH];
    if (m_all(ordinary)) return result;
    v_store(lanes[0], result), v_store(lanes[1], a), v_store(lanes[2], b), v_store(lanes[3], c);
    patch_lanes(m_bits(ordinary), f, lanes);
    return v_load(lanes[0]);
}

ZA_RARE double one_log1p_ratio(double a, double b, double c) { return (void)c, za_log1p_ratio(a, b); }
ZA_RARE double one_scaled_exp(double w, double x, double c) { return (void)c, za_scaled_exp(w, x); }

/* ln(1 + f), for 1 + f from sqrt(1/2) to sqrt(2), as 2 atanh(s). */
ZA_INLINE vec log_near_one(vec f) {
    static const double c[] = {0.666666666666667,  0.39999999999899505, 0.28571428625975487,
                               0.2222221113479508, 0.18182889125261723, 0.15331721600556042,
                               0.14616449685043406};
    vec s = v_div(f, v_add(f, v_set(2))), z = v_mul(s, s);
    return v_fma(v_mul(s, z), v_sextic(c, z), v_sub(f, v_mul(s, f)));
}

ZA_INLINE vec log_of_parts(vec exponent, vec f) { return v_fma(exponent, v_set(ZA_LN2), log_near_one(f)); }

ZA_INLINE vec log_of_normal(vec x) {
    vec exponent, f = v_sub(v_split(x, &exponent), v_set(1));
    return log_of_parts(exponent, f);
}

ZA_INLINE vec v_log(vec x) {
    return v_patch(v_is_normal(x), log_of_normal(x), za_log_quotient, x, v_set(1), v_set(1));
}

ZA_INLINE vec v_log_quotient(vec a, vec b, vec c) {
    vec product = v_mul(a, b), ratio = v_div(product, c);
    mask ordinary = m_and(v_less(v_set(DBL_MIN), v_min(product, ratio)), v_less(ratio, v_set(DBL_MAX)));
    return v_patch(ordinary, log_of_normal(ratio), za_log_quotient, a, b, c);
}

/* For z >= 0. */
ZA_INLINE vec v_log1p(vec z) {
    vec exponent, f = v_sub(v_split(v_add(z, v_set(1)), &exponent), v_set(1));
    f = v_select(v_less(exponent, v_set(0.5)), z, f);
    return v_select(v_less(z, v_set(ZA_INF)), log_of_parts(exponent, f), z);
}

ZA_INLINE vec v_log1p_ratio(vec a, vec b) {
    vec ratio = v_div(a, b);
    return v_patch(v_less(ratio, v_set(DBL_MAX)), v_log1p(ratio), one_log1p_ratio, a, b, b);
}

/* The whole number nearest to shift + x / ln 2. */
ZA_INLINE vec nearest_octave(vec x, vec shift) {
    return v_sub(v_add(v_fma(x, v_set(LOG2_E), shift), v_set(ZA_ROUNDER)), v_set(ZA_ROUNDER));
}

/* exp(r) - 1, for r within ln(2) / 2 of zero. */
ZA_INLINE vec expm1_near_zero(vec r) {
    static const double c[] = {0.0013888888888883752,  0.00019841269874800493, 2.4801587325533363e-05,
                               2.7557255425746435e-06, 2.7557273661348637e-07, 2.510520637395701e-08,
                               2.0914679376583935e-09};
    vec r2 = v_mul(r, r), low = v_line(0.5, 0.1666666666666667, r);
    low = v_fma(r2, v_line(0.04166666666666667, 0.008333333333326141, r), low);
    return v_fma(r2, v_fma(v_mul(r2, r2), v_sextic(c, r), low), r);
}

/* exp(x) is `scale`, a power of two, times 1 plus what this returns. */
ZA_INLINE vec exp_in_parts(vec x, vec *scale) {
    vec n = nearest_octave(x = v_max(v_set(-EXP_RANGE), x), v_set(0));
    *scale = v_power_of_two(n);
    return expm1_near_zero(v_fma(n, v_set(-LN2_LOW), v_fma(n, v_set(-LN2_HIGH), x)));
}

/* For x <= 0. */
ZA_INLINE vec v_expm1(vec x) {
    vec scale, excess = exp_in_parts(x, &scale);
    return v_fma(scale, excess, v_sub(scale, v_set(1)));
}

ZA_INLINE vec v_scaled_exp(vec w, vec x) {
    vec scale, excess = exp_in_parts(x, &scale), result = v_mul(w, v_mul(scale, v_add(excess, v_set(1))));
    return v_patch(v_less(v_abs(x), v_set(EXP_RANGE)), result, one_scaled_exp, w, x, x);
}

/* x^p. The product of p and x's exponent is kept exact, or the error would depend on the units. */
ZA_INLINE vec power_of(vec x, vec p, mask *ordinary) {
    vec exponent, rest = log_near_one(v_sub(v_split(x, &exponent), v_set(1)));
    vec spread = v_mul(p, v_set(134217729)), high = v_sub(spread, v_sub(spread, p)); /* 26 bits of p */
    vec whole = v_mul(exponent, high), n;
    rest = v_fma(p, rest, v_mul(exponent, v_mul(v_sub(p, high), v_set(ZA_LN2))));
    n = nearest_octave(rest, whole);
    *ordinary = m_and(v_is_normal(x), v_less(v_abs(n), v_set(1021)));
    rest = expm1_near_zero(v_fma(v_sub(whole, n), v_set(ZA_LN2), rest));
    return v_mul(v_power_of_two(n), v_add(rest, v_set(1)));
}

ZA_INLINE vec v_scaled_power(vec w, vec x, vec p) {
    mask ordinary;
    vec power = power_of(x, p, &ordinary);
    return v_patch(ordinary, v_mul(w, power), za_scaled_power, w, x, p);
}

ZA_INLINE vec v_root_of_ratio(vec a, vec b, vec p) {
    mask ordinary;
    vec power = power_of(v_div(a, b), v_div(v_set(1), p), &ordinary);
    return v_patch(ordinary, power, za_root_of_ratio, a, b, p);
}

#endif
