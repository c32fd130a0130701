/* Screening zone by zone, for any costs, bounds and airtime.
 *
 * A solve asks each zone at many prices, and soon they differ by little. So a pass over a zone's users
 * also settles those whose response does not bend within a window around the price, as a few sums, and
 * copies the others. Within the window the zone then answers without its users.
 *
 * The sums are exact where responses are affine in one power of the price, and the window is then wide.
 * Otherwise they give a tangent, and the window is so narrow that its error is below rounding. Serving
 * and the certificate never use a window. */
#ifndef ZA_WINDOWS_H
#define ZA_WINDOWS_H

#include "demand/working_set.h"

/* Under tiered costs a zone is asked in turn at the rates of two tiers, and at a price between them. */
#define ZA_MOST_WINDOWS 3

typedef struct {
    double y, mu;       /* the prices at the middle */
    double width;       /* the fraction by which any user's price may differ from there; 0 if empty */
    double exponent;    /* as za_fee_exponent; -1 for a tangent */
    za_settled settled; /* at the middle */
    int is_rough;
    int64_t first, last; /* the undecided users are these rows of `undecided` */
    int64_t end;         /* where the room for them ends */
} za_window;

typedef struct {
    za_window window[ZA_MOST_WINDOWS];
    za_window inner; /* within one of those, whose room it shares */
    int newest;
    int narrowings; /* after too many users were undecided */
    int pause;      /* the questions to answer without a window, after one was of no use */
    int64_t answers;
} za_zone_windows;

struct za_windows {
    za_working_set undecided;
    za_zone_windows *zone;
    int per_zone;
    double wide, narrow; /* the widths of windows whose sums are exact, and of tangents */
    double rough;        /* above 0: the width of windows that are mere tangents, and only good for a start */
};

/* Leaves `windows` NULL where they would not pay. */
za_code za_windows_new(const za_problem *problem, za_windows **windows);
void za_windows_free(za_windows *windows);

/* How many solves on rough windows should come near the optimum first: where exact windows are narrow, or
 * the searches have no slope to steer by. */
int za_rough_solves(const za_users *users);

/* Sets the width of rough windows, and narrows the existing ones to it. A width of 0 ends their use. */
void za_windows_narrow(za_windows *windows, int64_t zones, double rough);

/* A window of zone k that holds the prices, made now if need be; or NULL if the users must be asked. */
const za_window *za_window_at(const za_view *view, int64_t k, double y, double mu);

/* How often za_window_at has found one. `windows` may be NULL. */
int64_t za_window_answers(const za_windows *windows, int64_t zones);

/* The demand of the settled users, at prices within the window. */
za_radio_demand za_settled_demand(const za_window *window, double y, double mu);

#endif
