/* From any holdings to the best ones, by moving blocks to where they are worth most.
 *
 * The limits are nested, so the greedy rule is exact. A zone's blocks are in the best hands if none of its
 * holdings would gain more by a block than another would lose. That stays so when its share grows by a
 * block for the holding that gains most, or shrinks by one from the holding that loses least. So the zones
 * are put right from the bottom up, and each then counts as one holding of its parent. */
#ifndef ZA_EXCHANGE_H
#define ZA_EXCHANGE_H

#include "blocks/holdings.h"

typedef enum {
    ZA_MOST_PROFIT,
    ZA_EVEN_FRACTIONS, /* of the rows' room between `low` and `high`, and as few blocks as may be */
    ZA_ANY_FEASIBLE
} za_aim;

/* Meets every `low` and `high`, and leaves the margins as they are for single blocks. `price` is only for
 * reports of progress. Returns ZA_STOPPED if the aim was, or had to be lowered to, ZA_ANY_FEASIBLE. */
za_code za_exchange(za_holdings *s, za_aim aim, double price);

/* Only works out the rows' own margins, in money. */
void za_appraise_rows(za_holdings *s);

#endif
