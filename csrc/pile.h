/* A copy of some users of an open problem, with each one's zone rate taken off its fee. They then
 * answer the price of capacity directly, as a single zone. */
#ifndef ZA_PILE_H
#define ZA_PILE_H

#include "users.h"

typedef struct {
    za_group group;
    int64_t rows, room;
    double *memory;
} za_pile;

/* An empty pile for rows of `source`, which has quadratic or linear fees. It can be freed as is. */
void za_pile_start(za_pile *pile, const za_group *source);

/* Makes room for this many rows in all. Returns 0 if there is no memory. */
int za_pile_reserve(za_pile *pile, int64_t rows);

/* Copies rows first + offset[0], ... of the source to rows `at`, ... They are all of zone k, unless
 * they are loose. `rates` has a value per zone. */
void za_pile_put(za_pile *pile, int64_t at, const za_group *source, int64_t first,
                 const uint16_t *offset, int64_t count, za_column rates, int64_t k);

void za_pile_free(za_pile *pile);

#endif
