/* Suppliers that load the limits of many trees at once, as a purchase does in every scenario.
 *
 * As terms of the system they would join all those trees, and the work would grow with the cube of their
 * number. So the trees are eliminated without them, which turns their columns of A into a sparse matrix W
 * with a row for each pivot. The suppliers' own changes then solve the Schur complement W' diag(inverse) W +
 * diag(1 / ease). That has the form of a core, and the caller solves it as one. */
#ifndef ZA_COUPLING_H
#define ZA_COUPLING_H

#include "general/system.h"

typedef struct za_coupling za_coupling;

ZA_INLINE int za_is_shared(const za_program *q, int64_t i) {
    return i >= q->first_supplier && i < q->end_suppliers && q->source[i] < q->side->shared;
}

/* For an elimination that leaves no limit. NULL if there is no memory. */
za_coupling *za_coupling_new(const za_elimination *elimination);
void za_coupling_free(za_coupling *coupling);

/* Raises the `own` ease of the limits that the shared suppliers load, so that the Schur complement keeps its
 * digits. */
void za_soften_limits(const za_program *program, const double *price, double *own);

/* Once the pivots have their means. `ease` is per variable. */
void za_factor_coupling(za_elimination *elimination, const double *ease, int is_careful);

/* A free variable's move is vast near the optimum, and its change is what little the prices leave of that. So
 * the shared suppliers' moves bypass the limits' loads, and are replaced by ones that give the changes which
 * the complement found. The first of these comes before a solve, and the second after it. They do nothing
 * without a coupling. */
void za_withhold_moves(za_system *system, const double *ease, const double *move);
void za_restore_moves(za_system *system, const double *ease, double *move);

/* Between the way up and the way down, this takes what the shared suppliers do out of each pivot's change. */
void za_solve_coupling(za_elimination *elimination, double *vector, double accuracy);

#endif
