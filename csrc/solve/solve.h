/* The way in: chooses the solver that suits a problem. Only this folder knows more than one of them. */
#ifndef ZA_SOLVE_H
#define ZA_SOLVE_H

#include "interface/responder.h"
#include "interface/solver.h"

za_solver za_solve;

za_responder za_responder_for(const za_problem *problem, const za_control *control);

/* No finite optimum uses this much. */
#define ZA_AMPLE 1e280

/* A capacity that does not bind where `wanted` is taken for free. */
ZA_INLINE double za_spare(double wanted) { return wanted == 0 ? 1 : 2 * wanted; }

/* A finite capacity that can stand for an infinite one; not below ZA_AMPLE if there is none. */
za_code za_spare_capacity(const za_problem *problem, const za_control *control, double *capacity);

#endif
