/* The interior-point method's passes over the variables, once per instruction set. pass_loops.h has their
 * text. */
#ifndef ZA_PASSES_H
#define ZA_PASSES_H

#include "general/active_set.h"

/* A step stops this fraction short of a bound, and so lowers the barrier to no less. */
#define ZA_MARGIN 0.01

/* What is kept of a distance or a price that a bold step would overshoot. Much less leaves the variable
 * jammed at its bound. */
#define ZA_KEPT 0.15

typedef struct {
    za_interior *method;
    double primal_length, dual_length;
    double primal_fall,
        dual_fall; /* the largest fraction of a distance, and of a price, that a whole step would take away */
    double products;   /* the sum of distance * price / weight over all bounds */
    double overshoots; /* the variables that would have passed a bound */
} za_pass;

typedef struct {
    /* za_chord for a run of a curved segment. `aim` and `bend` start at `from`. */
    void (*chords)(za_program *program, const za_segment *segment, int64_t from, int64_t to,
                   const double *amount, const double *aim, double *bend);

    /* The context of these is a za_pass. */
    za_run linearise;        /* adds the predicted step to the system */
    za_run correct;          /* once that is solved, adds the barrier and the terms of second order */
    za_run find_first_bound; /* of the corrected step: gives the two falls */
    za_run advance;          /* takes that step, and gives the two sums */

    /* The context of these is a za_finish_pass. */
    za_run guess_sides; /* takes the predicted step, and puts at a bound what is heading there */
    za_run settle;      /* frees what would gain by leaving its bound, counts the misses, and adds all to the
                           system */
    za_run move_free;   /* takes the solved step, and puts at a bound what passes it */
} za_passes;

extern const za_passes za_passes_portable, za_passes_avx2;

/* Those for the vector path in use. */
const za_passes *za_passes_in_use(void);

#endif
