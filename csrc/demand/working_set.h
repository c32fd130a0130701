/* Screening: within a window of prices most users are settled, and count as a few sums. The working set is a
 * copy of the undecided ones, of whom only the responses are asked.
 *
 * If their fee is shiftable, each one's zone
 * rate can be taken off it, and they then answer the price of capacity directly, as a single zone. */
#ifndef ZA_WORKING_SET_H
#define ZA_WORKING_SET_H

#include "demand/users.h"

typedef struct {
    za_group group;
    int64_t rows, room;
    double *memory;
} za_working_set;

/* An empty set for rows of `source`. It can be freed as is. */
void za_working_set_init(za_working_set *set, const za_group *source);

/* Makes room for this many rows in all. Returns 0 if there is no memory. */
int za_working_set_reserve(za_working_set *set, int64_t rows);

/* Copies rows first + offset[0], ... of the source to rows `at`, ... They are all of zone k, unless
 * they are unsorted. `rates` has a value per zone, which is 0 unless the fee is shiftable. */
void za_working_set_put(za_working_set *set, int64_t at, const za_group *source, int64_t first,
                        const uint16_t *offset, int64_t count, za_column rates, int64_t k);

/* Screens a block of rows: returns the sums of the settled ones, and writes the number of the undecided ones
 * to `count`, and their places from `from` to `offset`. */
za_settled za_screen_rows(const za_group *group, int64_t from, int64_t to, const za_price_range *range,
                          double cap, uint16_t offset[ZA_BLOCK + 1], int64_t *count);

void za_working_set_free(za_working_set *set);

#endif
