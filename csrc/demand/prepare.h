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

/* Whether no finite price would hold every zone to the least that it can take. */
int za_is_insatiable(const za_problem *problem);

#endif
