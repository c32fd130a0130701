/* A bound on what a tree takes when the capacity is free. */
#ifndef ZA_AMPLE_H
#define ZA_AMPLE_H

#include "base/model.h"

/* It takes a pass over the users, and no solve. Where it finds no finite bound, it gives about the problem's
 * own capacity. */
za_code za_tree_most_used(const za_problem *problem, const za_control *control, double *most);

#endif
