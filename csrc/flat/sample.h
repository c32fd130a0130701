/* A sample of an uncoupled problem's users, which says between which prices to look for the optimum. */
#ifndef ZA_SAMPLE_H
#define ZA_SAMPLE_H

#include "demand/working_set.h"

/* The sample is this many interleaved samples, whose disagreement measures its error. */
#define ZA_REPLICATES 32

/* The sample estimates only how far demand is from an anchor, a demand that is known exactly. The
 * nearer the anchor, the smaller the error. */
typedef struct {
    za_working_set set;
    double cap;
    double weight;                   /* the users that one sampled user stands for */
    double anchor;                   /* the whole network's demand at the anchor */
    double replicate[ZA_REPLICATES]; /* each replicate's demand there */
    int is_fresh;                    /* no window has missed yet */
} za_sample;

/* Draws the sample, anchored at the users' minimums; or, given the zone prices of an earlier
 * optimum of the same users and the total that they took, there. Free its working set afterwards. */
za_code za_sample_draw(za_sample *sample, const za_problem *problem, const double *zone_price, double total);

void za_sample_anchor(za_sample *sample, double price, double total);

/* The prices at which demand is `errors` standard errors above and below `limit`. */
void za_sample_window(const za_sample *sample, double limit, double guess, double errors, double *low,
                      double *high);

/* The zone that holds row j of a group. */
int64_t za_zone_of_row(const za_group *group, int64_t zones, int64_t j);

/* Where the rows from j on, up to `end`, stop being of one zone; moves k on to that zone. Unsorted rows
 * never stop, and have no k. */
ZA_INLINE int64_t za_run_end(const za_group *g, int64_t j, int64_t end, int64_t *k) {
    if (g->zone) return end;
    while (g->start[*k + 1] <= j) ++*k;
    return g->start[*k + 1] < end ? g->start[*k + 1] : end;
}

#endif
