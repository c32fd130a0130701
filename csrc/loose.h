/* Per-zone sums over users who are not sorted by zone.
 *
 * Sorting a million shuffled users costs several times as much as solving for them, so the two-pass
 * solve takes them as they come, and looks each one's zone up. */
#ifndef ZA_LOOSE_H
#define ZA_LOOSE_H

#include "users.h"

ZA_INLINE int za_is_loose(const za_network *network) {
    return network->groups == 1 && network->group->zone;
}

/* Sums the users' minimums into network->floor. */
za_status za_loose_floor(za_network *network);

/* Serves every user, at the prices that `offer` gives per zone. Writes what each zone's users take,
 * and the takings of all. */
za_status za_loose_serve(const za_view *view, const za_offer *offer, double *allocation,
                         double *served, za_takings *takings);

#endif
