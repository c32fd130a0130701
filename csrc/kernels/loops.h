/* The kernels, written once for every family and every path. The including file defines the vector
 * operations, and the names KERNELS and PATH_NAME. `family` and `plain` are constants in every
 * copy, so their branches are compiled away. */
#include "kernels/loop_parts.h"

#include "kernels/loops_screening.h"

#include "kernels/loops_airtime.h"

ZA_INLINE void demand_step(int family, za_rows r, argument at, za_response *sum) {
    za_response one = respond(family, &r, at);
    sum->amount = v_add(sum->amount, v_mul(r.count, v_clip(&r, one.amount)));
    if (za_fee_jumps(family)) {
        mask room = v_less(r.lower, r.upper);
        sum->above = v_select(room, v_min(one.above, sum->above), sum->above);
        sum->below = v_select(room, v_max(one.below, sum->below), sum->below);
    } else {
        sum->slope = v_add_where(v_is_free(&r, one.amount), sum->slope, v_mul(r.count, one.slope));
    }
}

ZA_INLINE za_demand demand(int family, int plain, const za_group *g, int64_t from, int64_t to, double y,
                           double cap) {
    argument at = argument_of(family, g, y);
    common all = common_to(g, plain, cap);
    za_response sum = za_sloping(v_set(0), v_set(0));
    za_demand total;
    EACH_VECTOR(demand_step(family, fetch_rows(family, plain, g, j, n, all), at, &sum));
    total = summed(family, sum), total.slope = per_unit_of_price(family, total.slope, y);
    return total;
}

static double least(const za_group *g, int64_t from, int64_t to, int of_airtime) {
    vec sum = v_set(0), taken;
    EACH_VECTOR(taken = v_mul(stream(0, g->count, j, n), stream(0, g->lower, j, n));
                sum = v_add(sum, of_airtime ? v_mul(taken, stream(0, g->airtime, j, n)) : taken));
    return v_sum(sum);
}

typedef struct {
    vec price, tie_fraction;
    argument at, low_at;
    const double *prices, *low_prices;
    vec served, income, size, abs_gap;
} serve_lanes;

ZA_INLINE void add_totals(int family, const za_rows *r, vec x, vec fee, serve_lanes *s) {
    vec paid = v_mul(r->count, fee);
    /* A curve may start at -inf, which a row of nobody does not pay. */
    if (za_fee_is_curve(family) && !(r->is_proportional && r->n == ZA_WIDTH))
        paid = v_select(v_less(v_set(0), r->count), paid, v_set(0));
    s->served = v_add(s->served, v_mul(r->count, x));
    s->income = v_add(s->income, paid);
    s->size = v_add(s->size, v_abs(paid));
}

ZA_INLINE void serve_step(int family, int tied, za_rows r, serve_lanes *s, double *out) {
    za_response dear;
    vec x, paid;
    if (za_fee_is_shiftable(family) && s->prices) {
        s->price = s->at.t = look_up(s->prices, r.group->zone + r.j, r.n);
        if (tied) s->low_at.t = look_up(s->low_prices, r.group->zone + r.j, r.n);
    }
    dear = respond(family, &r, s->at), x = v_clip(&r, dear.amount), paid = v_fee_value(family, &r, x);
    if (tied && (za_fee_shape(family) != ZA_STAIRS || m_bits(v_less(s->low_at.t, dear.below)))) {
        vec best = x, best_paid = paid, most = v_clip(&r, respond(family, &r, s->low_at).amount), loss;
        x = v_clip(&r, v_add(best, v_mul(s->tie_fraction, v_sub(most, best))));
        paid = v_fee_value(family, &r, x);
        loss = v_sub(v_mul(s->price, v_sub(x, best)), v_sub(paid, best_paid));
        s->abs_gap = v_add_where(v_less(best, x), s->abs_gap, v_mul(r.count, v_max(v_set(0), loss)));
    }
    add_totals(family, &r, x, paid, s);
    ZA_PREFETCH(out, AHEAD);
    store(out, x, r.n);
}

ZA_INLINE za_totals serve(int family, int plain, const za_group *group, int64_t from, int64_t to,
                          const za_offer *offer, double cap, double *x) {
    const za_group g = *group; /* a copy, which the stores to x cannot alias */
    common all = common_to(&g, plain, cap);
    serve_lanes s = {.prices = offer->prices, .low_prices = offer->low_prices};
    za_totals total = za_no_totals();
    s.price = v_set(offer->price), s.at = argument_of(family, &g, offer->price);
    if (offer->tie_fraction > 0) {
        s.low_at = argument_of(family, &g, offer->low_price);
        s.tie_fraction = v_set(offer->tie_fraction);
        EACH_VECTOR(serve_step(family, 1, fetch_rows(family, plain, &g, j, n, all), &s, x + (j - from)));
        total.abs_gap = v_sum(s.abs_gap);
    } else {
        EACH_VECTOR(serve_step(family, 0, fetch_rows(family, plain, &g, j, n, all), &s, x + (j - from)));
    }
    total.served = v_sum(s.served), total.income = v_sum(s.income), total.size = v_sum(s.size);
    return total;
}

ZA_INLINE void value_step(int family, za_rows r, vec x, serve_lanes *s) {
    add_totals(family, &r, x, v_fee_value(family, &r, x), s);
}

ZA_INLINE za_totals value(int family, const za_group *g, int64_t from, int64_t to, const double *x) {
    serve_lanes s = {.prices = NULL};
    za_totals total = za_no_totals();
    EACH_VECTOR(value_step(family, fetch_rows(family, 0, g, j, n, common_to(g, 0, ZA_INF)),
                           load(x + (j - from), n), &s));
    total.served = v_sum(s.served), total.income = v_sum(s.income), total.size = v_sum(s.size);
    return total;
}

#define EITHER(loop, name, ...)                                         \
    is_plain(ZA_FEE_##name, g) ? loop(ZA_FEE_##name, 1, g, __VA_ARGS__) \
                               : loop(ZA_FEE_##name, 0, g, __VA_ARGS__)

/* With airtime, only the cheapest response gains enough by a plain loop. */
#define EITHER_ON_AIR(loop, name, ...)                                       \
    za_fee_shape(ZA_FEE_##name) == ZA_RAMP ? EITHER(loop, name, __VA_ARGS__) \
                                           : loop(ZA_FEE_##name, 0, g, __VA_ARGS__)

#define DEFINE(name)                                                                                      \
    static za_demand demand_##name(const za_group *g, int64_t from, int64_t to, double y, double cap) {   \
        return EITHER(demand, name, from, to, y, cap);                                                    \
    }                                                                                                     \
    static za_totals serve_##name(const za_group *g, int64_t from, int64_t to, const za_offer *offer,     \
                                  double cap, double *x) {                                                \
        return EITHER(serve, name, from, to, offer, cap, x);                                              \
    }                                                                                                     \
    static za_radio_demand radio_##name(const za_group *g, int64_t from, int64_t to, double y, double mu, \
                                        double cap, double *x) {                                          \
        return EITHER_ON_AIR(radio, name, from, to, y, mu, cap, x);                                       \
    }                                                                                                     \
    static za_settled settle_##name(const za_group *g, int64_t from, int64_t to,                          \
                                    const za_price_range *range, double cap, uint64_t *undecided) {       \
        if (g->airtime.at) return EITHER_ON_AIR(settle_on_air, name, from, to, range, cap, undecided);    \
        return EITHER(settle, name, from, to, range, cap, undecided);                                     \
    }                                                                                                     \
    static za_totals value_##name(const za_group *g, int64_t from, int64_t to, const double *x) {         \
        return value(ZA_FEE_##name, g, from, to, x);                                                      \
    }
ZA_EACH_FEE(DEFINE)

#define LIST(name) {demand_##name, serve_##name, radio_##name, settle_##name, value_##name},
static const za_family_kernels families[] = {ZA_EACH_FEE(LIST)};
const za_kernels KERNELS = {PATH_NAME, families, least};
