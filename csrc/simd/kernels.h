/* The loops over users, once per instruction set. Each call takes one block of a group's rows. */
#ifndef ZA_KERNELS_H
#define ZA_KERNELS_H

#include "model.h"

/* Sums within a block are plain, and sums of blocks are compensated. */
#define ZA_BLOCK 1024

#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define ZA_X86 1
#endif

/* Bit patterns with which v_split cuts x into m 2^e, where sqrt(1/2) <= m < sqrt(2). */
#define ZA_BITS_ROOT_HALF INT64_C(0x3fe6a09e667f3bcd)
#define ZA_BITS_ONE INT64_C(0x3ff0000000000000)
#define ZA_BITS_FRACTION INT64_C(0x000fffffffffffff)
#define ZA_BITS_TWO_52 INT64_C(0x4330000000000000)
#define ZA_EXPONENT_BIAS (4503599627370496.0 + 1023)
#define ZA_ROUNDER 6755399441055744.0 /* 1.5 2^52: adding it rounds to a whole number */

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
} za_totals;

typedef struct {
    za_sum served, income;
    double size, abs_gap;
} za_totals_sum;

ZA_INLINE void za_add_totals(za_totals_sum *total, za_totals part) {
    za_add(&total->served, part.served), za_add(&total->income, part.income);
    total->size += part.size, total->abs_gap += part.abs_gap;
}

ZA_INLINE za_totals za_summed_totals(za_totals_sum total) {
    za_totals totals = {za_total(total.served), za_total(total.income), total.size, total.abs_gap};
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

typedef struct {
    za_radio_demand demand; /* without its jumps */
    double most_airtime;    /* that a unit takes, of any row */
} za_settled;

typedef struct {
    za_demand (*demand)(const za_group *, int64_t from, int64_t to, double y, double cap);
    /* Writes x[0] to x[to - from - 1]. */
    za_totals (*serve)(const za_group *, int64_t from, int64_t to, const za_offer *, double cap, double *x);
    /* For a shiftable fee: sets bit j - from of `undecided` for each row whose response is not linear
     * in the price between the offer's two, and returns the demand of the others at the higher. */
    za_demand (*screen)(const za_group *, int64_t from, int64_t to, const za_offer *, double cap,
                        uint64_t *undecided);
    /* Also writes the responses, as `serve` does, unless x is NULL. */
    za_radio_demand (*radio)(const za_group *, int64_t from, int64_t to, double y, double mu, double cap,
                             double *x);
    /* As `screen`, for any fee, with or without airtime: a row is undecided if its response bends within
     * the fraction `margin` of its price. */
    za_settled (*settle)(const za_group *, int64_t from, int64_t to, double y, double mu, double cap,
                         double margin, uint64_t *undecided);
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
