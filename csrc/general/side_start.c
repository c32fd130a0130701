/* The start of the side variables. Unlike the tree's, it may miss its limits: minimums that have several
 * paths are split among them without a look at the links. */
#include <stdlib.h>

#include "general/extension.h"

/* Per limit. */
typedef struct {
    double load;   /* by all but its own suppliers and its slack */
    double supply; /* the widths of its suppliers */
    double taken;  /* the fraction of those widths that they take */
    double cut;    /* the fraction of its load that has room */
    double money;  /* what its load would pay for it */
} balance;

static void add_loads(const za_program *q, int64_t i, double amount, balance *limit) {
    int64_t e;
    ZA_EACH_SIDE_LOAD(q, i, e) limit[q->loads.index[e]].load += za_max(q->loads.value[e], 0) * amount;
}

/* The suppliers of the limits from `from` up to `to` cover the load. Where there is a slack too, they take a
 * part of the load even if the size would do, so as to be within their bounds. */
static void supply(const za_program *q, int64_t from, int64_t to, balance *limit, double *amount) {
    int64_t l, i;
    for (l = from; l < to; l++) {
        balance *own = &limit[l];
        const double size = q->size[l],
                     room = size > 0 ? ZA_FILLED * (size + own->supply) : size + ZA_FILLED * own->supply;
        const double needed =
            size > 0 ? za_max(own->load - ZA_FILLED * size, (1 - ZA_FILLED) * own->load) : own->load - size;
        own->taken = za_min(needed / own->supply, ZA_FILLED);
        own->cut = room > 0 ? za_min(room / own->load, 1) : 1;
    }
    for (i = q->first_supplier; i < q->end_suppliers; i++) {
        if (q->inner[i] < from || q->inner[i] >= to) continue;
        amount[i] = za_max(limit[q->inner[i]].taken * q->width[i], ZA_LEAST / 2);
        add_loads(q, i, amount[i], limit);
    }
}

static balance *carry(const za_program *q, double *amount) {
    balance *limit = (balance *)calloc((size_t)q->limits, sizeof(balance));
    int64_t i;
    if (!limit) return NULL;
    for (i = q->first_share; i < q->first_slack; i++) add_loads(q, i, amount[i], limit);
    for (i = q->first_supplier; i < q->end_suppliers; i++) limit[q->inner[i]].supply += q->width[i];
    supply(q, q->first_side_limit, q->end_local, limit, amount);
    supply(q, q->end_local, q->limits, limit, amount);
    return limit;
}

/* The least cut among the limits that variable i loads. */
static double cut_of(const za_program *q, int64_t i, const balance *limit) {
    double cut = 1;
    int64_t e;
    ZA_EACH_SIDE_LOAD(q, i, e) cut = q->loads.value[e] > 0 ? za_min(limit[q->loads.index[e]].cut, cut) : cut;
    return cut;
}

za_code za_fit_to_side(const za_program *q, double *amount, double *cut) {
    balance *limit = carry(q, amount);
    int64_t i, l;
    if (!limit) return ZA_NO_MEMORY;
    for (l = 0; l < q->limits; l++) cut[l] = 1;
    for (i = q->first_supplier; i < q->end_suppliers; i++)
        if (q->inner[i] < q->end_local) cut[q->inner[i]] = za_min(cut_of(q, i, limit), cut[q->inner[i]]);
    for (l = q->first_side_limit; l < q->end_local; l++) limit[l].cut = za_min(cut[l], limit[l].cut);
    for (i = q->first_share; i < q->first_slack; i++) cut[q->inner[i]] = cut_of(q, i, limit);
    free(limit);
    return ZA_DONE;
}

/* Variable i spreads what it would pay evenly over the limits that it loads. */
static void spend(const za_program *q, int64_t i, const za_point *point, balance *limit) {
    int64_t e, count = 0;
    ZA_EACH_SIDE_LOAD(q, i, e) count += q->loads.value[e] > 0;
    ZA_EACH_SIDE_LOAD(q, i, e) {
        if (q->loads.value[e] > 0)
            limit[q->loads.index[e]].money += point->price[q->inner[i]] * point->amount[i] / (double)count;
    }
}

/* A limit that only minimums load gets the price `usual`. */
static void price(int64_t from, int64_t to, const balance *limit, double usual, double *prices) {
    for (; from < to; from++) {
        prices[from] = limit[from].money / limit[from].load;
        if (!za_is_normal(prices[from])) prices[from] = usual;
    }
}

/* The mean price of what the shares load; or if nothing is worth anything, that of the suppliers. */
static double usual_price(const za_program *q, const za_point *point, const balance *limit) {
    double money = 0, load = 0;
    int64_t l, i;
    for (l = q->first_side_limit; l < q->limits; l++)
        if (limit[l].money > 0) money += limit[l].money, load += limit[l].load;
    if (za_is_normal(money / load)) return money / load;
    for (i = q->first_supplier; i < q->end_suppliers; i++)
        money += fabs(q->slope[i]) * point->amount[i], load += point->amount[i];
    return za_is_normal(money / load) ? money / load : 1;
}

za_code za_start_side(za_program *q, za_point *point) {
    balance *limit = carry(q, point->amount);
    double usual;
    int64_t i;
    if (!limit) return ZA_NO_MEMORY;
    for (i = q->end_suppliers; i < q->variables; i++) {
        const balance own = limit[q->outer[i]];
        const double size = q->size[q->outer[i]], left = size + za_times(own.taken, own.supply) - own.load;
        point->amount[i] = za_clip(left, (1 - ZA_FILLED) / 2 * size, size);
    }
    za_update_slopes(q, q->first_supplier, q->end_suppliers, point->amount);
    for (i = q->first_share; i < q->first_slack; i++) spend(q, i, point, limit);
    usual = usual_price(q, point, limit);
    price(q->first_side_limit, q->end_local, limit, usual, point->price);
    for (i = q->first_supplier; i < q->end_suppliers; i++)
        if (q->inner[i] < q->end_local) spend(q, i, point, limit);
    price(q->end_local, q->limits, limit, usual, point->price);
    free(limit);
    return ZA_DONE;
}
