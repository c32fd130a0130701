/* Inverse demand: the price at which a zone's users take a given amount. */
#ifndef ZA_INVERSE_H
#define ZA_INVERSE_H

#include "demand/users.h"

/* Two prices, which differ only where the demand jumps across the amount, and the demand at each. */
typedef struct {
    double price, low_price;
    double least, most;
} za_bracket;

ZA_INLINE za_bracket za_at_one_price(double price, double demand) {
    za_bracket bracket = {price, price, demand, demand};
    return bracket;
}

/* The least price from `least` up at which zone k's users want no more than `amount`. `guess` may be NaN. */
za_bracket za_inverse_demand(const za_view *view, int64_t k, double amount, double tolerance, double least,
                             double guess);

/* The offer with which the users take `amount`, which lies within the bracket. */
ZA_INLINE za_offer za_offer_for(za_bracket bracket, double amount) {
    za_offer offer = {bracket.price, bracket.low_price, za_tie_fraction(bracket.least, bracket.most, amount),
                      NULL, NULL};
    return offer;
}

#endif
