/* Shares out ties in a tree. Giving all tied users one fraction of their room, as far as the bounds above
 * them allow, is a tree problem itself, which the sweep of sweep.h solves. */
#ifndef ZA_TIES_H
#define ZA_TIES_H

#include "interface/responder.h"
#include "tree/sweep.h"
#include "tree/tied_users.h"

typedef struct {
    za_users_tie users;
    double lower, upper; /* the shares that are as good at the prices */
    double least, most;  /* those of them that its users and children can make up */
    int is_free;         /* its price is 0, so it may leave part of its share idle */
    int is_paid;         /* it does so at no loss although its parent has a price, as its cost falls */
} za_zone_tie;

/* All optima that one optimum's prices prove. It starts as all zeros. */
typedef struct {
    za_workspace *work;
    za_tied_users users;
    /* Per zone, and last for the capacity: */
    za_zone_tie *zone;
    za_flow *flow;
    za_curve *curve;
    za_vertices vertices;
    int is_tied;   /* there is more than one */
    int must_sell; /* the capacity has a price */
} za_ties;

void za_ties_free(za_ties *ties);

/* `other` is NULL, or an optimum at a lower price of capacity; the ties then reach over all between the two.
 */
void za_find_ties(za_ties *ties, za_workspace *work, const za_optimum *optimum, const za_optimum *other);

/* Works out every zone's flow: up to the limit, or by the fractions of `tie` if that is given. Returns the
 * total share, with its slope per unit that the tie fraction rises; or nothing of meaning if `tie` is NULL.
 */
za_demand za_share_ties(za_ties *ties, const za_tie *tie);

/* Moves the optimum's users and shares to those flows. */
void za_serve_ties(const za_ties *ties, const za_optimum *optimum);

#endif
