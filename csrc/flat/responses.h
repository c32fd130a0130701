/* All the zones of a flat problem, asked together. The functions are those of a za_answers, which says what
 * they mean, and `solver` is a za_responses. */
#ifndef ZA_RESPONSES_H
#define ZA_RESPONSES_H

#include "flat/zone.h"
#include "interface/responder.h"

typedef struct {
    za_workspace work;
    za_zone_response *zone; /* per zone: its last response */
    double *ceiling;        /* per zone: the most that is best for it in a tie */
    za_demand_sum *batch;   /* per batch: the sum of its zones' responses */
    const double *guesses;  /* per zone: a start for its price, or NULL */
    double price;           /* what the last responses are to; NaN before the first */
} za_responses;

/* They must be freed, also if this failed. */
za_code za_responses_init(za_responses *all, const za_problem *problem, const za_control *control);
void za_responses_free(za_responses *all);

za_demand za_flat_demand(void *solver, double price);
double za_flat_rise(void *solver, double lower_price, double enough);
void za_flat_fix(void *solver, double low_price, double price);
za_demand za_flat_tie(void *solver, za_tie tie);
void za_flat_serve(void *solver, za_tie tie, za_solution *out);
void za_flat_reprice(void *solver, double price, za_solution *out);

#endif
