/* The work that is done once per network and once per problem, before any solve. */
#ifndef ZA_PREPARE_H
#define ZA_PREPARE_H

#include "base/model.h"

/* Whether a group should have za_add_constants: many users with one alpha, whose response is a power. */
int za_wants_constants(const za_group *group);

/* Writes each row's response to the price 1 to `room`, and makes that the group's `constant` if all are
 * normal or zero. */
void za_add_constants(za_group *group, double *room);

/* Rows with a count of zero must have their upper bound at their lower one. */
za_code za_users_prepare(za_users *users);

/* Safe on a zeroed users, and after a failed za_users_prepare. */
void za_users_free(za_users *users);

/* ZA_INFEASIBLE if the minimums exceed the capacity or a zone's limit. */
za_code za_problem_prepare(za_problem *problem);

/* Whether zone k's minimums exceed its upper bound, or leave its cost infinite. */
int za_zone_overflows(const za_problem *problem, int64_t k);

/* Whether its users' minimums take more airtime than it has. */
int za_lacks_airtime(const za_problem *problem, int64_t k);

/* Whether they leave none of it. */
ZA_INLINE int za_has_no_airtime_left(const za_problem *p, int64_t k) {
    return p->users->airtime_floor && za_no_room(ZA_AT(p->airtime, k), p->users->airtime_floor[k]);
}

/* For a forest: marks the zones, and last the capacity, that have no room above their minimums. No finite
 * price may hold their users to those, so they are not asked. `given_price` is that of capacity, or NaN. */
void za_mark_full(const za_problem *problem, double given_price, unsigned char *is_full);

/* Whether no finite price would hold every zone to the least that it can take. */
int za_is_insatiable(const za_problem *problem);

#endif
