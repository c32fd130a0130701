/* A tiered tariff, whose slopes fall. It has tiers in place of p. */
enum { piecewise_linear_shape = ZA_STAIRS };

ZA_INLINE vec tier_entry(const za_rows *r, const double *table, int64_t stride, int64_t i) {
    double lanes[ZA_WIDTH] = {0};
    int lane;
    table += r->j * stride + i;
    if (stride == 0) return v_set(*table);
    if (r->n == ZA_WIDTH) return v_load_strided(table, stride);
    for (lane = 0; lane < r->n; lane++) lanes[lane] = table[lane * stride];
    return v_load(lanes);
}
ZA_INLINE vec tier_price(const za_rows *r, int64_t i) {
    return tier_entry(r, r->group->tiers.slopes, r->group->tiers.slopes_stride, i);
}
ZA_INLINE vec tier_end(const za_rows *r, int64_t i) {
    const za_tiers *t = &r->group->tiers;
    return i + 1 == t->count ? v_set(ZA_INF) : tier_entry(r, t->breaks, t->breaks_stride, i);
}

ZA_INLINE vec piecewise_linear_value(const za_rows *r, vec x) {
    vec value = v_set(0), from = v_set(0);
    int64_t i, count = r->group->tiers.count;
    for (i = 0; i < count && (i < ZA_FEW_TIERS || m_bits(v_less(from, x))); i++) {
        vec to = v_min(x, tier_end(r, i));
        value = v_add(value, v_mul(tier_price(r, i), v_sub(to, from))), from = to;
    }
    return value;
}

ZA_INLINE vec piecewise_linear_slope(const za_rows *r, vec x) {
    vec slope = tier_price(r, 0);
    int64_t i;
    for (i = 1; i < r->group->tiers.count && !m_all(v_less(x, tier_end(r, i - 1))); i++)
        slope = v_select(v_less(x, tier_end(r, i - 1)), slope, tier_price(r, i));
    return slope;
}

/* A long tariff is first bisected for a tier up to which every row buys. */
ZA_INLINE za_response piecewise_linear_response(const za_rows *r, vec y) {
    za_response step = za_sloping(v_set(0), v_set(0));
    int64_t i = 0, count = r->group->tiers.count, end = count;
    while (end - i > ZA_FEW_TIERS) {
        int64_t middle = (i + end) / 2;
        if ((~m_bits(v_less(y, tier_price(r, middle))) & ((1u << r->n) - 1)) == 0) i = middle;
        else end = middle;
    }
    for (; i < count; i++) {
        vec price = tier_price(r, i);
        mask buys = v_less(y, price);
        step.amount = v_select(buys, tier_end(r, i), step.amount);
        step.above = v_select(buys, price, step.above);
        step.below = v_select(buys, step.below, v_max(price, step.below));
        if (i >= end && !m_bits(buys)) break;
    }
    return step;
}
