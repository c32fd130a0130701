/* A solver's side of the price protocol, in which someone else searches for the price of capacity. Regions
 * use it, and so does the search for a capacity that does not bind. A solver needs it only to serve those
 * two. */
#ifndef ZA_RESPONDER_H
#define ZA_RESPONDER_H

#include "demand/workspace.h"

/* How a tie is shared: every tied user gets `tie_fraction` of its room, as far as its zone's
 * bounds allow. `unused_fraction` does the same, after that, for shares that no user wants. */
typedef struct {
    double tie_fraction, unused_fraction;
} za_tie;

/* The questions, in the order in which they come. Once za_failure holds, the answers mean nothing. */
typedef struct {
    /* The least total share that the zones want at a price: the slope of the dual function, (10) in the
     * paper. */
    za_demand (*demand)(void *solver, double price);
    /* How much more they want at a lower price than at the last one: see za_confirmed_slope. */
    za_rise rise;
    /* Fixes the prices. Where `low_price` < `price`, the zones may take anything between their responses to
     * the two, and a tie says how much they do take. */
    void (*fix)(void *solver, double low_price, double price);
    /* The total share in a tie. Its slope is per unit that `tie_fraction` rises. */
    za_demand (*tie)(void *solver, za_tie tie);
    /* Serves the users at the fixed prices, and certifies the point without the capacity's term. */
    void (*serve)(void *solver, za_tie tie, za_solution *out);
    /* Gives the served point the prices that go with another price of capacity, and certifies it at those. */
    void (*reprice)(void *solver, double price, za_solution *out);
    void (*close)(void *solver);
} za_answers;

typedef struct {
    const za_answers *answers;
    void *solver; /* NULL if there was no memory; otherwise it must be closed */
    za_workspace *work;
} za_responder;

#endif
