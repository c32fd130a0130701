/* What an elimination consists of: see elimination.h. Only elimination.c and coupling.c include this. */
#ifndef ZA_PIVOTS_H
#define ZA_PIVOTS_H

#include <stdlib.h>

#include "general/elimination.h"

#define NONE (-1)

typedef struct {
    int64_t first;    /* of its entries */
    int32_t length;   /* their number */
    int32_t next;     /* the next term that waits for the same limit */
    int32_t residual; /* the term that centring makes of it */
    double weight;
} term;

typedef struct {
    int32_t limit;
    int32_t slot; /* its place in the mean that its term is centred on; NONE for the pivot's own limit */
    double value;
} entry;

/* An eliminated limit. Its price changes by inverse * (its load) - mean . (the changes of the others). */
typedef struct {
    int32_t limit;
    int32_t members; /* the first of the terms that load it */
    int32_t mean;    /* a term, without a weight */
    double inverse;
} pivot;

struct za_elimination {
    const za_program *program;
    term *term;
    entry *entry;
    pivot *pivot;
    int64_t terms, term_room, entries, entry_room, pivots;
    int failed; /* to get memory */

    za_core core;
    /* Per limit of the core: */
    int32_t *core_limit;
    double *scale;
    /* Per entry of the core: the entry that it is taken from. Per term of the core: its term. */
    int64_t *source;
    int32_t *core_term;

    struct za_coupling *coupling; /* if the shared suppliers make no terms */
};

/* Returns the items with room for `needed`; or as they are, if there is no memory. */
ZA_INLINE void *grown(int *failed, void *items, int64_t *room, int64_t needed, size_t size) {
    void *larger;
    if (needed <= *room || *failed) return items;
    if (!(larger = malloc(2 * (size_t)needed * size))) return *failed = 1, items;
    if (items) memcpy(larger, items, (size_t)*room * size);
    free(items), *room = 2 * needed;
    return larger;
}

ZA_INLINE entry *entries_of(const za_elimination *e, int32_t t) { return e->entry + e->term[t].first; }

#endif
