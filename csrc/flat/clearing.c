#include "flat/clearing.h"

void za_clearing_start(za_clearing *c, double limit, double bottom, double guess, double spread) {
    memset(c, 0, sizeof *c);
    c->question = ZA_ASK_DEMAND;
    c->limit = limit, c->tolerance = za_tolerance(ZA_TOTAL_ACCURACY, limit, bottom);
    za_search_start(&c->search, 0, guess, spread);
    c->low_price = c->price = c->search.next;
}

void za_clearing_cut_short(za_clearing *c) {
    c->price = c->search.hi.price;
    c->low_price = c->search.lo.price < 0 ? c->price : c->search.lo.price;
    c->question = c->low_price < c->price ? ZA_ASK_TIE : ZA_SERVE;
    za_search_start(&c->search, 0, 0, 1);
}

static void tell_demand(za_clearing *c, za_demand total) {
    za_probe lo, hi;
    total.amount -= c->limit;
    if (!za_search_tell(&c->search, c->price, total, c->tolerance)) {
        c->low_price = c->price = c->search.next;
        return;
    }
    lo = c->search.lo, hi = c->search.hi;
    za_clearing_cut_short(c);
    if (c->question == ZA_SERVE) return;
    /* The two prices step clear of the jump, as a zone may place it differently when it is asked again. */
    c->low_price *= 1 - (lo.excess.below >= lo.price * (1 - ZA_TIE) ? ZA_TIE : ZA_JUMP_NOISE);
    if (hi.excess.above <= hi.price * (1 + ZA_TIE)) c->price *= 1 + ZA_TIE;
}

/* The total is linear in the unused fraction, unless a tree's bounds bend it. So one interpolation between
 * the fractions 0 and 1 usually meets the limit. */
static void tell_unused(za_clearing *c, double total) {
    double fraction = c->tie.unused_fraction;
    za_demand over = za_smooth(c->limit - total, (total - c->whole) / fraction);
    if (fabs(over.amount) <= c->tolerance || (fraction == 1 && over.amount > 0)) {
        c->question = ZA_SERVE;
    } else if (za_search_tell(&c->search, fraction, over, c->tolerance)) {
        c->tie.unused_fraction = c->search.lo.price, c->question = ZA_SERVE;
    } else {
        c->tie.unused_fraction = fraction == 1 ? za_tie_fraction(c->whole, total, c->limit) : c->search.next;
    }
}

/* The total rises with the fraction, so the search is for the least one that leaves nothing over. */
static void tell_tie(za_clearing *c, za_demand total) {
    za_demand over = za_inelastic(c->limit - total.amount);
    double tolerance = za_tolerance(0, c->limit, 0);
    if (c->tie.unused_fraction > 0) {
        tell_unused(c, total.amount);
        return;
    }
    if (c->tie.tie_fraction == 1 && over.amount > tolerance) {
        c->whole = total.amount, c->tie.unused_fraction = 1;
        za_search_start(&c->search, 0, 0, 1);
        za_search_tell(&c->search, 0, over, tolerance);
        return;
    }
    over.slope = fabs(over.amount) <= tolerance ? 1 : total.slope; /* a slope ends the search at this zero */
    if (za_search_tell(&c->search, c->tie.tie_fraction, over, tolerance)) {
        c->tie.tie_fraction = c->search.lo.price;
        c->question = ZA_SERVE;
    } else {
        c->tie.tie_fraction = za_min(c->search.next, 1);
    }
}

void za_clearing_tell(za_clearing *c, za_demand total) {
    if (c->question == ZA_ASK_DEMAND) tell_demand(c, total);
    else if (c->question == ZA_ASK_TIE) tell_tie(c, total);
}
