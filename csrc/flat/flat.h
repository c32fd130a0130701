/* The solver for zones without parents: Newton's iteration on the price of capacity. */
#ifndef ZA_FLAT_H
#define ZA_FLAT_H

#include "interface/responder.h"
#include "interface/solver.h"

/* It alone takes unsorted users, and returns ZA_NEEDS_SORTING if two passes over them do not suffice. */
za_solver za_solve_flat;

za_responder za_flat_responder(const za_problem *problem, const za_control *control);

/* Whether so many users of one family can be solved in two passes, given linear costs and no zone bounds. */
int za_is_screenable(int family, int64_t users);

#endif
