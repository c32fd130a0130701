/* What each block is worth to a row of users or to a zone. */
#ifndef ZA_WORTH_H
#define ZA_WORTH_H

#include "blocks/counting.h"
#include "families/costs.h"

/* Row j of a group, or zone j if there is no group. A zone's value is its cost, negated. */
typedef struct {
    const za_problem *problem;
    const za_group *group;
    int64_t j;
    double count, block;
} za_holder;

ZA_INLINE double za_holder_value(const za_holder *h, double amount) {
    return h->group ? za_fee_value(h->group, h->j, amount) : -za_cost_value(h->problem, h->j, amount);
}

/* The number of blocks that every user of the row has. Some may have one more. */
ZA_INLINE double za_blocks_each(const za_holder *h, double blocks) {
    return h->count == 1 ? blocks : za_floor(blocks / h->count);
}

/* For any fee or cost, from its values. */
double za_chord_worth(za_holder holder, double each);

/* The chords of these fees have the slope of their middle. */
ZA_INLINE int za_has_cheap_worth(const za_group *g) {
    return g->family == ZA_FEE_quadratic || g->family == ZA_FEE_linear;
}

/* What one more block is worth, per unit, to a user who has `each`. It is finite. */
ZA_INLINE double za_block_worth(const za_holder *h, double each) {
    double middle = (each + 0.5) * h->block, worth;
    if (h->group && za_has_cheap_worth(h->group)) {
        za_rows r = za_row(h->group, h->j, ZA_INF);
        worth = h->group->family == ZA_FEE_linear ? linear_slope(&r, middle) : quadratic_slope(&r, middle);
    } else if (!h->group && za_cost_form(h->problem, h->j) == ZA_ONE_RATE) {
        worth = -linear_cost_slope(za_cost_of(h->problem, h->j), middle);
    } else {
        worth = za_chord_worth(*h, each);
    }
    return za_clip(worth, -DBL_MAX, DBL_MAX);
}

/* The nearest number of blocks to `from`, on the way to `end`, that is best at a price. Upwards it takes the
 * blocks that are worth more than the price, and downwards it gives back those that are worth less. */
double za_blocks_wanted(const za_holder *h, double from, double end, double price);

#endif
