/* The loops that sum the users whose response does not bend within a window, and mark the others. */

ZA_INLINE uint64_t screen_step(int family, za_rows r, vec low, vec high, za_response *sum) {
    za_response dear = v_fee_response(family, &r, high);
    mask undecided = v_less(dear.amount, r.upper);
    if (za_fee_shape(family) == ZA_STAIRS) {
        undecided = m_and(undecided, v_less(low, dear.below));
    } else {
        vec most = v_fee_response(family, &r, low).amount;
        undecided = m_and(undecided, v_less(r.lower, most));
        if (!za_fee_jumps(family)) {
            mask between = m_but(m_but(undecided, v_less(dear.amount, r.lower)), v_less(r.upper, most));
            sum->slope = v_add_where(between, sum->slope, v_mul(r.count, dear.slope));
            undecided = m_but(undecided, between);
        }
    }
    sum->amount = v_add_unless(undecided, sum->amount, v_mul(r.count, v_clip(&r, dear.amount)));
    return m_bits(undecided);
}

ZA_INLINE za_demand screen(int family, int plain, const za_group *group, int64_t from, int64_t to,
                           const za_offer *offer, double most, uint64_t *undecided) {
    const za_group g = *group;
    const double *lows = offer->low_prices, *highs = offer->prices;
    vec low = v_set(offer->low_price), high = v_set(offer->price);
    common all = common_to(&g, plain, most);
    za_response sum = za_sloping(v_set(0), v_set(0));
    if (!za_fee_is_shiftable(family)) return za_flat(NAN);
    if (highs)
        EACH_WORD(screen_step(family, fetch_rows(family, plain, &g, j, n, all), look_up(lows, g.zone + j, n),
                              look_up(highs, g.zone + j, n), &sum));
    else EACH_WORD(screen_step(family, fetch_rows(family, plain, &g, j, n, all), low, high, &sum));
    return za_smooth(v_sum(sum.amount), v_sum(sum.slope));
}

/* Whether a response bends within the fraction `margin` of its price; `gain` is per unit of ln(price). */
ZA_INLINE mask bends_near(int family, const za_rows *r, za_response one, vec price, vec gain, vec margin) {
    vec inside = v_min(v_sub(one.amount, r->lower), v_sub(r->upper, one.amount));
    mask is_close = za_fee_jumps(family) ? v_less(v_min(v_sub(one.above, price), v_sub(price, one.below)),
                                                  v_mul(margin, price))
                                         : v_less(v_abs(inside), v_mul(margin, gain));
    return m_and(is_close, v_less(r->lower, r->upper));
}

ZA_INLINE uint64_t settle_step(int family, za_rows r, argument at, vec margin, za_response *sum) {
    za_response one = respond(family, &r, at);
    mask undecided = bends_near(family, &r, one, at.t, one.slope, margin);
    r.count = v_add_unless(undecided, v_set(0), r.count);
    sum->amount = v_add(sum->amount, v_mul(r.count, v_clip(&r, one.amount)));
    if (!za_fee_jumps(family))
        sum->slope = v_add_where(v_is_free(&r, one.amount), sum->slope, v_mul(r.count, one.slope));
    return m_bits(undecided);
}

ZA_INLINE za_settled settle(int family, int plain, const za_group *group, int64_t from, int64_t to, double y,
                            double cap, double margin, uint64_t *undecided) {
    const za_group g = *group;
    argument at = argument_of(family, &g, y);
    common all = common_to(&g, plain, cap);
    za_response sum = za_sloping(v_set(0), v_set(0));
    za_settled total = {{za_flat(0), 0, 0, 0}, 0};
    /* The slopes of these two are per unit of t, and their t moves by the same fraction as the price. */
    if (za_fee_shape(family) == ZA_RAMP || za_fee_shape(family) == ZA_HYPERBOLA)
        margin *= za_fee_argument(family, y);
    EACH_WORD(settle_step(family, fetch_rows(family, plain, &g, j, n, all), at, v_set(margin), &sum));
    total.demand.amount = v_sum(sum.amount),
    total.demand.slope = per_unit_of_price(family, v_sum(sum.slope), y);
    return total;
}
