#include "demand/prepare.h"

#include <stdlib.h>

#include "demand/airtime.h"
#include "demand/unsorted.h"

/* A batch is closed at this much work, in rows; a zone counts as some rows itself. */
#define BATCH_WORK 16384
#define ZONE_WORK 16

#define CONSTANT_ROWS 1000

/* Returns the number of batches, and their starts if `starts` is given. A zone that is large
 * enough to be shared among threads has a batch to itself. */
static int64_t cut_batches(const za_users *users, int64_t *starts) {
    int64_t k, count = 0, work = BATCH_WORK;
    for (k = 0; k < users->zones; k++) {
        int64_t rows = za_zone_rows(users, k);
        if (work >= BATCH_WORK || rows >= ZA_PARALLEL_ROWS) {
            if (starts) starts[count] = k;
            count++, work = 0;
        }
        work += rows + ZONE_WORK;
    }
    if (starts) starts[count] = users->zones;
    return count;
}

int za_wants_constants(const za_group *g) {
    return za_fee_shape(g->family) == ZA_POWER && g->rows >= CONSTANT_ROWS && !g->p[1].mask &&
           g->p[1].at[0] != 1 && g->p[1].at[0] != 2;
}

void za_add_constants(za_group *g, double *room) {
    static const double zeros[ZA_LANES] = {0};
    double unlimited[ZA_LANES];
    za_group unbounded = *g;
    int64_t j;
    for (j = 0; j < ZA_LANES; j++) unlimited[j] = ZA_INF;
    unbounded.lower.at = zeros, unbounded.upper.at = unlimited,
    unbounded.lower.mask = unbounded.upper.mask = 0;
    unbounded.airtime = unbounded.lower;
    za_path->family[g->family].radio(&unbounded, 0, g->rows, 1, 0, ZA_INF, room);
    for (j = 0; j < g->rows; j++)
        if (!za_is_normal(room[j]) && ZA_AT(g->p[0], j) != 0) return;
    g->constant.at = room, g->constant.mask = -1;
}

za_code za_users_prepare(za_users *users) {
    za_view view = {users, ZA_INF, NULL, 0, NULL, NULL, NULL, NULL};
    int64_t i, j, k;
    users->batches = cut_batches(users, NULL);
    users->batch = (int64_t *)malloc((size_t)(users->batches + 1) * sizeof(int64_t));
    users->floor = (double *)malloc((size_t)(users->zones + 1) * sizeof(double));
    if (!users->batch || !users->floor) return ZA_NO_MEMORY;
    cut_batches(users, users->batch);
    users->rows = 0, users->least_count = 1, users->largest_upper = 0;
    for (i = 0; i < users->groups; i++) {
        const za_group *g = &users->group[i];
        users->rows += g->rows;
        for (j = 0; j < (g->count.mask ? g->rows : 1); j++)
            if (g->count.at[j] > 0) users->least_count = za_min(g->count.at[j], users->least_count);
        for (j = 0; za_fee_jumps(g->family) && j < (g->upper.mask ? g->rows : 1); j++)
            if (g->upper.at[j] < ZA_INF) users->largest_upper = za_max(g->upper.at[j], users->largest_upper);
    }
    if (za_is_unsorted(users)) return za_unsorted_floor(users);
    /* Summed by the same loops as any demand, so that a demand at its floor equals it exactly. */
    for (k = 0; k < users->zones; k++) users->floor[k] = za_zone_demand(&view, k, ZA_INF).amount;
    if (users->groups == 0 || !users->group->airtime.at) return ZA_DONE;
    users->airtime_floor = (double *)malloc((size_t)(users->zones + 1) * sizeof(double));
    for (k = 0; users->airtime_floor && k < users->zones; k++)
        users->airtime_floor[k] = za_airtime_floor(users, k);
    return users->airtime_floor ? ZA_DONE : ZA_NO_MEMORY;
}

void za_users_free(za_users *users) {
    free(users->batch), free(users->floor), free(users->airtime_floor);
    users->batch = NULL, users->floor = users->airtime_floor = NULL;
}

int za_zone_overflows(const za_problem *p, int64_t k) {
    double bottom = za_zone_bottom(p, k);
    if (bottom >= za_cost_pole(p, k) && bottom < ZA_INF) return 1;
    return bottom - ZA_AT(p->upper, k) > ZA_FIT * ZA_AT(p->upper, k);
}

int za_lacks_airtime(const za_problem *p, int64_t k) {
    const double *floor = p->users->airtime_floor;
    return floor && floor[k] - ZA_AT(p->airtime, k) > ZA_FIT * ZA_AT(p->airtime, k);
}

static void sum_needs(za_problem *p) {
    const za_forest *forest = p->forest;
    int64_t i, j;
    for (i = p->users->zones; i > 0; i--) {
        int64_t k = forest->order[i];
        za_sum need = {p->users->floor[k], 0};
        for (j = forest->start[k]; j < forest->start[k + 1]; j++)
            za_add(&need, za_zone_bottom(p, forest->child[j]));
        p->need[k] = za_total(need);
    }
}

za_code za_problem_prepare(za_problem *p) {
    za_sum bottom = {0, 0};
    int64_t k;
    int fits = 1;
    if (p->forest) sum_needs(p);
    else p->need = p->users->floor;
    p->is_uncoupled = !p->forest && !p->users->airtime_floor;
    for (k = 0; k < p->users->zones; k++) {
        if (za_is_top(p, k)) za_add(&bottom, za_zone_bottom(p, k));
        fits &= !za_zone_overflows(p, k) && !za_lacks_airtime(p, k);
        p->is_uncoupled &= za_cost_form(p, k) == ZA_ONE_RATE && ZA_AT(p->p[0], k) >= 0 &&
                           ZA_AT(p->lower, k) <= p->users->floor[k] && ZA_AT(p->upper, k) > p->capacity;
    }
    p->bottom = za_total(bottom);
    p->limit = za_max(p->capacity, p->bottom);
    p->zone_cap = p->limit > 0 ? za_min(2 * p->limit, DBL_MAX) : 1;
    p->user_cap = p->zone_cap / p->users->least_count;
    /* Ties go by the users' room, so the cap must cut no finite bound. One that is 1e12 times the capacity
     * would drown the other users' room in rounding, and is cut all the same. */
    p->user_cap = za_min(za_clip(p->users->largest_upper, p->user_cap, 1e12 * p->user_cap), DBL_MAX);
    return fits && p->bottom < ZA_INF && p->bottom - p->capacity <= ZA_FIT * p->capacity ? ZA_DONE
                                                                                         : ZA_INFEASIBLE;
}

/* Whether any more for zone k's users would raise the total above the least. */
static int would_add_to_total(const za_problem *p, int64_t k) {
    for (;; k = p->forest->parent[k]) {
        if (!za_no_room(za_zone_bottom(p, k), p->need[k]) || za_no_room(za_zone_top(p, k), p->need[k]))
            return 0;
        if (za_is_top(p, k)) return 1;
    }
}

int za_is_insatiable(const za_problem *p) {
    int64_t k;
    for (k = 0; k < p->users->zones; k++)
        if (za_zone_is_insatiable(p->users, k, za_kinds_with_room(p->users, &p->airtime, k)) &&
            would_add_to_total(p, k))
            return 1;
    return 0;
}

void za_mark_full(const za_problem *p, double given_price, unsigned char *is_full) {
    int64_t i, zones = p->users->zones;
    is_full[zones] = given_price >= 0 ? given_price == ZA_INF : za_no_room(p->limit, p->bottom);
    for (i = 1; i <= zones; i++) {
        int64_t k = p->forest->order[i];
        is_full[k] = (unsigned char)za_no_room(
            is_full[p->forest->parent[k]] ? za_zone_bottom(p, k) : za_zone_top(p, k), p->need[k]);
    }
}
