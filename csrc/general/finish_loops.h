/* The passes of the finish on the active set, a vector at a time. active_set.c has the method. */

ZA_INLINE mask is_at_bound(vec side) { return v_less(v_set(0), v_abs(side)); }

/* Puts the variables that `fall` at their lower bounds, and those that `rise` at their upper ones. */
ZA_INLINE void place(const za_finish_pass *f, lanes l, mask falls, mask rises, vec side, vec amount,
                     vec lack) {
    const vec width = column(f->method->program.width, l), zero = v_set(0);
    put(f->side + l.i, l, v_select(falls, v_set(-1), v_select(rises, v_set(1), side)));
    put(f->point.amount + l.i, l, v_select(falls, zero, v_select(rises, width, amount)));
    put(f->point.lack + l.i, l, v_select(falls, width, v_select(rises, zero, lack)));
}

/* The predicted step takes most of its distance from a variable that is heading for a bound, and little from
 * any other. */
ZA_INLINE void guess_step(const za_finish_pass *f, lanes l, const double *rise) {
    const za_interior *m = f->method;
    const vec amount = column(m->point.amount, l), lack = column(m->point.lack, l),
              change = change_of(m, l, rise);
    place(f, l, v_less(change, v_mul(amount, v_set(-0.5))), v_less(v_mul(lack, v_set(0.5)), change), v_set(0),
          v_add(amount, change), v_sub(lack, change));
}

static void guess_sides(void *context, const za_segment *s, int64_t from, int64_t to) {
    const za_finish_pass f = *(za_finish_pass *)context;
    double rise[ZA_RUN];
    (void)s, za_paid(&f.method->program, from, to, f.method->system.change, rise);
    EACH_VECTOR(guess_step(&f, l, rise));
}

/* A free variable whose amount its limit cannot tell from none has none. */
ZA_RARE void drop_traces(const za_finish_pass *f, int64_t i, uint64_t lanes_in_doubt) {
    const za_interior *m = f->method;
    for (; lanes_in_doubt; lanes_in_doubt >>= 1, i++)
        if (lanes_in_doubt & 1 && f->point.amount[i] <= m->system.negligible[za_own_limit(&m->program, i)])
            f->point.amount[i] = 0;
}

ZA_INLINE void settle_step(const za_finish_pass *f, const za_interior *m, const za_segment *s, lanes l,
                           const double *paid, const double *in_all, const double *beside,
                           const double *bends, vec *switches, vec *misses) {
    const vec zero = v_set(0), one = v_set(1), slope = column(m->program.slope, l);
    const vec gain = v_sub(slope, get(paid + l.at, l)), bend = s->curve ? get(bends + l.at, l) : zero;
    const vec amount = column(f->point.amount, l), inside = column(m->point.amount, l);
    const vec distance = v_min(inside, column(m->point.lack, l));
    const vec prices = v_add(get(in_all + l.at, l), v_abs(slope));
    const vec scale = v_add(v_add(prices, column(m->lower_price, l)), column(m->upper_price, l));
    /* On a curve, the last digits of the amount count too. A user's may be tiny and still matter, as under
     * ln x. */
    const vec blur = v_add(v_mul(v_set(ZA_ROUNDING), amount),
                           s->group ? v_set(ZA_LEAST) : v_mul(v_set(ZA_VANISHED), inside));
    const vec noise = v_add(v_mul(v_set(f->accuracy), beside ? v_add(prices, get(beside + l.at, l)) : prices),
                            v_mul(bend, blur));
    const vec was = column(f->side, l);
    const mask leaves = v_less(v_mul(was, gain), minus(noise)), stays = m_but(is_at_bound(was), leaves);
    const vec reach =
        v_select(stays, v_mul(v_set(f->bound_ease), distance),
                 v_mul(v_set(ZA_FREE_EASE), v_max(distance, v_min(amount, column(f->point.lack, l)))));
    const vec ease = v_div(reach, v_add(scale, v_select(stays, zero, v_mul(bend, reach))));
    const mask is_trace =
        m_but(m_but(v_less(amount, v_set(f->most_negligible)), stays), v_less(noise, v_mul(bend, amount)));
    const mask is_met = m_but(v_less(v_abs(gain), v_set(ZA_INF)), v_less(noise, v_abs(gain)));
    *switches = tally(*switches, l, v_select(leaves, one, zero));
    *misses = tally(*misses, l, v_select(stays, zero, v_select(is_met, zero, one)));
    put(f->side + l.i, l, v_select(stays, was, zero));
    put(m->ease + l.i, l, ease), put(m->move + l.i, l, v_select(stays, zero, v_mul(ease, gain)));
    if (m_bits(is_trace)) drop_traces(f, l.i, m_bits(is_trace) & ((1u << l.n) - 1));
}

static void settle(void *context, const za_segment *s, int64_t from, int64_t to) {
    za_finish_pass *pass = (za_finish_pass *)context;
    const za_finish_pass f = *pass;
    const za_interior m = *f.method;
    double paid[ZA_RUN], in_all[ZA_RUN], beside[ZA_RUN], bends[ZA_RUN];
    const int is_compared = m.program.side && !s->group && !za_is_slack(&m.program, from);
    int64_t i;
    vec switches = v_set(0), misses = v_set(0);
    za_paid(&m.program, from, to, f.point.price, paid),
        za_paid_in_all(&m.program, from, to, f.point.price, in_all);
    for (i = from; is_compared && i < to; i++) beside[i - from] = m.program.beside[m.program.inner[i]];
    if (s->curve) chords(&f.method->program, s, from, to, f.point.amount, paid, bends);
    EACH_VECTOR(
        settle_step(&f, &m, s, l, paid, in_all, is_compared ? beside : NULL, bends, &switches, &misses));
    pass->switches += v_sum(switches), pass->misses += v_sum(misses);
    za_system_add(&f.method->system, from, to, m.ease, m.move + from);
}

ZA_INLINE void move_step(const za_finish_pass *f, lanes l, const double *rise, vec *switches) {
    const vec side = column(f->side, l), zero = v_set(0), one = v_set(1);
    const vec change = v_select(is_at_bound(side), zero, change_of(f->method, l, rise));
    const vec sum = v_add(column(f->point.amount, l), change), lack = v_sub(column(f->point.lack, l), change);
    const vec amount = v_select(v_less(v_abs(sum), v_mul(v_set(ZA_CANCELLED), v_abs(change))), zero, sum);
    const mask falls = v_less(amount, zero), rises = v_less(lack, zero);
    place(f, l, falls, rises, side, amount, lack);
    *switches = tally(*switches, l, v_select(falls, one, v_select(rises, one, zero)));
}

static void move_free(void *context, const za_segment *s, int64_t from, int64_t to) {
    const za_finish_pass f = *(za_finish_pass *)context;
    double rise[ZA_RUN];
    vec switches = v_set(0);
    (void)s, za_paid(&f.method->program, from, to, f.method->system.change, rise);
    EACH_VECTOR(move_step(&f, l, rise, &switches));
    ((za_finish_pass *)context)->switches += v_sum(switches);
}
