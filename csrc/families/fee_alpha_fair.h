/* weight x^(1 - alpha) / (1 - alpha), and weight ln(efficiency x) at alpha = 1.
 * p = weight, alpha > 0, efficiency. With any other alpha, an efficiency is part of the weight.
 *
 * The usual alphas, 1 and 2, need no power. Nor do many users who share another alpha: each one's response
 * is then its own constant times one power of the price. */
enum { alpha_fair_shape = ZA_POWER };

ZA_INLINE int alpha_is(const za_rows *r, double alpha) {
    if (r->is_proportional) return alpha == 1;
    return r->group->p[1].mask ? m_all(v_equals(r->p[1], alpha)) : r->group->p[1].at[0] == alpha;
}

ZA_INLINE vec alpha_fair_value(const za_rows *r, vec x) {
    vec w = r->p[0], power = v_sub(v_set(1), r->p[1]), value = v_set(0);
    int is_log = alpha_is(r, 1);
    if (alpha_is(r, 2)) value = v_sub(value, v_div(w, x));
    else if (!is_log) value = v_div(v_scaled_power(w, x, power), power);
    if (is_log || (r->group->p[1].mask && m_bits(v_equals(power, 0)))) {
        vec logarithm = v_mul(w, v_log(v_mul(r->p[2], x)));
        value = is_log ? logarithm : v_select(v_equals(power, 0), logarithm, value);
    }
    return v_select(v_less(v_set(0), w), value, v_set(0));
}
ZA_INLINE vec alpha_fair_slope(const za_rows *r, vec x) {
    if (alpha_is(r, 1)) return v_select(v_less(v_set(0), r->p[0]), v_div(r->p[0], x), v_set(0));
    return v_scaled_power(r->p[0], x, v_sub(v_set(0), r->p[1]));
}
ZA_INLINE za_response alpha_fair_response(const za_rows *r, vec y) {
    vec alpha = r->p[1], x;
    if (!r->is_proportional && r->unit_response > 0) {
        x = v_mul(r->constant, v_set(r->unit_response));
    } else {
        x = v_div(r->p[0], y);
        if (alpha_is(r, 1)) return za_sloping(x, x);
        if (alpha_is(r, 2) && m_all(v_is_normal(x)))
            return x = v_sqrt(x), za_sloping(x, v_mul(x, v_set(0.5)));
        x = v_root_of_ratio(r->p[0], y, alpha);
    }
    return za_sloping(x, v_div(x, alpha));
}
