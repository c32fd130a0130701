#undef malloc
#undef calloc
#undef free

#include "harness.h"

#include <stdio.h>
#include <stdlib.h>

#include "kernels/kernels.h"

char context[128];
static long checks, live, until_refusal = -1, refused;

void check(int holds, const char *text, const char *file, int line) {
    checks++;
    if (holds) return;
    fprintf(stderr, "%s:%d: failed on %s, %s: %s\n", file, line, za_path->name, context, text);
    exit(1);
}

double uniform(double low, double high) {
    static uint64_t state = 1;
    state = state * UINT64_C(6364136223846793005) + 1;
    return low + (high - low) * ((double)(state >> 11) / 9007199254740992.0);
}

/* Atomic, as the solver's threads allocate too. */
static long add(long *counter, long n) { return __atomic_fetch_add(counter, n, __ATOMIC_RELAXED); }

static int refuses(void) { return add(&until_refusal, -1) == 0 ? add(&refused, 1), 1 : 0; }
static void *counted(void *memory) { return add(&live, memory != NULL), memory; }

void *counted_malloc(size_t size), *counted_calloc(size_t count, size_t size), counted_free(void *);
void *counted_malloc(size_t size) { return refuses() ? NULL : counted(malloc(size)); }
void *counted_calloc(size_t n, size_t size) { return refuses() ? NULL : counted(calloc(n, size)); }
void counted_free(void *memory) { add(&live, -(memory != NULL)), free(memory); }

void refuse_allocation(long after) { until_refusal = after, refused = 0; }
int was_refused(void) { return refused > 0; }
long live_blocks(void) { return live; }

double *doubles(int64_t count) {
    double *memory = (double *)counted_malloc((size_t)count * sizeof(double) + (count == 0));
    CHECK(memory != NULL);
    return memory;
}

/* Checks the path that the argument names, or every path. */
int main(int count, char **arguments) {
    int i;
    for (i = 0; za_available_path(i); i++) {
        if (count > 1 && strcmp(arguments[1], za_available_path(i)->name) != 0) continue;
        checks = 0;
        CHECK(za_choose_path(za_available_path(i)->name) && za_path == za_available_path(i));
        check_elementary(), check_kernels();
        check_solves(), check_trees(), check_blocks(), check_meshes();
        CHECK(live == 0);
        printf("%s: %ld checks hold\n", za_path->name, checks);
    }
    return checks == 0;
}
