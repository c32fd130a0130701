/* The fast path for a tree whose fees have no jumps: Newton steps on all prices, in which the users respond
 * exactly. Each zone's demand and marginal cost are replaced by their tangents, and the tree of those lines
 * is solved in one pass up and one down. A zone is asked again only if its price has moved.
 *
 * Nothing says that the steps settle, and what they settle on must be checked: see flows.h. They do on most
 * trees, but not where a zone is paid to take more than is wanted. */
#ifndef ZA_TREE_NEWTON_H
#define ZA_TREE_NEWTON_H

#include "tree/optimum.h"
#include "tree/sweep.h"

/* With fewer zones, the other methods take no time to speak of. */
ZA_INLINE int za_newton_suits(const za_problem *p, double given_price) {
    return p->users->zones >= 200 && given_price != ZA_INF && !za_any_fee_jumps(p->users);
}

/* Steps from the prices in `flow` until they settle, or returns ZA_OUT_OF_STEPS once they stop gaining.
 * `is_near` says that those are the prices of a similar problem. `given_price` and `iterations` are as in
 * za_general_optimum. */
za_code za_newton_steps(za_workspace *work, za_flow *flow, int is_near, double given_price,
                        int64_t *iterations);

#endif
