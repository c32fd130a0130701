/* Shares out ties in a tree. Giving all tied users one fraction of their room, as far as the bounds
 * above them allow, is a tree problem itself, whose price is minus that fraction. */
#ifndef ZA_TIES_H
#define ZA_TIES_H

#include "interface/responder.h"
#include "tree/tree.h"

/* Works out what each zone may take at the prices, or anywhere between them and those of its `low`
 * flow. `is_given` says that the price of capacity must stay as it is. */
void za_tree_find_ties(za_tree *t, int is_given);

/* Whether zone k may take more than is wanted within it, as a negative cost makes up for the price. */
int za_is_paid_to_idle(const za_tree *t, int64_t k);

/* Fills the tree's `tied` flows: up to the limit, or by the fractions of a tie if one is given. */
za_code za_tree_share_ties(za_tree *t, const za_tie *tie);

#endif
