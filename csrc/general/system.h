/* The linear system of a Newton step, with a row for each price.
 *
 * On its line, variable i changes by move_i - ease_i * (the rise of what it pays). The changes of the prices
 * that then meet every limit solve A E A' change = A (amount + move) - size, where E holds the eases. The
 * limits form a forest, which is eliminated from the leaves up in linear time. With side constraints they do
 * not, and elimination.h takes over. */
#ifndef ZA_SYSTEM_H
#define ZA_SYSTEM_H

#include "general/elimination.h"

typedef struct {
    double ease,
        moment;      /* of the variables whose inner limit it is: the sums of ease, and of ease * factor */
    double own_ease; /* what its load loses per unit of its price, beyond what those two account for */
    double load;     /* the right-hand side */
} za_row_of_system;

/* After the elimination, a limit's price changes by `inverse` * (its load) - `pull` * (its parent's change).
 */
typedef struct {
    double inverse, pull;
} za_pivot;

typedef struct {
    const za_program *program;
    /* Per limit: */
    za_row_of_system *row;
    za_pivot *pivot;
    double *change;     /* of its price, once solved */
    double *magnitude;  /* the sum of the sizes of the terms in its load, when that was last measured */
    double *negligible; /* an excess that counts as none, beyond the rounding of those terms */

    /* With side constraints only: */
    za_elimination *elimination;
    int is_careful;  /* see za_core_solver */
    double accuracy; /* the same */
} za_system;

za_code za_system_init(za_system *system, const za_program *program);
void za_system_free(za_system *system);

/* Writes what the variables from `from` up to `to` pay at prices, or at changes of them, to paid[0], paid[1],
 * ... */
void za_paid(const za_program *program, int64_t from, int64_t to, const double *price, double *paid);

/* The same with each term's absolute value: the scale of its rounding. */
void za_paid_in_all(const za_program *program, int64_t from, int64_t to, const double *price, double *paid);

/* A system is started in one of two ways. The first leaves the amounts to be added with the moves, which
 * saves a pass. The second sums them now without losing digits, and returns whether they meet every limit to
 * its accuracy. */
void za_system_clear(za_system *system);
int za_system_measure(za_system *system, const double *amount);

/* Adds a run of variables within one segment. `move` starts at `from`, and `ease` at variable 0. */
void za_system_add(za_system *system, int64_t from, int64_t to, const double *ease, const double *move);

/* Eliminates, once all variables have been added. */
void za_system_factor(za_system *system, const double *ease);

/* Finds the changes of these prices. Further moves may be added afterwards, for another solve. */
void za_system_solve(za_system *system, const double *price);
void za_system_add_moves(za_system *system, int64_t from, int64_t to, const double *move);

#endif
