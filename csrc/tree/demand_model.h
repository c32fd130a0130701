/* What is known of the demand of one zone's own users: its values at a few prices. */
#ifndef ZA_DEMAND_MODEL_H
#define ZA_DEMAND_MODEL_H

#include "demand/users.h"
#include "tree/sweep.h"

#define ZA_MODEL_POINTS 6

typedef struct {
    double price;
    za_demand demand;
} za_demand_point;

typedef struct {
    za_demand_point at[ZA_MODEL_POINTS]; /* by rising price */
    int count, last;                     /* `last` is the one at the zone's last price */
    double miss;                         /* how far off the model was there */
    double stride;                       /* the factor of a step in price beyond what is known */
} za_demand_model;

/* Evaluates zone k at `guess`, or at a price of its users' own scale if that is not positive. */
void za_model_start(za_demand_model *model, const za_view *view, int64_t k, double guess);

/* A polyline through the points: the tangent near the last, and chords further off. */
int64_t za_model_curve(const za_demand_model *model, double floor, za_vertex *out);

/* Evaluates zone k at the flow's price, and returns whether its users take what the flow says. If the
 * model gains too little by that, it also halves the stretch in which they would. */
int za_model_check(za_demand_model *model, const za_view *view, int64_t k, za_flow flow);

#endif
