/* The chords of curves.h, a vector at a time, for the usual fees and costs. Any other, and any variable whose
 * numbers are not ordinary, goes to za_chord. */

/* The values in a column of users or zones for the sources of some variables. */
ZA_INLINE vec of_source(za_column values, const za_program *q, lanes l) {
    double some[ZA_WIDTH];
    int lane;
    if (!values.mask) return v_set(values.at[0]);
    if (l.n == ZA_WIDTH) return v_gather(values.at, (const int32_t *)q->source + l.i);
    for (lane = 0; lane < ZA_WIDTH; lane++) some[lane] = values.at[q->source[l.i + (lane < l.n ? lane : 0)]];
    return v_load(some);
}

typedef struct {
    vec slope, bend;
} chord;

ZA_INLINE vec within_reach(vec aim, vec slope) {
    return v_min(v_max(aim, v_mul(slope, v_set(1.0 / ZA_REACH))), v_mul(slope, v_set(ZA_REACH)));
}

ZA_INLINE chord of_ramp(const za_program *q, const za_group *g, lanes l, vec amount) {
    const vec count = of_source(g->count, q, l),
              bend = v_div(v_set(1), v_mul(count, of_source(g->p[1], q, l)));
    const vec sated = v_mul(count, v_sub(of_source(g->p[0], q, l), of_source(g->lower, q, l)));
    return (chord){v_mul(bend, v_sub(sated, amount)), bend};
}

/* The chord of weight / x is aim / x. */
ZA_INLINE chord of_fair(const za_program *q, const za_group *g, lanes l, vec amount, vec aim) {
    const vec count = of_source(g->count, q, l);
    const vec inverse = v_div(v_set(1), v_add(v_mul(count, of_source(g->lower, q, l)), amount));
    const vec slope = v_mul(v_mul(count, of_source(g->p[0], q, l)), inverse);
    return (chord){slope, v_mul(within_reach(aim, slope), inverse)};
}

/* In the next two, `a` is the share and `margin` the marginal cost that is aimed at. */
ZA_INLINE chord of_power(vec scale, vec exponent, vec a, vec margin) {
    const vec one = v_set(1), power = v_sub(exponent, one);
    const vec marginal = v_mul(exponent, v_scaled_power(scale, a, power));
    const vec ratio = v_div(within_reach(margin, marginal), marginal), rise = v_sub(ratio, one);
    const mask is_long = v_less(v_mul(v_set(ZA_SHORT_CHORD), power), v_abs(rise));
    vec steepness = power; /* the relative rise of the marginal cost over that of the share */
    if (m_bits(is_long))
        steepness = v_select(is_long, v_div(rise, v_sub(v_root_of_ratio(ratio, one, power), one)), power);
    return (chord){minus(marginal), v_div(v_mul(marginal, steepness), a)};
}

ZA_INLINE chord of_congestion(vec scale, vec pole, vec a, vec margin) {
    const vec inverse = v_div(v_set(1), v_sub(pole, v_min(a, v_mul(pole, v_set(1 - ZA_EPS)))));
    const vec marginal = v_mul(v_mul(scale, inverse), v_mul(pole, inverse));
    const vec root = v_sqrt(v_div(within_reach(margin, marginal), marginal));
    return (chord){minus(marginal), v_mul(v_mul(marginal, inverse), v_fma(root, root, root))};
}

ZA_INLINE chord of_share(const za_program *q, za_curvature curve, lanes l, vec amount, vec aim) {
    const za_problem *p = q->problem;
    const vec first = of_source(p->p[0], q, l), second = of_source(p->p[1], q, l);
    const vec bottom = v_max(of_source(p->lower, q, l), of_source((za_column){p->need, -1}, q, l));
    const vec a = v_min(v_add(bottom, amount), of_source(p->upper, q, l));
    return curve == ZA_POWER_COST ? of_power(first, second, a, minus(aim))
                                  : of_congestion(first, second, a, minus(aim));
}

ZA_INLINE void chord_step(za_program *q, const za_segment *s, lanes l, const double *amounts,
                          const double *aims, double *bends) {
    const za_group *g = s->group;
    const vec amount = column(amounts, l), aim = get(aims + l.at, l);
    const chord c = s->curve == ZA_RAMP_FEE   ? of_ramp(q, g, l, amount)
                    : s->curve == ZA_FAIR_FEE ? of_fair(q, g, l, amount, aim)
                                              : of_share(q, s->curve, l, amount, aim);
    const mask is_ordinary = m_and(v_is_normal(c.bend), v_less(v_abs(c.slope), v_set(ZA_INF)));
    int lane;
    put(q->slope + l.i, l, c.slope), put(bends + l.at, l, c.bend);
    for (lane = 0; !m_all(is_ordinary) && lane < l.n; lane++)
        if (!(m_bits(is_ordinary) >> lane & 1))
            bends[l.at + lane] = za_chord(q, s, l.i + lane, amounts[l.i + lane], aims[l.at + lane]);
}

static void chords(za_program *q, const za_segment *s, int64_t from, int64_t to, const double *amount,
                   const double *aim, double *bend) {
    if (s->curve != ZA_ANY_CURVE) EACH_VECTOR(chord_step(q, s, l, amount, aim, bend));
    else
        for (; from < to; from++) *bend++ = za_chord(q, s, from, amount[from], *aim++);
}
