/* The loops for users who also pay for airtime, and so each have a price of their own. */

typedef struct {
    vec y, mu, margin;
    double unit_response;
    za_response airtime;
    vec amount, slope, cross_slope, most_airtime;
} radio_lanes;

/* One step of `radio`; or, if it `settles`, of `settle`, whose bits it returns. */
ZA_INLINE uint64_t radio_step(int family, int settles, za_rows r, radio_lanes *sum, double *out) {
    const za_shape shape = za_fee_shape(family);
    vec airtime = stream(0, r.group->airtime, r.j, r.n), x, taken, slope;
    mask on_air = v_less(v_set(0), airtime), undecided = v_less(v_set(0), v_set(0));
    vec price = v_add_where(on_air, sum->y, v_mul(sum->mu, airtime));
    argument at = {shape == ZA_HYPERBOLA ? v_div(v_set(1), price) : price, sum->unit_response};
    za_response one = respond(family, &r, at);
    if (shape == ZA_HYPERBOLA) one.slope = v_mul(one.slope, at.t); /* now as a curve's */
    if (settles) {
        undecided = bends_near(family, &r, one, price, shape == ZA_RAMP ? v_mul(one.slope, price) : one.slope,
                               sum->margin);
        r.count = v_add_unless(undecided, v_set(0), r.count),
        sum->most_airtime = v_max(airtime, sum->most_airtime);
    }
    x = v_clip(&r, one.amount), taken = v_mul(r.count, x), slope = v_mul(r.count, one.slope);
    sum->amount = v_add(sum->amount, taken);
    sum->airtime.amount = v_add(sum->airtime.amount, v_mul(taken, airtime));
    if (!za_fee_jumps(family)) {
        if (shape != ZA_RAMP) slope = shape == ZA_HYPERBOLA ? v_mul(slope, at.t) : v_div(slope, price);
        slope = v_select(v_is_free(&r, one.amount), slope, v_set(0));
        sum->slope = v_add(sum->slope, slope), slope = v_mul(slope, airtime);
        sum->cross_slope = v_add(sum->cross_slope, slope);
        sum->airtime.slope = v_fma(slope, airtime, sum->airtime.slope);
    } else if (!settles) {
        mask moves = m_and(on_air, v_less(r.lower, r.upper));
        vec above = v_div(v_sub(one.above, sum->y), airtime),
            below = v_div(v_sub(one.below, sum->y), airtime);
        sum->airtime.above = v_select(moves, v_min(above, sum->airtime.above), sum->airtime.above);
        sum->airtime.below = v_select(moves, v_max(below, sum->airtime.below), sum->airtime.below);
    }
    if (!settles && out) store(out, x, r.n);
    return m_bits(undecided);
}

ZA_INLINE radio_lanes radio_start(int family, const za_group *g, double y, double mu, double margin) {
    radio_lanes sum = {
        .y = v_set(y), .mu = v_set(mu), .margin = v_set(margin), .airtime = za_sloping(v_set(0), v_set(0))};
    sum.unit_response = mu == 0 ? za_unit_response(family, g, y) : 0;
    return sum;
}

ZA_INLINE za_radio_demand radio_total(int family, radio_lanes sum) {
    za_radio_demand total = {summed(family, sum.airtime), v_sum(sum.amount), v_sum(sum.slope),
                             v_sum(sum.cross_slope)};
    return total;
}

ZA_INLINE za_radio_demand radio(int family, int plain, const za_group *group, int64_t from, int64_t to,
                                double y, double mu, double cap, double *x) {
    const za_group g = *group;
    const common all = common_to(&g, plain, cap);
    radio_lanes sum = radio_start(family, &g, y, mu, 0);
    EACH_VECTOR(
        radio_step(family, 0, fetch_rows(family, plain, &g, j, n, all), &sum, x ? x + (j - from) : NULL));
    return radio_total(family, sum);
}

ZA_INLINE za_settled settle_on_air(int family, int plain, const za_group *group, int64_t from, int64_t to,
                                   const za_price_range *range, double cap, uint64_t *undecided) {
    const za_group g = *group;
    const common all = common_to(&g, plain, cap);
    radio_lanes sum = radio_start(family, &g, range->offer.price, range->airtime_price, range->margin);
    za_settled total;
    EACH_WORD(radio_step(family, 1, fetch_rows(family, plain, &g, j, n, all), &sum, NULL));
    total.demand = radio_total(family, sum), total.most_airtime = v_greatest(sum.most_airtime);
    return total;
}
