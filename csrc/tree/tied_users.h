/* The users of one zone who may take more or less at no loss, and what the zone's airtime lets them take
 * together. */
#ifndef ZA_TIED_USERS_H
#define ZA_TIED_USERS_H

#include "tree/optimum.h"

typedef struct {
    int64_t place; /* in the allocation */
    double count, airtime;
    double low, high;   /* the amounts that are as good for it */
    double least, most; /* what it gets when its zone's users take their least, and their most */
} za_tied_user;

/* Those of all zones, one zone after another. */
typedef struct {
    za_tied_user *at;
    int64_t count, room;
    int failed; /* to get memory */
} za_tied_users;

typedef struct {
    int64_t first, end; /* its tied users */
    double least, most; /* what all the zone's users may take together */
    double usual;       /* what they take if nothing asks for more or less: see below */
    double room;        /* what its tied users could take above `low`, if airtime were no limit */
    double even_limit;  /* the most of that for which the airtime suffices, if each gets the same fraction */
    double even_part;   /* the fraction of its room that each has in `usual`, or NaN if that is `least` */
} za_users_tie;

/* Appends zone k's tied users. A user is tied over the amounts that are as good at the prices of either
 * optimum, and over all between the two. `other` may be NULL. */
za_users_tie za_find_tied_users(za_tied_users *all, const za_view *view, int64_t k, const za_optimum *optimum,
                                const za_optimum *other);

/* Writes the amounts with which the zone's users take `total`. Each gets the same fraction of its room if the
 * airtime allows. Otherwise the faster links go first. Where fast and slow links tie for airtime that must
 * stay sold, `total` decides their mix. If the zone's share has no price, that is usually the mix of equal
 * fractions. */
void za_serve_tied_users(const za_tied_users *all, const za_users_tie *tie, double total, double *allocation);

#endif
