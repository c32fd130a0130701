#include "blocks/worth.h"

/* The difference of two values loses digits. The slope in the middle is used instead wherever it agrees with
 * the chord within their rounding, at 4 ulps for each value and amount. Within a tier that slope is exact. */
double za_chord_worth(za_holder holder, double each) {
    const za_holder *h = &holder;
    double from = za_holder_value(h, each * h->block), to = za_holder_value(h, (each + 1) * h->block);
    double chord = (to - from) / h->block;
    double tolerance =
        4 * ZA_EPS * ((fabs(from) + fabs(to)) / h->block + each * fabs(chord)); /* amounts round too */
    double middle = (each + 0.5) * h->block, slope;
    if (h->group && !za_fee_jumps(h->group->family) && tolerance < ZA_TIE * fabs(chord)) return chord;
    slope = h->group ? za_fee_slope(h->group, h->j, middle) : -za_cost_slope(h->problem, h->j, middle);
    return fabs(chord - slope) > tolerance ? chord : slope;
}

static int is_worth_reaching(const za_holder *h, double each, double way, double price) {
    return way > 0 ? za_block_worth(h, each - 1) > price : za_block_worth(h, each) < price;
}

double za_blocks_wanted(const za_holder *h, double from, double end, double price) {
    double way = end > from ? 1 : -1, stride = 1;
    if (from == end || !is_worth_reaching(h, from + way, way, price)) return from;
    if (is_worth_reaching(h, end, way, price)) return end;
    for (from += way; fabs(end - from) > 1; stride *= 2) {
        double trial = from + way * za_min(stride, za_floor(fabs(end - from) / 2));
        if (is_worth_reaching(h, trial, way, price)) from = trial;
        else end = trial;
    }
    return from;
}
