/* What the loops share: reading and writing a vector of rows, stepping through rows, and their response. */
#include "families/fees.h"

/* Bytes to prefetch ahead, as the hardware's own prefetch stops at the end of every page. */
#define AHEAD 1024

ZA_INLINE vec load(const double *at, int n) { return n == ZA_WIDTH ? v_load(at) : v_load_first(at, n); }

ZA_INLINE void store(double *at, vec x, int n) {
    if (n == ZA_WIDTH) v_store(at, x);
    else v_store_first(at, x, n);
}

ZA_INLINE vec look_up(const double *per_zone, const int32_t *zone, int n) {
    double lanes[ZA_WIDTH] = {0};
    int i;
    ZA_PREFETCH(zone, AHEAD);
    if (n == ZA_WIDTH) return v_gather(per_zone, zone);
    for (i = 0; i < n; i++) lanes[i] = per_zone[zone[i]];
    return v_load(lanes);
}

/* The usual columns get loops of their own: the first parameter and the bounds vary by row, the other
 * parameters do not, and every count is 1. */
ZA_INLINE int is_plain(int family, const za_group *g) {
    if (za_fee_shape(family) == ZA_POWER) /* here it is proportional fairness, with any weights and bounds */
        return !g->p[1].mask && g->p[1].at[0] == 1 && !g->count.mask && g->count.at[0] == 1;
    if (za_fee_is_curve(family) || za_fee_shape(family) == ZA_STAIRS) return 0; /* no gain */
    return g->p[0].mask && g->lower.mask && g->upper.mask &&
           !(g->p[1].mask || g->p[2].mask || g->count.mask) && g->count.at[0] == 1;
}

ZA_INLINE vec stream(int plain, za_column column, int64_t j, int n) {
    const double *at = column.at + (plain ? j : j & column.mask);
    ZA_PREFETCH(at, AHEAD);
    return load(at, n);
}

/* What all rows of a loop have in common, read once: the cap, and the parameters of plain rows. */
typedef struct {
    vec cap, p1, p2;
} common;

ZA_INLINE common common_to(const za_group *g, int plain, double cap) {
    common all = {v_set(cap), v_set(plain ? g->p[1].at[0] : 0), v_set(plain ? g->p[2].at[0] : 0)};
    return all;
}

/* Zeros in the lanes past the rows would send a curve's functions the slow way. */
ZA_INLINE void pad_with_ones(za_rows *r) {
    static const double lane[ZA_LANES] = {0, 1, 2, 3, 4, 5, 6, 7};
    mask is_row = v_less(v_load(lane), v_set(r->n));
    r->p[0] = v_select(is_row, r->p[0], v_set(1));
    r->p[1] = v_select(is_row, r->p[1], v_set(ZA_AT(r->group->p[1], r->j)));
    r->p[2] = v_select(is_row, r->p[2], v_set(1));
    r->lower = v_select(is_row, r->lower, v_set(1)), r->upper = v_select(is_row, r->upper, v_set(1));
}

ZA_INLINE za_rows fetch_rows(int family, int plain, const za_group *g, int64_t j, int n, common all) {
    const int by_row = plain && za_fee_shape(family) != ZA_POWER;
    za_rows r = {.group = g, .j = j, .n = n, .is_proportional = plain && !by_row};
    r.count = plain && n == ZA_WIDTH ? v_set(1) : load(&ZA_AT(g->count, j), n);
    if (za_fee_shape(family) == ZA_STAIRS) {
        ZA_PREFETCH(za_slopes(&g->tiers, j), 3 * AHEAD);
        ZA_PREFETCH(za_slopes(&g->tiers, j + n / 2), 3 * AHEAD);
    } else {
        r.p[0] = stream(by_row, g->p[0], j, n);
        r.p[1] = plain ? all.p1 : stream(0, g->p[1], j, n);
        r.p[2] = by_row ? all.p2 : load(&ZA_AT(g->p[2], j), n);
        if (za_fee_shape(family) == ZA_POWER && !plain && g->constant.at)
            r.constant = stream(1, g->constant, j, n);
    }
    r.lower = stream(by_row, g->lower, j, n), r.upper = v_min(stream(by_row, g->upper, j, n), all.cap);
    if (za_fee_is_curve(family) && n < ZA_WIDTH) pad_with_ones(&r);
    return r;
}

/* Runs `step` on whole vectors of rows, then once on the rest; it sees j and n. */
#define EACH_VECTOR(step)                                   \
    do {                                                    \
        int64_t j;                                          \
        for (j = from; j + ZA_WIDTH <= to; j += ZA_WIDTH) { \
            const int n = ZA_WIDTH;                         \
            step;                                           \
        }                                                   \
        if (j < to) {                                       \
            const int n = (int)(to - j);                    \
            step;                                           \
        }                                                   \
    } while (0)

/* The same for a step that gives a bit per row, which go to `undecided`. */
#define EACH_WORD(bits)                                \
    do {                                               \
        const int64_t end = to;                        \
        for (; from < end; from = to) {                \
            uint64_t word = 0;                         \
            to = end - from > 64 ? from + 64 : end;    \
            EACH_VECTOR(word |= (bits) << (j - from)); \
            *undecided++ = word;                       \
        }                                              \
    } while (0)

/* What the responses need of a price that all rows pay. */
typedef struct {
    vec t;
    double unit_response;
} argument;

ZA_INLINE argument argument_of(int family, const za_group *g, double y) {
    argument at = {v_set(za_fee_argument(family, y)), za_unit_response(family, g, y)};
    return at;
}

ZA_INLINE za_response respond(int family, za_rows *r, argument at) {
    r->unit_response = at.unit_response;
    return v_fee_response(family, r, at.t);
}

/* A sum of the responses' slopes, per unit of the price y. */
ZA_INLINE double per_unit_of_price(int family, double slope, double y) {
    if (za_fee_shape(family) == ZA_HYPERBOLA && slope > 0) return slope / y / y;
    return za_fee_is_curve(family) && slope > 0 ? slope / y : slope;
}

ZA_INLINE za_demand summed(int family, za_response sum) {
    za_demand total = za_smooth(v_sum(sum.amount), v_sum(sum.slope));
    if (za_fee_jumps(family))
        total.below = v_greatest(sum.below), total.above = -v_greatest(v_sub(v_set(0), sum.above));
    return total;
}
