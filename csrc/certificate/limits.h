/* The certificate's view of a constraint. A zone's share, its airtime and the capacity are all limits. */
#ifndef ZA_LIMITS_H
#define ZA_LIMITS_H

#include "base/model.h"

/* load <= size, with its dual variable. */
typedef struct {
    double load, size, price;
} za_limit;

/* The limit's term in the duality gap: the worth of what is left unused. */
ZA_INLINE double za_limit_gap(za_limit limit) { return za_unused_worth(limit.price, limit.size, limit.load); }

/* How far the load exceeds the limit, as a fraction of the limit. A load that is NaN exceeds any. */
ZA_INLINE double za_limit_violation(za_limit limit) {
    return limit.load <= limit.size ? 0 : za_min((limit.load - limit.size) / limit.size, ZA_INF);
}

/* Adds limits that belong to no one zone to the certificate in `out`. Beside the total gap, each one that has
 * a price is held to its own unsold fraction. */
static inline void za_certify_limits(const za_limit *limit, int64_t count, za_solution *out) {
    for (; count > 0; count--, limit++) {
        double unused = za_limit_gap(*limit);
        out->abs_gap += unused;
        if (unused > 0) out->zone_gap = za_max((limit->size - limit->load) / limit->size, out->zone_gap);
        out->violation = za_max(za_limit_violation(*limit), out->violation);
    }
}

ZA_INLINE void za_certify_capacity(double capacity, za_solution *out) {
    za_limit limit = {out->used, capacity, out->price};
    za_certify_limits(&limit, 1, out);
}

#endif
