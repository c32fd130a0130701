/* weight (1 - exp(-rate x)). p = weight, rate */
enum { exponential_shape = ZA_LOGARITHM };

ZA_INLINE vec exponential_value(const za_rows *r, vec x) {
    return v_mul(r->p[0], v_sub(v_set(0), v_expm1(v_sub(v_set(0), v_mul(r->p[1], x)))));
}
ZA_INLINE vec exponential_slope(const za_rows *r, vec x) {
    return v_mul(r->p[0], v_scaled_exp(r->p[1], v_sub(v_set(0), v_mul(r->p[1], x))));
}
ZA_INLINE za_response exponential_response(const za_rows *r, vec y) {
    vec reach = v_div(v_set(1), r->p[1]);
    return za_sloping(v_mul(v_log_quotient(r->p[0], r->p[1], y), reach), reach);
}
