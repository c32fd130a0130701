/* Per-zone sums over users who are not sorted by zone.
 *
 * Sorting a million shuffled users costs several times as much as solving for them, so the two-pass
 * solve takes them as they come, and looks each one's zone up. */
#ifndef ZA_UNSORTED_H
#define ZA_UNSORTED_H

#include "demand/users.h"

ZA_INLINE int za_is_unsorted(const za_users *users) { return users->groups == 1 && users->group->zone; }

/* Sums the users' minimums into users->floor. */
za_code za_unsorted_floor(za_users *users);

/* Serves every user, at the prices that `offer` gives per zone. Writes what each zone's users take
 * to `served`, and the totals of all. */
za_code za_unsorted_serve(const za_view *view, const za_offer *offer, double *allocation, double *served,
                          za_totals *totals);

#endif
