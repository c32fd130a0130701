/* The holdings that stand for a point. */
#ifndef ZA_BLOCKS_START_H
#define ZA_BLOCKS_START_H

#include "blocks/holdings.h"

/* For any amounts: all the users of a row get the same, within their bounds. Sums may miss their limits. */
void za_round_to_blocks(za_holdings *s, const za_solution *point);

/* For numbers of blocks, in which a split row has its users' mean. */
void za_take_blocks(za_holdings *s, const za_solution *point);

#endif
