/* Side constraints, as further limits and variables of a program. */
#ifndef ZA_EXTENSION_H
#define ZA_EXTENSION_H

#include "general/program.h"

/* The room that the program's arrays need for them. */
int64_t za_most_side_variables(const za_side *side);
enum { ZA_SIDE_SEGMENTS = 3 };

/* Appends the program's side constraints to its tree. Limits that cannot bind are left out, with their
 * suppliers. */
za_code za_extend_program(za_program *program);

/* Writes the suppliers' amounts and the side limits' prices. */
void za_read_side(const za_program *program, const za_point *point);

/* A limit's price matters only as a term of what users pay. This notes in `beside` the least of those sums
 * for each limit, and the finish then counts it for the shares and suppliers. So a price that is lost in
 * their rounding is not pursued. */
void za_compare_prices(za_program *program, const double *price);

/* The next two are steps of za_program_start. This one takes the amounts that the shares wish for, and writes
 * to `cut`, for the limit of each share, the fraction of its wish that the side limits have room for. */
za_code za_fit_to_side(const za_program *program, double *amount, double *cut);

/* Once the tree has its start, this gives the side variables their amounts and the side limits their prices.
 */
za_code za_start_side(za_program *program, za_point *point);

/* A loop over the entries e of what variable i loads beside its outer and inner limits. */
#define ZA_EACH_SIDE_LOAD(q, i, e) \
    for (e = (q)->loads.start[(i) - (q)->first_share]; e < (q)->loads.start[(i) - (q)->first_share + 1]; e++)

#endif
