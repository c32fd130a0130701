/* The methods that find an optimum of a tree, and the order in which they are tried. */
#ifndef ZA_METHODS_H
#define ZA_METHODS_H

#include "tree/sweeps.h"

typedef enum {
    ZA_NEWTON,      /* tree/newton.h */
    ZA_FEW_SWEEPS,  /* tree/sweeps.h, where they are quicker, and for as long as they are */
    ZA_STAIRCASES,  /* tree/stairs.h */
    ZA_FOLDED,      /* the others, on the tree of tree/folded.h */
    ZA_GENERAL,     /* general/general.h */
    ZA_MANY_SWEEPS, /* for prices that span hundreds of orders of magnitude, which the others cannot cross.
                       As a last resort, they are tried on any tree */
    ZA_METHODS
} za_method;

/* Sweeps that have not ended after this many are seldom quicker than starting again by the general method. */
#define ZA_SWEEPS_TRIED 16

/* Under airtime, fees that jump give the sweeps' searches no slope to follow, and hide where the jumps are.
 */
ZA_INLINE int za_can_sweep(const za_problem *p) {
    return !(p->users->airtime_floor && za_any_fee_jumps(p->users));
}

/* Whether a method is worth its turn. */
int za_suits(const za_problem *problem, za_method method, double given_price);

/* Runs one method. On ZA_DONE `out` is an optimum, and on ZA_STOPPED a point within its bounds. On
 * ZA_OUT_OF_STEPS the general method gives such a point too, and the sweeps after it leave that as it is. */
za_code za_run_method(za_sweeps *sweeps, za_method method, double given_price, int64_t *iterations,
                      const za_optimum *out);

/* Runs the methods that suit, from `first` up to `end`, until one does not run out of steps. */
za_code za_run_methods(za_sweeps *sweeps, za_method first, za_method end, double given_price,
                       int64_t *iterations, const za_optimum *out);

#endif
