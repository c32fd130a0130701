/* The passes of passes.h. The including file defines the vector operations, and the name PASSES. */

#include "general/lanes.h"

#include "general/curve_loops.h"
#include "general/finish_loops.h"

/* One bound of some variables: their distance from it, and its price. */
typedef struct {
    vec distance, price;
} bound;

ZA_INLINE bound lower_of(const za_interior *m, lanes l) {
    return (bound){column(m->point.amount, l), column(m->lower_price, l)};
}
ZA_INLINE bound upper_of(const za_interior *m, lanes l) {
    return (bound){column(m->point.lack, l), column(m->upper_price, l)};
}

/* Prices within a tenth of a tie of each other cannot be told apart, and that noise must not push a variable
 * to a bound. A share pays a difference of prices, whose noise is that of its `terms`. */
ZA_INLINE void linearise_step(const za_interior *m, lanes l, const double *paid, const double *terms,
                              const double *bend, double *load) {
    const bound lower = lower_of(m, l), upper = upper_of(m, l);
    const vec slope = column(m->program.slope, l);
    const vec noise = v_mul(v_set(ZA_TIE / 10), v_add(v_abs(slope), get(terms + l.at, l)));
    const vec barrier_bend = v_add(v_div(v_add(lower.price, noise), lower.distance),
                                   v_div(v_add(upper.price, noise), upper.distance));
    const vec ease = v_div(v_set(1), v_add(get(bend + l.at, l), barrier_bend));
    const vec move = v_mul(ease, v_sub(slope, get(paid + l.at, l)));
    put(m->ease + l.i, l, ease), put(m->move + l.i, l, move);
    put(load + l.at, l, m->is_cautious ? move : v_add(move, lower.distance)); /* see za_system_clear */
}

/* Each pass works on a copy of the method, which its stores cannot alias. */
static void linearise(void *context, const za_segment *s, int64_t from, int64_t to) {
    static const double zeros[ZA_RUN] = {0};
    za_interior *method = ((za_pass *)context)->method;
    const za_interior m = *method;
    const int is_share = from >= m.program.first_share && !za_is_slack(&m.program, from);
    double paid[ZA_RUN], aim[ZA_RUN], bends[ZA_RUN], terms[ZA_RUN], load[ZA_RUN];
    za_paid(&m.program, from, to, m.point.price, paid);
    if (is_share) za_paid_in_all(&m.program, from, to, m.point.price, terms);
    if (s->curve) {
        EACH_VECTOR(put(aim + l.at, l,
                        v_add(get(paid + l.at, l), v_sub(upper_of(&m, l).price, lower_of(&m, l).price))));
        chords(&method->program, s, from, to, m.point.amount, aim, bends);
    }
    EACH_VECTOR(linearise_step(&m, l, paid, is_share ? terms : zeros, s->curve ? bends : zeros, load));
    za_system_add(&method->system, from, to, m.ease, load);
}

/* If a distance rises by the fraction u in the predicted step, its price falls by 1 + u, and their product is
 * off by u (1 + u). Beyond `most`, that says nothing any more. Returns what the aim adds to the variable's
 * gain. */
ZA_INLINE vec aim_of(bound b, vec change, vec product, vec most, vec *aim) {
    const vec inverse = v_div(v_set(1), b.distance), u = v_mul(change, inverse);
    *aim = v_add(product, v_mul(v_mul(b.distance, b.price), v_min(v_mul(u, v_add(v_set(1), u)), most)));
    return v_mul(*aim, inverse);
}

ZA_INLINE void correct_step(const za_interior *m, lanes l, const double *rise, double *more) {
    const vec up = change_of(m, l, rise),
              product = v_mul(v_set(m->reduction * m->barrier), column(m->weight, l));
    const vec most =
        v_set(m->is_cautious ? 1 : 10); /* a cautious step may be short, and its prediction then far off */
    vec lower, upper;
    const vec gain = v_sub(aim_of(lower_of(m, l), up, product, most, &lower),
                           aim_of(upper_of(m, l), minus(up), product, most, &upper));
    const vec move = v_mul(column(m->ease, l), gain);
    put(more + l.at, l, move), put(m->move + l.i, l, v_add(column(m->move, l), move));
    put(m->lower_aim + l.i, l, lower), put(m->upper_aim + l.i, l, upper);
}

static void correct(void *context, const za_segment *s, int64_t from, int64_t to) {
    za_interior *method = ((za_pass *)context)->method;
    const za_interior m = *method;
    double rise[ZA_RUN], more[ZA_RUN];
    (void)s, za_paid(&m.program, from, to, m.system.change, rise);
    EACH_VECTOR(correct_step(&m, l, rise, more));
    za_system_add_moves(&method->system, from, to, more);
}

/* How far a bound's price falls in a whole step, in which the distance rises by `change`. */
ZA_INLINE vec fall_of(bound b, vec change, vec aim) {
    return v_sub(b.price, v_div(v_sub(aim, v_mul(b.price, change)), b.distance));
}

ZA_INLINE void first_bound_step(const za_interior *m, lanes l, const double *rise, vec *primal, vec *dual) {
    const bound lower = lower_of(m, l), upper = upper_of(m, l);
    const vec up = change_of(m, l, rise);
    *primal = v_max(v_max(v_div(minus(up), lower.distance), v_div(up, upper.distance)), *primal);
    *dual = v_max(v_div(fall_of(lower, up, column(m->lower_aim, l)), lower.price), *dual);
    *dual = v_max(v_div(fall_of(upper, minus(up), column(m->upper_aim, l)), upper.price), *dual);
}

static void find_first_bound(void *context, const za_segment *s, int64_t from, int64_t to) {
    za_pass *p = (za_pass *)context;
    const za_interior m = *p->method;
    vec primal = v_set(p->primal_fall), dual = v_set(p->dual_fall);
    double rise[ZA_RUN];
    (void)s, za_paid(&m.program, from, to, m.system.change, rise);
    EACH_VECTOR(first_bound_step(&m, l, rise, &primal, &dual));
    p->primal_fall = v_greatest(primal), p->dual_fall = v_greatest(dual);
}

/* How far `value` falls, where the step asks for `fall`. It keeps the margin. A variable that overshoots by
 * more than a twentieth, which is no mere term of second order, is far from the path: it is noted, and keeps
 * far more, to have room for the way back. */
ZA_INLINE vec allowed(vec value, vec fall, vec *overshoots) {
    const mask is_over = v_less(v_mul(v_set(1.05), value), fall);
    *overshoots = v_select(is_over, v_set(1), *overshoots);
    return v_min(fall, v_mul(v_select(is_over, v_set(1 - ZA_KEPT), v_set(1 - ZA_MARGIN)), value));
}

ZA_INLINE void advance_step(const za_interior *m, lanes l, const double *rise, vec primal, vec dual,
                            vec *products, vec *count) {
    bound lower = lower_of(m, l), upper = upper_of(m, l);
    vec up = change_of(m, l, rise), overshoots = v_set(0), down, product;
    const vec lower_fall = v_mul(dual, fall_of(lower, up, column(m->lower_aim, l)));
    const vec upper_fall = v_mul(dual, fall_of(upper, minus(up), column(m->upper_aim, l)));
    lower.price = v_sub(lower.price, allowed(lower.price, lower_fall, &overshoots));
    upper.price = v_sub(upper.price, allowed(upper.price, upper_fall, &overshoots));
    up = allowed(upper.distance, v_mul(primal, up), &overshoots);
    down = allowed(lower.distance, minus(up), &overshoots);
    lower.distance = v_sub(lower.distance, down), upper.distance = v_add(upper.distance, down);
    product = v_add(v_mul(lower.distance, lower.price), v_mul(upper.distance, upper.price));
    *products = tally(*products, l, v_div(product, column(m->weight, l))),
    *count = tally(*count, l, overshoots);
    put(m->point.amount + l.i, l, lower.distance), put(m->point.lack + l.i, l, upper.distance);
    put(m->lower_price + l.i, l, lower.price), put(m->upper_price + l.i, l, upper.price);
}

static void advance(void *context, const za_segment *s, int64_t from, int64_t to) {
    za_pass *p = (za_pass *)context;
    const za_interior m = *p->method;
    const vec primal = v_set(p->primal_length), dual = v_set(p->dual_length);
    vec products = v_set(0), overshoots = v_set(0);
    double rise[ZA_RUN];
    (void)s, za_paid(&m.program, from, to, m.system.change, rise);
    EACH_VECTOR(advance_step(&m, l, rise, primal, dual, &products, &overshoots));
    p->products += v_sum(products), p->overshoots += v_sum(overshoots);
}

const za_passes PASSES = {chords,  linearise,   correct, find_first_bound,
                          advance, guess_sides, settle,  move_free};
