/* The counting sort of users by zone. */
#ifndef ZA_GROUPING_H
#define ZA_GROUPING_H

#include "base/numeric.h"

/* Writes where each zone's rows start, and the rows in zone order. `start` has zones + 2 places. */
static inline void za_sort_by_zone(const int32_t *zone_of, int64_t rows, int64_t zones, int64_t *start,
                                   uint32_t *row) {
    int64_t j, k;
    memset(start, 0, (size_t)(zones + 2) * sizeof *start);
    for (j = 0; j < rows; j++) (start + 2)[zone_of[j]]++;
    for (k = 0; k < zones; k++) start[k + 2] += start[k + 1];
    /* start[k + 1] is zone k's next free place, and ends as the start of zone k + 1. */
    for (j = 0; j < rows; j++) row[start[zone_of[j] + 1]++] = (uint32_t)j;
}

#endif
