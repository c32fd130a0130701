#include "pile.h"

#include <stdlib.h>

#define COLUMNS 5

/* The first column is always the pile's own; a scalar among the others stays the source's. */
#define COLUMNS_OF(g) {&(g)->p[0], &(g)->p[1], &(g)->lower, &(g)->upper, &(g)->count}

void za_pile_start(za_pile *pile, const za_group *source) {
    pile->group = *source;
    pile->group.p[0].mask = -1;
    pile->rows = pile->room = 0, pile->memory = NULL;
}

int za_pile_reserve(za_pile *pile, int64_t rows) {
    za_column *column[COLUMNS] = COLUMNS_OF(&pile->group);
    int64_t room = rows > 2 * pile->room ? rows : 2 * pile->room, owned = 0;
    double *memory;
    int i;
    if (rows <= pile->room) return 1;
    for (i = 0; i < COLUMNS; i++) owned += column[i]->mask != 0;
    memory = (double *)malloc((size_t)(owned * room) * sizeof(double));
    if (!memory) return 0;
    for (i = 0, owned = 0; i < COLUMNS; i++) {
        if (!column[i]->mask) continue;
        memcpy(memory + owned * room, column[i]->at, (size_t)pile->rows * sizeof(double));
        column[i]->at = memory + owned++ * room;
    }
    free(pile->memory);
    pile->memory = memory, pile->room = room;
    return 1;
}

void za_pile_put(za_pile *pile, int64_t at, const za_group *source, int64_t first,
                 const uint16_t *offset, int64_t count, za_column rates, int64_t k) {
    const za_column *from[COLUMNS] = COLUMNS_OF(source);
    double *to = pile->memory + at;
    int64_t n;
    int i;
    for (n = 0; n < count; n++) {
        int64_t j = first + offset[n];
        double fee = ZA_AT(source->p[0], j), rate = ZA_AT(rates, source->zone ? source->zone[j] : k);
        to[n] = source->family == ZA_FEE_LINEAR ? za_price_reaching(fee, rate)
                                                : fee - rate * ZA_AT(source->p[1], j);
    }
    for (i = 1; i < COLUMNS; i++) {
        const double *values = from[i]->at;
        if (!from[i]->mask) continue;
        to += pile->room;
        for (n = 0; n < count; n++) to[n] = values[first + offset[n]];
    }
}

void za_pile_free(za_pile *pile) {
    free(pile->memory);
    pile->memory = NULL;
}
