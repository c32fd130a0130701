/* weight x log2(1 + snr / x). p = weight, snr
 *
 * With u = ln(1 + snr / x), the spectral efficiency in nats, the slope is q = u - 1 + exp(-u) in units
 * of weight / ln 2. */
enum { shannon_shape = ZA_CURVE };

ZA_INLINE vec shannon_value(const za_rows *r, vec x) {
    vec value = v_mul(v_mul(v_mul(r->p[0], x), v_log1p_ratio(r->p[1], x)), v_set(1 / ZA_LN2));
    return v_select(v_less(v_set(0), x), value, v_set(0));
}

ZA_INLINE vec shannon_slope(const za_rows *r, vec x) {
    vec u = v_log1p_ratio(r->p[1], x), tail = v_set(1), q;
    int k;
    for (k = 14; k > 2; k--) tail = v_sub(v_set(1), v_mul(v_div(u, v_set(k)), tail));
    q = v_select(v_less(v_set(0.25), u), v_add(u, v_expm1(v_sub(v_set(0), u))),
                 v_mul(v_mul(v_mul(v_set(0.5), u), u), tail)); /* the series, where the sum cancels */
    return v_select(m_and(v_less(v_set(0), r->p[0]), v_less(v_set(0), r->p[1])),
                    v_mul(v_div(r->p[0], v_set(ZA_LN2)), q), v_set(0));
}

/* The inverse is Lambert's W: x / (x + snr) = -W(-exp(-1 - q)). In terms of s = sqrt(1 - exp(-q)), that
 * makes x = snr exp(-q) R(s) / s, with an R that is smooth on all of [0, 1]. The rational function here
 * meets R at 13 Chebyshev points, and is within 1e-16 of it, so nothing is iterated. */
ZA_INLINE za_response shannon_response(const za_rows *r, vec y) {
    static const double above[] = {0.7071067811865475,   1.5730170544204491,   1.2511685836929003,
                                   0.42964658495359775,  0.060376484291756544, 0.002539886809930692,
                                   1.106863634467764e-06};
    static const double below[] = {1.0,
                                   3.1673910937876357,
                                   3.83899787465667,
                                   2.224518515843809,
                                   0.6270766946717273,
                                   0.0770671251176696,
                                   0.002924651865033559};
    vec q = v_min(v_div(v_mul(y, v_set(ZA_LN2)), r->p[0]), v_set(2000)), minus_q = v_sub(v_set(0), q);
    vec square = v_sub(v_set(0), v_expm1(minus_q)), s = v_sqrt(square);
    vec factor = v_div(v_sextic(above, s), v_mul(s, v_sextic(below, s)));
    vec x = v_mul(v_scaled_exp(r->p[1], minus_q), factor);
    vec ratio = v_add(v_set(1), v_mul(v_sub(v_set(1), square), factor)); /* 1 + x / snr */
    return za_sloping(x, v_mul(x, v_mul(v_mul(q, ratio), ratio)));
}
