/* A primal-dual interior-point method, with Mehrotra's predictor and corrector.
 *
 * On a large network a step's time is that of reading the variables from memory. So one pass takes a step and
 * predicts the next, and a second corrects that. The barrier goes by how the last step went, as measuring the
 * prediction would take a third. */
#ifndef ZA_INTERIOR_H
#define ZA_INTERIOR_H

#include "base/parallel.h"
#include "general/system.h"

typedef struct {
    za_parallel *parallel; /* only for its poll */
    za_program program;
    za_system system;
    za_point point;
    /* Per variable: */
    double *lower_price, *upper_price; /* the dual variables of its two bounds */
    double *
        weight; /* on the central path, either of those times the distance to its bound is weight * barrier */
    double *ease, *move;           /* of the next step: see system.h */
    double *lower_aim, *upper_aim; /* the products of distance and price that the corrected step aims at */

    double barrier;   /* that the point has, on average. It is 1 at the start */
    double reduction; /* the fraction of that at which the next step aims */
    double unrest;    /* the fraction of the variables that the last step would have taken past a bound */
    int is_cautious;
} za_interior;

/* It must be freed, also if this failed. */
za_code za_interior_init(za_interior *method, const za_problem *problem, za_parallel *parallel,
                         double given_price);
void za_interior_free(za_interior *method);

/* Goes to the starting point, and predicts the first step. There are two ways to go on from there.
 *
 * The textbook way is cautious: all variables have one weight, and a step ends before the first bound. Among
 * 1e5 variables one is always near a bound, so its steps get ever shorter as the network grows.
 *
 * The bold way weighs each variable by its own size, and takes whole steps. The few variables that would pass
 * a bound stop short of it by themselves, and the next step makes up for the limits that they then miss. Its
 * number of steps hardly depends on the size. But nothing says that it converges, and it may not where prices
 * differ by many orders of magnitude. */
za_code za_interior_start(za_interior *method, int is_cautious);

/* Corrects and takes the predicted step, and predicts the next. */
void za_interior_step(za_interior *method);

/* Predicts the step again, after something else has used the system. */
void za_interior_predict(za_interior *method);

/* Calls `run` for the variables in runs of at most ZA_RUN, each within one segment. */
typedef void (*za_run)(void *context, const za_segment *segment, int64_t from, int64_t to);
void za_each_run(za_interior *method, za_run run, void *context);

#endif
