/* The linear system of a program with side constraints.
 *
 * Its matrix is a sum of terms, each an ease times the outer product of a column of A. A limit is eliminated
 * by centring the terms that load it on their weighted mean, which leaves as many terms that do not. No
 * difference of eases is ever taken, and they span thirty orders of magnitude near the optimum.
 *
 * That is done for the leaves of the tree, the local side limits and the rest of the tree in turn, as long as
 * the terms stay short. The limits that remain are the core, which the caller solves. */
#ifndef ZA_ELIMINATION_H
#define ZA_ELIMINATION_H

#include "general/program.h"

typedef struct za_elimination za_elimination;

/* Plans the elimination. NULL if there is no memory. */
za_elimination *za_elimination_new(const za_program *program);
void za_elimination_free(za_elimination *elimination);

/* `ease` is per variable, and only read for shares and suppliers. `own` has a value per limit: the ease of
 * the variables that load it alone. */
void za_eliminate(za_elimination *elimination, const double *ease, const double *own, int is_careful);

/* Whether a limit's load, which would change its price by `change`, is to be ignored as mere rounding. */
typedef int (*za_is_noise)(const void *context, int64_t limit, double load, double change);

/* Replaces the loads in `vector` by the changes of the prices. */
void za_substitute(za_elimination *elimination, double *vector, double accuracy, za_is_noise is_noise,
                   const void *context);

#endif
