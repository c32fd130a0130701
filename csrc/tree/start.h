/* Starting prices for a tree. Plain Newton steps, which keep each zone to its tangent and to the bound
 * that it is at, cost a fraction of a sweep. They prove nothing, and end when they stop gaining. */
#ifndef ZA_TREE_START_H
#define ZA_TREE_START_H

#include "tree/sweeps.h"

/* Starts every zone's model. `price` is that of capacity, or NaN. */
void za_start_sweeps(za_sweeps *t, double price);

#endif
