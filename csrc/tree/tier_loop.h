/* The linear pieces of a fee that jumps. */
#ifndef ZA_TIER_LOOP_H
#define ZA_TIER_LOOP_H

#include "families/one_user.h"

/* A linear fee is a single tier. */
ZA_INLINE za_tiers za_tiers_of(const za_group *g) {
    return za_fee_shape(g->family) == ZA_STAIRS ? g->tiers
                                                : (za_tiers){1, NULL, g->p[0].at, 0, g->p[0].mask & 1};
}

/* A loop over the tiers of row j that lie within its bounds and pay: each runs from `from` to `to` at
 * `price`. */
#define ZA_EACH_TIER(tiers, j, lower, upper)                                               \
    for (tier = 0, from = lower; from < upper && (price = za_slopes(&tiers, j)[tier]) > 0; \
         from = za_max(from, to))                                                          \
        if ((to = za_min(za_tier_start(&tiers, j, ++tier), upper)) > from)

/* How many there can be in a group. */
ZA_INLINE int64_t za_most_tiers(const za_group *g) { return g->rows * za_tiers_of(g).count; }

#endif
