/* The point that the interior-point method starts from. */
#include <stdlib.h>

#include "families/one_user.h"
#include "general/extension.h"
#include "general/passes.h"

/* Per limit. */
typedef struct {
    double wanted; /* by the variables within it, but for its slack */
    double supply; /* the widths of its share, and then the fraction of them that it takes */
    double slack;  /* the width of its slack, and then its amount */
    double cut;    /* the fraction of their wishes that its variables get */
} balance;

/* Every user wishes for half its width, or less if its fee says so. Airtime cuts those wishes first. */
static void wish(const za_program *q, balance *limit, double *amount) {
    int64_t s, i;
    for (s = 0; q->segment[s].group; s++)
        for (i = q->segment[s].first; i < q->segment[s].end; i++) {
            const za_group *g = q->segment[s].group;
            const int64_t j = q->source[i];
            amount[i] = q->width[i] / 2;
            if (q->segment[s].curve) {
                double x = za_fee_response(g, j, q->least_price[q->outer[i]], ZA_INF).amount;
                /* A class may have this user alone, and the eases of all above it would then underflow. */
                const double least = q->side ? za_max(1e-12 * amount[i], ZA_LEAST) : ZA_LEAST;
                amount[i] = za_clip(ZA_AT(g->count, j) * (x - ZA_AT(g->lower, j)), least, amount[i]);
            }
            limit[q->inner[i]].wanted += q->factor[i] * amount[i];
        }
    for (i = 0; i < q->first_share; i++) {
        if (q->factor[i] > 0)
            amount[i] *= za_min(ZA_FILLED * q->size[q->inner[i]] / limit[q->inner[i]].wanted, 1);
        limit[q->outer[i]].wanted += amount[i];
    }
}

/* Each share takes what is wanted within it, as far as it has room, and the capacity then cuts all from the
 * top. */
static void share_out(const za_program *q, balance *limit, double *amount) {
    int64_t i, l;
    for (i = q->first_share; i < q->first_slack; i++) limit[q->inner[i]].supply += q->width[i];
    for (i = q->first_slack; i < q->variables; i++) limit[q->outer[i]].slack = q->width[i];
    for (l = 1; l < q->limits; l++) {
        balance *own = &limit[l];
        double share = own->slack > 0 && own->wanted == 0 ? own->supply : own->wanted;
        if (own->supply > 0)
            share = za_min(share, ZA_FILLED * own->supply), limit[q->parent[l]].wanted += share;
        own->cut = own->supply > 0 ? share : 0;
    }
    limit[ZA_NO_LIMIT].cut = 1;
    for (l = q->limits - 1; l > 0; l--) {
        balance *own = &limit[l];
        double share = own->cut * limit[q->parent[l]].cut, room = q->size[l] + share;
        own->cut = own->slack > 0 ? za_min(ZA_FILLED * room / own->wanted, 1) : room / own->wanted;
        own->supply = share / own->supply, own->slack = room;
    }
    for (i = 0; i < q->first_share; i++) amount[i] *= limit[q->outer[i]].cut;
    for (; i < q->first_slack; i++) amount[i] = q->width[i] * limit[q->inner[i]].supply;
    for (i = 0; i < q->first_slack; i++) {
        amount[i] = za_max(amount[i], ZA_LEAST / 2);
        limit[q->outer[i]].slack -= amount[i];
        if (q->factor[i] > 0) limit[q->inner[i]].slack -= q->factor[i] * amount[i];
    }
    for (; i < q->variables; i++) amount[i] = za_max(limit[q->outer[i]].slack, ZA_LEAST / 2);
}

void za_update_slopes(za_program *q, int64_t from, int64_t to, const double *amount) {
    double aim[ZA_BLOCK] = {0}, bend[ZA_BLOCK];
    const za_segment *s;
    int64_t i;
    for (s = q->segment; s < q->segment + q->segments; s++)
        for (i = s->first; s->curve && i >= from && i < s->end && i < to; i += ZA_BLOCK)
            za_passes_in_use()->chords(q, s, i, za_block_end(i, s->end), amount, aim, bend);
}

/* A limit's price starts at what the variables within it would pay for a unit, on average. */
static void price(za_program *q, balance *limit, za_point *point) {
    int64_t i, l;
    za_update_slopes(q, 0, q->variables, point->amount);
    for (l = 0; l < q->limits; l++) limit[l].wanted = point->price[l] = 0;
    for (i = 0; i < q->first_slack; i++) {
        double money = fabs(q->slope[i]) * point->amount[i];
        l = i < q->first_share ? q->outer[i] : q->inner[i];
        point->price[l] += money, limit[q->outer[i]].wanted += point->amount[i];
        if (q->factor[i] > 0)
            point->price[q->inner[i]] += money, limit[q->inner[i]].wanted += q->factor[i] * point->amount[i];
        if (q->factor[i] < 0) limit[l].supply = -1;
    }
    for (i = q->first_slack; i < q->variables; i++)
        if (limit[q->outer[i]].wanted == 0) limit[q->outer[i]].wanted = point->amount[i];
    for (l = 1; l < q->limits; l++)
        if (limit[l].supply == -1) point->price[q->parent[l]] += point->price[l];
    point->price[ZA_NO_LIMIT] = 1;
    for (l = q->limits - 1; l > 0; l--) {
        point->price[l] /= limit[l].wanted;
        if (!za_is_normal(point->price[l])) point->price[l] = point->price[q->parent[l]];
    }
    point->price[ZA_NO_LIMIT] = za_price_outside(q);
}

/* Cuts the wishes of the users to what the side limits have room for. `cut` has a place per limit. */
static za_code fit_to_side(const za_program *q, balance *limit, double *amount, double *cut) {
    int64_t i;
    for (i = q->first_share; i < q->first_slack; i++)
        amount[i] = za_min(limit[q->inner[i]].wanted, ZA_FILLED * q->width[i]);
    if (za_fit_to_side(q, amount, cut)) return ZA_NO_MEMORY;
    for (i = 0; i < q->first_share; i++) amount[i] *= cut[q->outer[i]];
    for (i = 1; i < q->first_side_limit; i++) limit[i].wanted *= cut[i];
    return ZA_DONE;
}

za_code za_program_start(za_program *q, za_point *point) {
    balance *limit = (balance *)calloc((size_t)q->limits, sizeof(balance));
    za_program tree = *q;
    za_code code = ZA_DONE;
    int64_t i;
    if (!limit) return ZA_NO_MEMORY;
    tree.variables = q->first_supplier, tree.limits = q->first_side_limit;
    wish(&tree, limit, point->amount);
    if (q->side) code = fit_to_side(q, limit, point->amount, point->price);
    share_out(&tree, limit, point->amount), price(&tree, limit, point), free(limit);
    if (q->side && code == ZA_DONE) code = za_start_side(q, point);
    for (i = 0; i < q->variables && code == ZA_DONE; i++) point->lack[i] = q->width[i] - point->amount[i];
    return code;
}
