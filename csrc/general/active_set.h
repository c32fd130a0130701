/* Finishes an interior point on its active set. */
#ifndef ZA_ACTIVE_SET_H
#define ZA_ACTIVE_SET_H

#include "general/interior.h"

/* What a slope, a price or an amount is off by after the few operations that give it. */
#define ZA_ROUNDING (4 * ZA_EPS)

/* A free variable's ease, in units of distance per price. The rounding of a price moves it by a millionth of
 * its distance, and a step leaves about 1e-10 of an error. A variable at a bound has a distance of some 1e-8
 * of its size, so that 1e-4 in these units makes its ease about 1e-12 of a smooth user's. */
#define ZA_FREE_EASE 1e10

/* What is left of a number that a step nearly cancels is the step's own error, so the number was heading for
 * 0. */
#define ZA_CANCELLED 1e-6

/* So was a number that has lost all the digits of its value at the interior point. */
#define ZA_VANISHED 1e-15

typedef struct {
    za_interior *method;
    za_point point;
    double *side;    /* per variable: -1 at its lower bound, 1 at its upper one, and 0 if it is free */
    double accuracy; /* of a variable's slope against what it pays, relative to both */
    double bound_ease;
    double most_negligible; /* for any limit */
    double misses,
        switches; /* the variables that are less accurate than asked, and those that changed sides */
} za_finish_pass;

/* Puts every variable that is heading for a bound exactly there, and takes Newton steps on
 * the others. Returns 0 if `exact` is then optimal to the last digits, and else the number of its misses. It
 * spoils the prediction, and nothing else of the interior point. `side` has room for a value per variable.
 * `is_retry` says that this has failed before. */
double za_finish_on_active_set(za_interior *method, za_point *exact, double *side, int is_retry);

#endif
