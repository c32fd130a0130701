/* The loop that sums the users who are settled within a window of prices, and marks the others. */

/* Whether a response bends within the fraction `margin` of its price; `gain` is per unit of ln(price). */
ZA_INLINE mask bends_near(int family, const za_rows *r, za_response one, vec price, vec gain, vec margin) {
    vec inside = v_min(v_sub(one.amount, r->lower), v_sub(r->upper, one.amount));
    mask is_close = za_fee_jumps(family) ? v_less(v_min(v_sub(one.above, price), v_sub(price, one.below)),
                                                  v_mul(margin, price))
                                         : v_less(v_abs(inside), v_mul(margin, gain));
    return m_and(is_close, v_less(r->lower, r->upper));
}

/* Whether the response of a shiftable fee bends between its price and the lower price `low`. */
ZA_INLINE mask bends_down_to(int family, const za_rows *r, za_response one, vec low) {
    mask can_rise = v_less(one.amount, r->upper), moves;
    vec most;
    if (za_fee_shape(family) == ZA_STAIRS) return m_and(can_rise, v_less(low, one.below));
    most = v_fee_response(family, r, low).amount, moves = m_and(can_rise, v_less(r->lower, most));
    if (za_fee_jumps(family)) return moves;
    return m_but(moves, m_but(m_but(moves, v_less(one.amount, r->lower)), v_less(r->upper, most)));
}

/* `reach` is the window's low price if it `has_ends`, and else its margin. */
ZA_INLINE uint64_t settle_step(int family, int has_ends, za_rows r, argument at, vec reach,
                               za_response *sum) {
    za_response one = respond(family, &r, at);
    mask undecided = has_ends ? bends_down_to(family, &r, one, reach)
                              : bends_near(family, &r, one, at.t, one.slope, reach);
    sum->amount = v_add_unless(undecided, sum->amount, v_mul(r.count, v_clip(&r, one.amount)));
    if (!za_fee_jumps(family))
        sum->slope =
            v_add_where(m_but(v_is_free(&r, one.amount), undecided), sum->slope, v_mul(r.count, one.slope));
    return m_bits(undecided);
}

ZA_INLINE za_settled settle(int family, int plain, const za_group *group, int64_t from, int64_t to,
                            const za_price_range *range, double cap, uint64_t *undecided) {
    const za_group g = *group;
    const za_offer offer = range->offer;
    argument at = argument_of(family, &g, offer.price);
    common all = common_to(&g, plain, cap);
    za_response sum = za_sloping(v_set(0), v_set(0));
    za_settled total = {{za_inelastic(0), 0, 0, 0}, 0};
    double margin = range->margin;
    /* The slopes of these two are per unit of t, and their t moves by the same fraction as the price. */
    if (za_fee_shape(family) == ZA_RAMP || za_fee_shape(family) == ZA_HYPERBOLA)
        margin *= za_fee_argument(family, offer.price);
#define STEP(has_ends, reach) \
    settle_step(family, has_ends, fetch_rows(family, plain, &g, j, n, all), at, reach, &sum)
    if (!za_fee_is_shiftable(family) || !isnan(range->margin)) EACH_WORD(STEP(0, v_set(margin)));
    else if (!offer.prices) EACH_WORD(STEP(1, v_set(offer.low_price)));
    else
        EACH_WORD(
            (at.t = look_up(offer.prices, g.zone + j, n), STEP(1, look_up(offer.low_prices, g.zone + j, n))));
#undef STEP
    total.demand.amount = v_sum(sum.amount);
    total.demand.slope = per_unit_of_price(family, v_sum(sum.slope), offer.price);
    return total;
}
