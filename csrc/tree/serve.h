/* From a tree's flows to the point, its least prices, and its certificate. */
#ifndef ZA_TREE_SERVE_H
#define ZA_TREE_SERVE_H

#include "tree/ties.h"

/* Writes the least prices that prove the tied flows. That of capacity stays, if it `is_given`. */
void za_find_least_prices(za_tree *t, int is_given, za_solution *out);

/* Serves the tied flows at those prices. The certificate leaves out the capacity's own term. */
void za_serve_tree(za_tree *t, int is_given, za_solution *out);

/* For a search that has not ended: serves the users at the last prices, and cuts what does not fit. */
void za_serve_tree_early(za_tree *t, za_solution *out);

#endif
