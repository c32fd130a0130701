#include "general/program.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/scans.h"
#include "demand/prepare.h"
#include "demand/users.h"
#include "general/extension.h"

/* What is known of a zone while the program is built. */
typedef struct {
    double least_price; /* no optimum has a lower one where the zone serves anybody */
    double room;        /* the most that its users and children can get above their minimums */
    double wanted;      /* the widths of its users and children */
    double airtime;     /* that its users would take at the least price */
    double slowest;     /* the most airtime that a unit takes for any of them */
    int may_idle;       /* an optimum may leave part of its share unused */
} outline;

static double share_room(const za_program *q, int64_t k) {
    const za_problem *p = q->problem;
    double top = za_zone_top(p, k), bottom = za_zone_bottom(p, k);
    return q->is_full[p->forest->parent[k]] || za_no_room(top, bottom) ? 0 : top - bottom;
}

static void outline_zones(za_program *q, outline *zone) {
    const za_problem *p = q->problem;
    const int64_t root = p->users->zones;
    int64_t i;
    za_mark_full(p, q->given_price, q->is_full);
    zone[root].least_price = za_max(q->given_price, 0);
    zone[root].room = q->given_price >= 0 ? ZA_INF : p->limit - p->bottom;
    for (i = 1; i <= root; i++) {
        const int64_t k = p->forest->order[i];
        const outline *above = &zone[p->forest->parent[k]];
        double bottom = za_zone_bottom(p, k),
               forced = za_no_room(bottom, p->need[k]) ? 0 : bottom - p->need[k];
        double price = above->least_price + za_cost_slope(p, k, bottom);
        zone[k].may_idle = forced > 0 || price < 0;
        zone[k].least_price = zone[k].may_idle ? 0 : price;
        zone[k].room = q->is_full[k] ? 0 : forced + za_min(share_room(q, k), above->room);
    }
}

static int64_t add_variable(za_program *q, int64_t source, double width, double slope) {
    const int64_t i = q->variables++;
    q->source[i] = (uint32_t)source, q->width[i] = width, q->slope[i] = slope;
    q->outer[i] = q->inner[i] = ZA_NO_LIMIT, q->factor[i] = 0;
    return i;
}

/* The variables of the zone and group at hand, by a hash of their slope and airtime. A clash only costs a
 * variable. */
#define HASH_BITS 8
typedef struct {
    int64_t first;
    int64_t variable[1 << HASH_BITS];
} recent;

/* Until the limits are numbered, `outer` holds the user's zone. */
static int64_t add_amount(za_program *q, int64_t j, int64_t k, double takes, double width, double slope,
                          outline *zone) {
    const int64_t i = add_variable(q, j, width, slope);
    q->outer[i] = (uint32_t)k, q->factor[i] = takes;
    zone->wanted += width;
    return i;
}

static void add_piece(za_program *q, int64_t j, int64_t k, double takes, double width, double slope,
                      outline *zone, recent *seen) {
    const uint64_t mixer = UINT64_C(0x9e3779b97f4a7c15), bits = za_bits_of(slope) * mixer + za_bits_of(takes);
    int64_t *i = &seen->variable[(bits ^ bits >> 32) * mixer >> (64 - HASH_BITS)];
    if (!(width > ZA_LEAST)) return;
    if (*i >= seen->first && q->slope[*i] == slope && q->factor[*i] == takes)
        q->width[*i] += width, zone->wanted += width;
    else *i = add_amount(q, j, k, takes, width, slope, zone);
    q->piece[q->pieces++] = (za_piece){j, *i, width};
}

static void add_user(za_program *q, const za_group *g, int64_t j, int64_t k, outline *zone, recent *seen) {
    const za_problem *p = q->problem;
    const double count = ZA_AT(g->count, j), lower = ZA_AT(g->lower, j),
                 upper = za_min(ZA_AT(g->upper, j), p->user_cap);
    const double takes = za_airtime_of(g, j);
    double most = ZA_LOOSE * zone->room, wish;
    if (takes > 0 && za_has_no_airtime_left(p, k)) return;
    if (takes > 0)
        most = za_min(ZA_LOOSE * (ZA_AT(p->airtime, k) - p->users->airtime_floor[k]) / takes, most);
    wish = za_fee_response(g, j, zone->least_price, p->user_cap).amount;
    if (!(wish > lower)) return;
    zone->airtime += za_times(takes, za_min(count * (wish - lower), most));
    zone->slowest = za_max(takes, zone->slowest);
    if (za_fee_shape(g->family) == ZA_STAIRS) {
        const double *slopes = za_slopes(&g->tiers, j);
        double from = lower;
        int64_t tier;
        for (tier = 0; from < wish; tier++) {
            double to = za_min(za_tier_start(&g->tiers, j, tier + 1), wish);
            if (to <= from || (to < wish && slopes[tier + 1] == slopes[tier])) continue;
            add_piece(q, j, k, takes, za_min(count * (to - from), most), slopes[tier], zone, seen), from = to;
        }
    } else if (za_fee_jumps(g->family)) {
        add_piece(q, j, k, takes, za_min(count * (upper - lower), most), za_fee_slope(g, j, lower), zone,
                  seen);
    } else if (za_min(count * (upper - lower), most) > ZA_LEAST) {
        add_amount(q, j, k, takes, za_min(count * (upper - lower), most), 0, zone);
    }
}

static za_curvature curve_of_fee(const za_group *g) {
    const za_shape shape = za_fee_shape(g->family);
    return za_fee_jumps(g->family)                        ? ZA_STRAIGHT
           : shape == ZA_RAMP                             ? ZA_RAMP_FEE
           : shape == ZA_POWER && za_fee_exponent(g) == 1 ? ZA_FAIR_FEE
                                                          : ZA_ANY_CURVE;
}

static void add_users(za_program *q, outline *zone) {
    const za_users *users = q->problem->users;
    recent seen;
    int64_t i, j, k;
    for (i = 0; i < 1 << HASH_BITS; i++) seen.variable[i] = -1;
    for (i = 0; i < users->groups; i++) {
        const za_group *g = &users->group[i];
        za_segment segment = {q->variables, 0, g, curve_of_fee(g), q->pieces, 0, q->problem};
        for (k = 0; k < users->zones; k++) {
            seen.first = q->variables;
            for (j = g->start[k]; j < g->start[k + 1] && !q->is_full[k]; j++)
                add_user(q, g, j, k, &zone[k], &seen);
        }
        segment.end = q->variables, segment.end_piece = q->pieces, q->segment[q->segments++] = segment;
    }
}

static double share_width(const za_program *q, const outline *zone, int64_t k) {
    double width = za_min(share_room(q, k), ZA_LOOSE * zone[q->problem->forest->parent[k]].room);
    return zone[k].may_idle ? width : za_min(width, ZA_LOOSE * zone[k].wanted);
}

uint32_t za_add_limit(za_program *q, double size, double minimum) {
    q->size[q->limits] = size, q->minimum[q->limits] = minimum, q->parent[q->limits] = ZA_NO_LIMIT;
    return (uint32_t)q->limits++;
}

/* A zone in which nothing can move needs no limit. Its children must have come first. */
static void add_zone_limit(za_program *q, outline *zone, int64_t k) {
    const za_problem *p = q->problem;
    const double bottom = za_zone_bottom(p, k);
    if (!(zone[k].room > 0 && (zone[k].wanted > 0 || zone[k].may_idle))) return;
    q->zone_limit[k] = za_add_limit(q, za_no_room(bottom, p->need[k]) ? 0 : bottom - p->need[k], p->need[k]);
    zone[p->forest->parent[k]].wanted += share_width(q, zone, k);
}

/* Airtime that the users cannot use up needs no limit. */
static void add_limits(za_program *q, outline *zone) {
    const za_problem *p = q->problem;
    const int64_t root = p->users->zones;
    int64_t i, k;
    za_add_limit(q, 0, 0);
    for (k = 0; k < root && p->users->airtime_floor; k++) {
        double floor = p->users->airtime_floor[k], room = ZA_AT(p->airtime, k) - floor;
        if (za_min(zone[k].airtime, zone[k].slowest * zone[k].room) > za_max(room, 0))
            q->airtime_limit[k] = za_add_limit(q, room, floor);
    }
    /* The leaves come in the order of their users, so that a pass reads their limits in sequence. */
    for (k = 0; k < root; k++)
        if (za_children(p->forest, k) == 0) add_zone_limit(q, zone, k);
    for (i = root; i > 0; i--)
        if (za_children(p->forest, p->forest->order[i]) > 0) add_zone_limit(q, zone, p->forest->order[i]);
    if (!(q->given_price >= 0) && zone[root].wanted > 0)
        q->zone_limit[root] = za_add_limit(q, zone[root].room, p->bottom);
    for (k = 0; k < root; k++) {
        q->least_price[q->zone_limit[k]] = zone[k].least_price;
        if (q->airtime_limit[k]) q->parent[q->airtime_limit[k]] = q->zone_limit[k];
        if (q->zone_limit[k]) q->parent[q->zone_limit[k]] = q->zone_limit[p->forest->parent[k]];
    }
    for (i = 0; i < q->variables; i++) {
        k = q->outer[i], q->outer[i] = q->zone_limit[k], q->inner[i] = q->airtime_limit[k];
        if (!q->inner[i]) q->factor[i] = 0;
    }
    q->first_inner = p->users->airtime_floor ? 0 : q->variables;
}

void za_add_cost_pieces(za_program *q, const za_problem *p, int64_t k, double width) {
    const za_steps steps = za_cost_steps(p, k, za_zone_bottom(p, k), za_zone_top(p, k));
    double from = steps.lower;
    int64_t piece;
    for (piece = 0; piece < steps.count; piece++) {
        const double to = za_step_start(&steps, piece + 1);
        if (piece + 1 < steps.count && steps.rates[piece + 1] == steps.rates[piece]) continue;
        if (from - steps.lower < width && to > from)
            add_variable(q, k, za_min(to - from, width), -steps.rates[piece]);
        from = to;
    }
}

static za_curvature curve_of_cost(const za_problem *p, int64_t k) {
    const double family = ZA_AT(p->family, k);
    return za_cost_form(p, k) != ZA_STRICTLY_CONVEX ? ZA_STRAIGHT
           : family == ZA_COST_power                ? ZA_POWER_COST
           : family == ZA_COST_congestion           ? ZA_CONGESTION_COST
                                                    : ZA_ANY_CURVE;
}

static void add_shares(za_program *q, const outline *zone, za_curvature curve) {
    const za_problem *p = q->problem;
    za_segment segment = {q->variables, 0, NULL, curve, 0, 0, q->problem};
    int64_t k, i = q->variables;
    for (k = 0; k < p->users->zones; k++) {
        if (!q->zone_limit[k] || curve_of_cost(p, k) != curve) continue;
        za_add_cost_pieces(q, p, k, share_width(q, zone, k));
        for (; i < q->variables; i++)
            q->inner[i] = q->zone_limit[k], q->outer[i] = q->parent[q->inner[i]], q->factor[i] = -1;
    }
    segment.end = q->variables, q->segment[q->segments++] = segment;
}

void za_add_slack(za_program *q, int64_t k, uint32_t limit, double room) {
    if (limit) q->outer[add_variable(q, k, ZA_LOOSE * room, 0)] = limit;
}

/* A zone that cannot idle has no slack: its share is simply what is taken within it. */
static void add_slacks(za_program *q, const outline *zone) {
    const int64_t root = q->problem->users->zones;
    za_segment segment = {q->variables, 0, NULL, ZA_STRAIGHT, 0, 0, q->problem};
    int64_t k;
    for (k = 0; k <= root; k++) {
        za_add_slack(q, k, q->airtime_limit[k], q->size[q->airtime_limit[k]]);
        if (k == root || zone[k].may_idle) za_add_slack(q, k, q->zone_limit[k], zone[k].room);
    }
    segment.end = q->variables, q->segment[q->segments++] = segment;
}

static size_t most_variables(const za_problem *p) {
    int64_t i, most = (p->users->zones + 1) * (2 + (p->tiers.count > 1 ? p->tiers.count : 1));
    for (i = 0; i < p->users->groups; i++) {
        const za_group *g = &p->users->group[i];
        most += g->rows * (za_fee_shape(g->family) == ZA_STAIRS ? g->tiers.count : 1);
    }
    return (size_t)(most + (p->side ? za_most_side_variables(p->side) : 0));
}

za_code za_program_init(za_program *q, const za_problem *p, double given_price) {
    const size_t places = (size_t)p->users->zones + 1, n = most_variables(p),
                 m = 2 * places + (size_t)(p->side ? p->side->limits : 0);
    outline *zone = (outline *)calloc(places, sizeof(outline));
    int curve;
    memset(q, 0, sizeof *q);
    q->problem = p, q->side = p->side, q->given_price = given_price;
    q->factor = (double *)za_allocate((3 * n + 3 * m) * sizeof(double) + (3 * n + m) * sizeof(uint32_t));
    q->zone_limit = (uint32_t *)calloc(places, 2 * sizeof(uint32_t) + 1);
    q->segment = (za_segment *)malloc(((size_t)p->users->groups + ZA_CONGESTION_COST + 2 + ZA_SIDE_SEGMENTS) *
                                      sizeof(za_segment));
    q->piece = (za_piece *)za_allocate((za_any_fee_jumps(p->users) ? n : 1) * sizeof(za_piece));
    if (!zone || !q->factor || !q->piece || !q->zone_limit || !q->segment) return free(zone), ZA_NO_MEMORY;
    q->width = q->factor + n, q->slope = q->width + n, q->size = q->slope + n, q->minimum = q->size + m;
    q->least_price = q->minimum + m;
    q->outer = (uint32_t *)(q->least_price + m), q->inner = q->outer + n, q->source = q->inner + n,
    q->parent = q->source + n;
    q->airtime_limit = q->zone_limit + places, q->is_full = (unsigned char *)(q->airtime_limit + places);
    outline_zones(q, zone);
    add_users(q, zone);
    add_limits(q, zone);
    q->first_share = q->variables;
    for (curve = ZA_STRAIGHT; curve <= ZA_CONGESTION_COST; curve++) add_shares(q, zone, (za_curvature)curve);
    q->first_slack = q->variables, add_slacks(q, zone);
    q->first_supplier = q->end_suppliers = q->variables, q->first_side_limit = q->end_local = q->limits;
    free(zone);
    return q->side ? za_extend_program(q) : ZA_DONE;
}

void za_program_free(za_program *q) {
    free(q->factor), free(q->zone_limit), free(q->segment), free(q->piece);
    free(q->side_limit), free(q->beside), free(q->loads.start), free(q->loads.value);
}
