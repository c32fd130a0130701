/* The two-pass solve of a large uncoupled problem with quadratic, linear or tiered fees.
 *
 * A sample gives a window of prices. One pass fixes every user whose response is linear within the
 * window, as two sums, and copies the few others. The price is found on those, and a second pass
 * serves everyone and certifies the result. Nothing is trusted but that certificate. */
#ifndef ZA_SCREENING_H
#define ZA_SCREENING_H

#include "solve/upper_level.h"

/* An earlier optimum to start from. */
typedef struct {
    double price;
    const double *zone_price;
    double used;
    int same_users; /* it is for this very network */
} za_start;

int za_is_screenable(int family, int64_t users);
int za_can_screen(const za_problem *problem);

/* Sets `solved` if `out` is exact. Otherwise out->price is a start for the general iteration. */
za_code za_screening_solve(za_level *level, const za_start *start, za_solution *out, int *solved);

#endif
