/* A whole solve on unchecked arrays, for compiled callers. src/zonealloc/capi.pxd is its public
 * face, and says what the fields mean. */
#ifndef ZA_ARRAYS_H
#define ZA_ARRAYS_H

#include "certificate/verdict.h"

typedef struct {
    int64_t users, zones;
    double capacity;
    const int32_t *zone_of;
    const double *demand, *weight, *price, *lower, *upper, *count;
    const double *rate, *curvature, *zone_lower, *zone_upper;
} za_arrays;

typedef struct {
    double *allocation, *share, *zone_price;
    double price, profit, income, cost, used, bound, gap;
    int64_t iterations;
    const char *argument;
    int64_t row;
} za_report;

/* `start` may be NULL, or `out` itself. The totals are NaN unless there is a point. */
za_status za_solve_arrays(const za_arrays *in, za_report *out, const za_report *start, int threads);

#endif
