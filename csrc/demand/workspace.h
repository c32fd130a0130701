/* What one solve keeps in order to ask the users, and the loop over all zones, on threads. */
#ifndef ZA_WORKSPACE_H
#define ZA_WORKSPACE_H

#include "demand/users.h"

typedef struct {
    const za_problem *problem;
    za_parallel parallel;
    int is_out_of_memory;
    /* These four are as in za_view. */
    double *airtime_price;
    za_airtime_trend *trend;
    za_windows *windows;
    int subsample;
} za_workspace;

/* It has no windows yet: see za_windows_new. It must be freed, also if it failed. */
za_code za_workspace_init(za_workspace *work, const za_problem *problem, const za_control *control);
void za_workspace_free(za_workspace *work);

/* ZA_DONE, unless the solve was aborted or ran out of memory. What it has computed since then means nothing.
 */
ZA_INLINE za_code za_failure(const za_workspace *work) {
    return work->parallel.aborted ? ZA_ABORTED : work->is_out_of_memory ? ZA_NO_MEMORY : ZA_DONE;
}

/* A view for the calling thread, which may share a large zone's users among the others. */
za_view za_view_of(za_workspace *work);

/* Calls `visit` for every batch b of zones, in parallel. A sum over zones is taken batch by batch, and then
 * over the batches in order, so that its bits do not depend on the threads. */
typedef void (*za_visit)(void *context, const za_view *view, int64_t index);
void za_each_batch(za_workspace *work, za_visit visit, void *context);

/* The same for every zone k. */
void za_each_zone(za_workspace *work, za_visit visit, void *context);

#endif
