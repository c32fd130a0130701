/* The two-pass solve of a large uncoupled problem with quadratic, linear or tiered fees.
 *
 * A sample gives one window for the price of capacity. A first pass screens all users in it: see
 * demand/working_set.h. The price is found on the undecided ones, and a second pass serves everyone and
 * certifies the result. Nothing is trusted but that certificate. */
#ifndef ZA_TWO_PASSES_H
#define ZA_TWO_PASSES_H

#include "interface/solver.h"

int za_can_screen(const za_problem *problem);

/* Sets `is_solved` if `out` is exact. Otherwise out->price is a start for the general iteration. */
za_code za_solve_in_two_passes(const za_problem *problem, const za_options *options, za_solution *out,
                               int *is_solved);

#endif
