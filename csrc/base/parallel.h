/* Runs numbered tasks on several threads. Threads live for one call only, so a process can fork at
 * any time between solves, and importing the library starts none. */
#ifndef ZA_PARALLEL_H
#define ZA_PARALLEL_H

#include "base/model.h"

/* Fewer rows than this are done before a second thread would have started. */
#define ZA_PARALLEL_ROWS (1 << 18)

typedef struct {
    const za_control *control; /* may be NULL */
    int aborted;               /* read and written on the calling thread only */
} za_parallel;

/* Asks the control whether to abort, and returns whether it has ever said so. */
int za_poll(za_parallel *parallel);

typedef void (*za_task)(void *context, int64_t index);

/* Runs tasks 0 to count - 1, which hold `rows` rows in all, polling the control between them.
 * Without `parallel` (inside another task) it runs them in turn. After an abort, some are not run. */
void za_parallel_for(za_parallel *parallel, za_task task, void *context, int64_t count, int64_t rows);

#endif
