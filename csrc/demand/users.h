/* What the users of one zone, of whatever families, take at one price. The solvers reach users through
 * nothing else. */
#ifndef ZA_USERS_H
#define ZA_USERS_H

#include "base/parallel.h"
#include "base/search.h"
#include "families/costs.h"
#include "kernels/kernels.h"

typedef struct za_windows za_windows;

/* The zone price at which a price of airtime was last found, and what that loses per unit that this rises. */
typedef struct {
    double y, rate;
} za_airtime_trend;

/* How to look at the users. `parallel` is NULL inside a parallel task. A subsample is only the first
 * few users of a zone, scaled up, which is enough for a starting price. */
typedef struct {
    const za_users *users;
    double cap;
    za_parallel *parallel;
    int subsample;
    const za_column *airtime; /* per zone: what its users may take together */
    double *airtime_price;    /* per zone: the last one found; NULL if no user takes airtime */
    za_windows *windows;      /* NULL if the users are asked every time */
    za_airtime_trend *trend;  /* per zone, beside airtime_price */
} za_view;

ZA_INLINE int za_was_aborted(const za_view *view) { return view->parallel && view->parallel->aborted; }

/* About a thirty-second of the rows, in whole vectors, and at least 16. */
ZA_INLINE int64_t za_subsample_rows(int64_t rows) {
    return rows <= 16 ? rows : rows < 768 ? 16 : (rows + 128) / 256 * 8;
}

/* How far a step without a slope goes from a good guess, as a fraction of it. It stays within a window. */
ZA_INLINE double za_first_step(const za_windows *windows) { return windows ? 1.0 / 512 : 1.0 / 64; }

/* Starts a search for one of a zone's prices. A subsample only places a price to about a tenth. */
ZA_INLINE void za_start_zone_search(const za_view *view, za_search *search, double least, double guess,
                                    int is_near) {
    za_search_start(search, least, guess,
                    !is_near          ? 1
                    : view->subsample ? 1.0 / 8
                                      : za_first_step(view->windows));
    if (view->subsample) search->resolution = 0.1;
}

/* Writes x[0], ... to the caller's places of some rows. */
ZA_INLINE void za_put_rows(const za_group *g, int64_t from, int64_t to, const double *x, double *allocation) {
    int64_t j;
    if (!g->row) memcpy(allocation + from, x, (size_t)(to - from) * sizeof *x);
    for (j = from; g->row && j < to; j++) allocation[g->row[j]] = x[j - from];
}

/* The airtime that a unit takes for row j. */
ZA_INLINE double za_airtime_of(const za_group *g, int64_t j) {
    return g->airtime.at ? ZA_AT(g->airtime, j) : 0;
}

/* A loop over zone k's rows: j of the group g. */
#define ZA_EACH_USER(users, k, g, j)                                    \
    for (g = (users)->group; g < (users)->group + (users)->groups; g++) \
        for (j = g->start[k]; j < g->start[k + 1]; j++)

ZA_INLINE int64_t za_zone_rows(const za_users *users, int64_t k) {
    int64_t g, rows = 0;
    for (g = 0; g < users->groups && users->group[g].start; g++)
        rows += users->group[g].start[k + 1] - users->group[g].start[k];
    return rows;
}

ZA_INLINE int za_any_fee_jumps(const za_users *users) {
    int64_t i;
    for (i = 0; i < users->groups; i++)
        if (za_fee_jumps(users->group[i].family)) return 1;
    return 0;
}

ZA_INLINE int za_all_fees_jump(const za_users *users) {
    int64_t i;
    for (i = 0; i < users->groups; i++)
        if (!za_fee_jumps(users->group[i].family)) return 0;
    return 1;
}

za_demand za_rows_demand(const za_group *group, int64_t from, int64_t to, double y, double cap);

za_demand za_zone_demand(const za_view *view, int64_t k, double y);

/* Writes the allocations of zone k's users into `allocation`, in the caller's order. */
za_totals za_zone_serve(const za_view *view, int64_t k, const za_offer *offer, double *allocation);

/* The same two, as if airtime were free. */
za_demand za_plain_demand(const za_view *view, int64_t k, double y);
za_totals za_plain_serve(const za_view *view, int64_t k, const za_offer *offer, double *allocation);

/* What zone k's users take in any allocation, and their airtime. The other totals are 0. */
za_totals za_zone_load(const za_users *users, int64_t k, const double *allocation);

/* What zone k's first user with any room would pay for an ordinary amount, or 0. */
double za_typical_price(const za_view *view, int64_t k);

/* Whether some user of zone k wants more than its minimum at any price. Only those of the kinds given count.
 */
enum { ZA_WIRED = 1, ZA_ON_AIR = 2 };
int za_zone_is_insatiable(const za_users *users, int64_t k, int kinds);

/* The kinds of user who can get more at any price of zone k: not those on air, if their minimums use up the
 * airtime. */
ZA_INLINE int za_kinds_with_room(const za_users *users, const za_column *airtime, int64_t k) {
    return users->airtime_floor && za_no_room(ZA_AT(*airtime, k), users->airtime_floor[k])
               ? ZA_WIRED
               : ZA_WIRED | ZA_ON_AIR;
}

#endif
