/* What the checks of the C share. They need no Python, so they also run under an emulator. */
#ifndef HARNESS_H
#define HARNESS_H

#include <stdint.h>

/* Ends the program with a message unless `condition` holds. */
#define CHECK(condition) check(condition, #condition, __FILE__, __LINE__)
void check(int holds, const char *text, const char *file, int line);

/* What is being checked, for that message. */
extern char context[128];

/* Seeded, and the same on every platform. */
double uniform(double low, double high);

/* The values of a column that is the same for all rows. */
#define LANES(x) {x, x, x, x, x, x, x, x}

/* Memory of exactly that size, so that AddressSanitizer sees the first byte past it. */
double *doubles(int64_t count);

/* The build renames malloc, calloc and free in every file, to count blocks and to refuse one. */
void refuse_allocation(long after); /* -1 for none */
int was_refused(void);
long live_blocks(void);

void check_blocks(void);
void check_elementary(void);
void check_kernels(void);
void check_meshes(void);
void check_solves(void);
void check_trees(void);

#endif
