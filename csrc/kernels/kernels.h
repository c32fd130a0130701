/* The loops over users, once per instruction set. Each call takes one block of a group's rows. */
#ifndef ZA_KERNELS_H
#define ZA_KERNELS_H

#include "base/model.h"

/* Sums within a block are plain, and sums of blocks are compensated. */
#define ZA_BLOCK 1024

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define ZA_X86 1
#endif

/* What a zone's users get: their response to `price`, moved `tie_fraction` of the way to their
 * response to `low_price`. That shares a tie in proportion to the users' room. */
typedef struct {
    double price, low_price, tie_fraction;
    const double *prices, *low_prices; /* for unsorted rows: those two, per zone */
} za_offer;

typedef struct {
    double served, income;
    double size;    /* the sum of |count * fee| */
    double abs_gap; /* the surplus that users forgo, against their best response to the price */
    double airtime; /* what they take together; the kernels leave it at 0 */
} za_totals;

ZA_INLINE za_totals za_no_totals(void) {
    za_totals none = {0, 0, 0, 0, 0};
    return none;
}

typedef struct {
    za_sum served, income;
    double size, abs_gap;
} za_totals_sum;

ZA_INLINE void za_add_totals(za_totals_sum *total, za_totals part) {
    za_add(&total->served, part.served), za_add(&total->income, part.income);
    total->size += part.size, total->abs_gap += part.abs_gap;
}

ZA_INLINE za_totals za_summed_totals(za_totals_sum total) {
    za_totals totals = {za_total(total.served), za_total(total.income), total.size, total.abs_gap, 0};
    return totals;
}

ZA_INLINE int64_t za_block_end(int64_t from, int64_t to) {
    return to - from > ZA_BLOCK ? from + ZA_BLOCK : to;
}

/* A demand at two prices: y for the resource and mu for airtime. */
typedef struct {
    za_demand airtime;    /* against mu */
    double amount, slope; /* against y */
    double cross_slope;   /* what either gains per unit that the other's price falls */
} za_radio_demand;

typedef struct {
    za_demand_sum airtime;
    za_sum amount;
    double slope, cross_slope;
} za_radio_sum;

ZA_INLINE za_radio_sum za_no_radio_demand(void) {
    za_radio_sum none = {za_no_demand(), {0, 0}, 0, 0};
    return none;
}

ZA_INLINE void za_add_radio_demand(za_radio_sum *total, za_radio_demand part) {
    za_add_demand(&total->airtime, part.airtime), za_add(&total->amount, part.amount);
    total->slope += part.slope, total->cross_slope += part.cross_slope;
}

ZA_INLINE za_radio_demand za_total_radio_demand(za_radio_sum total) {
    za_radio_demand demand = {za_total_demand(total.airtime), za_total(total.amount), total.slope,
                              total.cross_slope};
    return demand;
}

/* A window of prices. A user is settled in it if its response does not bend or jump there, and else
 * undecided. It has one of two forms. */
typedef struct {
    za_offer offer;       /* the settled users are summed at its `price` */
    double airtime_price; /* and at this one, if they take airtime */
    /* A number: every user's price stays within this fraction of what it is there.
     * NaN: the price runs down to the offer's `low_price`. That takes a shiftable fee without airtime. */
    double margin;
} za_price_range;

typedef struct {
    za_radio_demand demand; /* without its jumps */
    double most_airtime;    /* that a unit takes, of any row */
} za_settled;

typedef struct {
    za_demand (*demand)(const za_group *, int64_t from, int64_t to, double y, double cap);
    /* Writes x[0] to x[to - from - 1]. */
    za_totals (*serve)(const za_group *, int64_t from, int64_t to, const za_offer *, double cap, double *x);
    /* Also writes the responses, as `serve` does, unless x is NULL. */
    za_radio_demand (*radio)(const za_group *, int64_t from, int64_t to, double y, double mu, double cap,
                             double *x);
    /* Sets bit j - from of `undecided` for each undecided row, and sums the others. */
    za_settled (*settle)(const za_group *, int64_t from, int64_t to, const za_price_range *, double cap,
                         uint64_t *undecided);
    /* The totals of amounts that are given. */
    za_totals (*value)(const za_group *, int64_t from, int64_t to, const double *x);
} za_family_kernels;

typedef struct {
    const char *name;
    const za_family_kernels *family; /* by the fee's code */
    /* What the rows' minimums add up to, or the airtime that they take, with the bits of a demand in which
     * all are at them. */
    double (*least)(const za_group *, int64_t from, int64_t to, int of_airtime);
} za_kernels;

extern const za_kernels za_kernels_portable, za_kernels_avx2, za_kernels_avx512;

/* The kernels in use. They change only through za_choose_path, before any solve. */
extern const za_kernels *za_path;

/* The paths that this CPU can run, best first; NULL past the last. */
const za_kernels *za_available_path(int index);

/* Takes the best path that is no higher than the one named (NULL for any). 0 for an unknown name. */
int za_choose_path(const char *ceiling);

#endif
