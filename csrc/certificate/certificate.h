/* Proves how good a finished point is. It finds no prices and serves no users: the solvers do that.
 *
 * The dual bound less the profit is a sum of terms that are each at least zero: what every user and every
 * zone forgoes at the prices, and the worth of what every limit leaves unused. Summing those terms, and not
 * two large totals, keeps the gap free of cancellation.
 *
 * The functions here read the point and the prices in `out`, with the workspace's prices of airtime, and fill
 * the rest of `out`. They leave out the capacity's own term, because a region does not know how much the
 * others use. za_finish in repair.h adds it. */
#ifndef ZA_CERTIFICATE_H
#define ZA_CERTIFICATE_H

#include "certificate/limits.h"
#include "demand/workspace.h"

/* Certifies any point within its bounds, at any prices, user by user. `known` may hold the totals that
 * serving each zone's users gave. Only the zones whose income is NaN there are then gone through. */
void za_audit(za_workspace *work, const za_totals *known, za_solution *out);

/* The same where users also pay for something else. A zone's own gap is then measured against its `stake`
 * too. */
void za_audit_with_stakes(za_workspace *work, const za_totals *known, const double *stake, za_solution *out);

/* Gives the totals of zone k's users, as za_zone_serve returns them. It is called once for each zone, on any
 * thread, and the zone's share and price need not be in `out` until it returns. */
typedef za_totals (*za_totals_of)(void *context, const za_view *view, int64_t k);

/* Certifies a point from the totals that serving its users gave, which saves a pass over them. */
void za_certify(za_workspace *work, za_totals_of totals_of, void *context, za_solution *out);

/* The same for an uncoupled problem in which every zone's price is that of the capacity plus its rate, so
 * that no zone forgoes anything. `rest` holds any income and gap that `totals_of` leaves out. */
void za_certify_uncoupled(za_workspace *work, za_totals_of totals_of, void *context, za_totals rest,
                          za_solution *out);

#endif
