/* What users and zones forgo at a point, against their best response to its prices. */
#ifndef ZA_LOSSES_H
#define ZA_LOSSES_H

#include "demand/users.h"

/* What zone k forgoes with the share a, selling at y and buying at `price`. */
double za_zone_loss(const za_problem *problem, int64_t k, double a, double y, double price);

/* The totals of zone k's users under any allocation, at the price y and the view's price of airtime.
 * `gap` gets the sum of their losses, each relative to the user's own turnover plus the zone's. */
za_totals za_audit_users(const za_view *view, int64_t k, double y, const double *allocation, double turnover,
                         double *gap);

#endif
