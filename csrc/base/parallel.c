#include "base/parallel.h"

#define MOST_THREADS 64

typedef struct {
    za_task task;
    void *context;
    int64_t count, run; /* a thread takes `run` neighbouring tasks at a time */
    volatile int64_t next;
} queue;

static void drain(queue *q, za_parallel *parallel);

#ifdef _WIN32
#include <process.h>
#include <windows.h>
typedef HANDLE thread;
static int64_t take(queue *q, int64_t n) { return InterlockedExchangeAdd64(&q->next, n); }
static unsigned __stdcall work(void *q) { return drain((queue *)q, NULL), 0; }
static int start(thread *t, queue *q) {
    *t = (HANDLE)_beginthreadex(NULL, 0, work, q, 0, NULL);
    return *t != 0;
}
static void join(thread t) { WaitForSingleObject(t, INFINITE), CloseHandle(t); }
#else
#include <pthread.h>
typedef pthread_t thread;
static int64_t take(queue *q, int64_t n) { return __atomic_fetch_add(&q->next, n, __ATOMIC_RELAXED); }
static void *work(void *q) { return drain((queue *)q, NULL), NULL; }
static int start(thread *t, queue *q) { return pthread_create(t, NULL, work, q) == 0; }
static void join(thread t) { pthread_join(t, NULL); }
#endif

int za_poll(za_parallel *parallel) {
    const za_control *control = parallel->control;
    if (!parallel->aborted && control && control->poll) parallel->aborted = control->poll(control->context);
    return parallel->aborted;
}

static void drain(queue *q, za_parallel *parallel) {
    int64_t first, i;
    while ((first = take(q, q->run)) < q->count) {
        for (i = first; i < first + q->run && i < q->count; i++) {
            if (parallel && za_poll(parallel)) {
                take(q, q->count);
                return;
            }
            q->task(q->context, i);
        }
    }
}

void za_parallel_for(za_parallel *parallel, za_task task, void *context, int64_t count, int64_t rows) {
    queue q = {task, context, count, 1, 0};
    thread helpers[MOST_THREADS];
    int64_t threads = parallel && parallel->control ? parallel->control->threads : 1, started = 0;
    if (threads > 2 * rows / ZA_PARALLEL_ROWS) threads = 2 * rows / ZA_PARALLEL_ROWS;
    if (threads > count) threads = count;
    if (threads > MOST_THREADS) threads = MOST_THREADS;
    /* Long runs keep two threads from faulting in the same huge page of the output. */
    if (threads > 1 && count >= 128 * threads) q.run = 16;
    /* A thread that cannot be started is simply done without. */
    while (started < threads - 1 && start(&helpers[started], &q)) started++;
    drain(&q, parallel);
    while (started > 0) join(helpers[--started]);
}
