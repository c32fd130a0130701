/* Bounds every zone's share, and so what the top zones take of a free capacity.
 *
 * Take any margin m for a zone. Either its share is at most what its cost supplies at m, or its price exceeds
 * its parent's by m or more, and its share is then at most what is wanted within it at that price. So any
 * margins give a bound. */
#include "tree/ample.h"

#include <stdlib.h>

#include "demand/workspace.h"

typedef struct {
    za_workspace work;
    double *price;    /* per zone, and last for the capacity: the sum of the margins down to it */
    double *wanted;   /* the same: what is wanted within it at that price */
    double *supplied; /* the same: the part of that which is what curved costs supply */
    double *supply;   /* per zone */
} bound;

/* Each user is held to what it could get with all the airtime. */
static void ask_users(void *context, const za_view *view, int64_t k) {
    const bound *b = (const bound *)context;
    const za_group *g;
    int64_t j;
    b->wanted[k] = view->airtime_price ? 0 : za_plain_demand(view, k, b->price[k]).amount;
    if (!view->airtime_price) return;
    ZA_EACH_USER(view->users, k, g, j) {
        const double wish = ZA_AT(g->count, j) * za_fee_response(g, j, b->price[k], view->cap).amount;
        b->wanted[k] += za_min(ZA_AT(*view->airtime, k) / za_airtime_of(g, j), wish);
    }
}

/* The bound for margins of at least `trial`, as far as the costs reach that. */
static double bound_at(bound *b, double trial) {
    const za_problem *p = b->work.problem;
    const int64_t root = p->users->zones;
    int64_t i;
    b->price[root] = b->wanted[root] = b->supplied[root] = 0;
    for (i = 1; i <= root; i++) {
        const int64_t k = p->forest->order[i];
        const double bottom = za_zone_bottom(p, k), top = za_zone_top(p, k),
                     above = b->price[p->forest->parent[k]];
        const double margin = za_max(
            za_max(za_min(trial, za_cost_slope(p, k, top * (1 - ZA_EPS))), za_cost_slope(p, k, bottom)),
            -above);
        b->price[k] = above + margin, b->supply[k] = za_supply(p, k, margin, bottom, top);
        b->supplied[k] = 0;
    }
    za_each_zone(&b->work, ask_users, b);
    for (i = root; i > 0; i--) {
        const int64_t k = p->forest->order[i];
        const double share = za_clip(b->wanted[k], b->supply[k], za_zone_top(p, k));
        if (b->supply[k] >= b->wanted[k])
            b->supplied[k] = za_cost_form(p, k) == ZA_STRICTLY_CONVEX ? share : 0;
        b->wanted[p->forest->parent[k]] += share,
            b->supplied[p->forest->parent[k]] += za_min(b->supplied[k], share);
    }
    return b->wanted[root];
}

za_code za_tree_most_used(const za_problem *p, const za_control *control, double *most) {
    const size_t places = (size_t)p->users->zones + 1;
    bound b;
    /* The bound enters the tie rule, so where users can tie it must not depend on how the trials fall in
     * these units. */
    const double closeness = za_any_fee_jumps(p->users) ? 1 + 1e-12 : 2;
    double low = DBL_MIN, high = DBL_MAX, ends[2] = {ZA_INF, ZA_INF};
    za_code code = za_workspace_init(&b.work, p, control);
    b.price = (double *)malloc(4 * places * sizeof(double));
    if (code == ZA_DONE && b.price) {
        b.wanted = b.price + places, b.supplied = b.wanted + places, b.supply = b.supplied + places;
        *most = bound_at(&b, -ZA_INF);
        /* Where only rising costs stop the users, the best margin is the one at which supply and demand are
         * about level. */
        if (*most < p->capacity / 2) low = high;
        while (high > closeness * low && !za_failure(&b.work)) {
            const double trial = za_cut(low, high, 0), found = bound_at(&b, trial);
            const int is_low = found > 2 * b.supplied[places - 1];
            *(is_low ? &low : &high) = trial, ends[is_low] = found, *most = za_min(found, *most);
        }
        if (closeness < 2 && za_min(ends[0], ends[1]) < p->capacity / 2) *most = za_min(ends[0], ends[1]);
    }
    code = b.price ? za_failure(&b.work) : ZA_NO_MEMORY;
    free(b.price), za_workspace_free(&b.work);
    return code;
}
