/* From a point of the program back to the problem's own terms. */
#include "demand/prepare.h"
#include "demand/users.h"
#include "general/extension.h"

/* An amount is exactly at a bound or a break if only the rounding of its sum keeps it from there. */
ZA_INLINE double snapped(double amount, double minimum, double kink) {
    return kink < ZA_INF && fabs(amount - kink) <= za_tolerance(ZA_ZONE_ACCURACY, kink, minimum) ? kink
                                                                                                 : amount;
}

/* Adds up the variables from *i on that have its source, and moves past them. */
static double total_from(const za_program *q, const za_point *point, int64_t *i, int64_t end) {
    const uint32_t source = q->source[*i];
    za_sum total = {0, 0};
    for (; *i < end && q->source[*i] == source; ++*i) za_add(&total, point->amount[*i]);
    return za_total(total);
}

/* What row j has above its minimum, for all its users. `next` is its first variable or piece, if it has any,
 * and moves on. */
static double amount_of(const za_program *q, const za_segment *s, const za_point *point, int64_t j,
                        int64_t *next) {
    za_sum total = {0, 0};
    if (s->curve) return *next < s->end && q->source[*next] == j ? point->amount[(*next)++] : 0;
    for (; *next < s->end_piece && q->piece[*next].row == j; ++*next) {
        const za_piece piece = q->piece[*next];
        za_add(&total, point->amount[piece.variable] * (piece.width / q->width[piece.variable]));
    }
    return za_total(total);
}

static void read_users(const za_program *q, const za_segment *s, const za_point *point, double *allocation) {
    const za_group *g = s->group;
    int64_t next = s->curve ? s->first : s->first_piece, j, tier;
    for (j = 0; j < g->rows; j++) {
        const double lower = ZA_AT(g->lower, j), upper = za_min(ZA_AT(g->upper, j), q->problem->user_cap);
        const double amount = amount_of(q, s, point, j, &next);
        double x = amount > 0 ? lower + amount / ZA_AT(g->count, j) : lower;
        for (tier = 1; x > lower && za_fee_shape(g->family) == ZA_STAIRS && tier < g->tiers.count; tier++)
            x = snapped(x, lower, za_tier_start(&g->tiers, j, tier));
        allocation[za_place(g, j)] = x > lower ? za_clip(snapped(x, lower, upper), lower, upper) : lower;
    }
}

static void read_shares(const za_program *q, const za_segment *s, const za_point *point, double *share) {
    const za_problem *p = q->problem;
    int64_t i = s->first, piece;
    while (i < s->end) {
        const int64_t k = q->source[i];
        const za_steps steps = za_cost_steps(p, k, za_zone_bottom(p, k), za_zone_top(p, k));
        double a = steps.lower + total_from(q, point, &i, s->end);
        for (piece = 1; a > steps.lower && piece <= steps.count; piece++)
            a = snapped(a, steps.lower, za_step_start(&steps, piece));
        share[k] = za_clip(a, steps.lower, steps.upper);
    }
}

/* In the program, a share's lower bound is what the minimums within it need. The problem has no such bound,
 * so where it binds, the program's price for the zone may be too low. The zone's price is then raised to its
 * parent's plus its marginal cost, and so is that of a zone which was left out. */
static double price_of(const za_program *q, const za_point *point, const za_solution *out, int64_t k) {
    const za_problem *p = q->problem;
    double price = q->zone_limit[k] ? za_max(point->price[q->zone_limit[k]], 0) : 0;
    const int is_raised =
        za_price_above(p, out, k) > za_max(point->price[q->zone_limit[p->forest->parent[k]]], 0);
    if (q->is_full[k]) return ZA_INF;
    /* If the parent's price was raised, all users below it are at their minimums, so this zone's price is
     * raised too. */
    if (!za_no_room(is_raised ? za_zone_bottom(p, k) : out->share[k], p->need[k])) return price;
    return za_max(za_price_above(p, out, k) + za_cost_slope(p, k, out->share[k]), price);
}

void za_program_read(const za_program *q, const za_point *point, za_solution *out) {
    const za_problem *p = q->problem;
    const int64_t root = p->users->zones;
    int64_t i, k;
    for (k = 0; k < root; k++) out->share[k] = za_zone_bottom(p, k);
    for (i = 0; i < q->segments && (q->segment[i].group || q->segment[i].first < q->first_slack); i++) {
        if (q->segment[i].group) read_users(q, &q->segment[i], point, out->allocation);
        else read_shares(q, &q->segment[i], point, out->share);
    }
    if (q->side) za_read_side(q, point);
    out->price = q->is_full[root] ? ZA_INF : za_max(point->price[q->zone_limit[root]], 0);
    for (i = 1; i <= root; i++) k = p->forest->order[i], out->zone_price[k] = price_of(q, point, out, k);
    for (k = 0; k < root && p->users->airtime_floor; k++)
        out->airtime_price[k] = za_has_no_airtime_left(p, k) ? ZA_INF
                                : q->airtime_limit[k]        ? za_max(point->price[q->airtime_limit[k]], 0)
                                                             : 0;
}
