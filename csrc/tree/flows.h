/* From the prices and shares that the sweeps or the Newton steps have found, to what each user gets. */
#ifndef ZA_FLOWS_H
#define ZA_FLOWS_H

#include "tree/optimum.h"
#include "tree/sweep.h"

/* Whether zone k's cost supplies its share at its margin, but for the noise of the prices. Writes what it
 * does supply to `supply`. */
int za_supplies_its_share(const za_problem *problem, const za_flow *flow, int64_t k, double *supply);

/* Serves every zone's users at its price. Unless the flows are exact, the users may not fit. Otherwise each
 * zone's take what its flow says, if that lies within the noise of the price, and this returns whether all
 * did. `is_full` is as in za_mark_full. */
int za_serve_flows(za_workspace *work, const za_flow *flow, const unsigned char *is_full, int is_exact,
                   const za_optimum *out);

/* Whether the flows meet every condition of an optimum, given that the users take what they say. */
int za_flows_hold(const za_problem *problem, const za_flow *flow, double given_price);

#endif
