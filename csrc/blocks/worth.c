#include "blocks/worth.h"

#include "solve/search.h"

/* The slope in the middle decides the digits that the values leave open. Within a tier it is exact. */
double za_chord_worth(za_holder holder, double level) {
    const za_holder *h = &holder;
    double from = za_holder_value(h, level * h->block), to = za_holder_value(h, (level + 1) * h->block);
    double chord = (to - from) / h->block;
    double play =
        4 * ZA_EPS * ((fabs(from) + fabs(to)) / h->block + level * fabs(chord)); /* amounts round too */
    double middle = (level + 0.5) * h->block, slope;
    if (h->group && !za_fee_jumps(h->group->family) && play < ZA_TIE * fabs(chord)) return chord;
    slope = h->group ? za_fee_slope(h->group, h->j, middle) : -za_cost_slope(h->problem, h->j, middle);
    return fabs(chord - slope) > play ? chord : slope;
}

static int is_worth_reaching(const za_holder *h, double level, double way, double price) {
    return way > 0 ? za_block_worth(h, level - 1) > price : za_block_worth(h, level) < price;
}

double za_level_wanted(const za_holder *h, double from, double end, double price) {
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
