/* The one place that says what a point amounts to: for every method, for regions, and for callers
 * in Python and in Cython alike. */
#ifndef ZA_VERDICT_H
#define ZA_VERDICT_H

#include "base/model.h"

#define ZA_TOLERANCE 1e-10 /* the gap that counts as optimal for Newton's method */

typedef enum {
    ZA_OPTIMAL,
    ZA_INACCURATE,
    ZA_OUT_OF_RANGE,
    ZA_BAD_INPUT, /* the last three have no point to judge */
    ZA_NOT_FEASIBLE,
    ZA_OUT_OF_MEMORY
} za_status;

/* What the gap is relative to: the `size` of all fees and costs. A fee such as ln x can be zero at the
 * optimum, so the scale is at least a thousandth of the `trade`, which is what users pay at the prices for
 * more than their minimums. For any other fee the trade is below the size, and the thousandth keeps it out of
 * the way. */
ZA_INLINE double za_gap_scale(double size, double trade) { return za_max(1e-3 * trade, size); }

/* One zone's loss, relative to the money that passes through it. */
ZA_INLINE double za_zone_gap(double loss, double turnover, double cost) {
    return loss > ZA_LEAST ? loss / (turnover + fabs(cost)) : 0;
}

ZA_INLINE double za_gap(double abs_gap, double scale, double zone_gap) {
    if (abs_gap == 0 || (abs_gap > 0 && abs_gap <= ZA_LEAST && scale <= ZA_LEAST)) return 0;
    return abs_gap > 0 && scale > 0 && scale < ZA_INF ? za_max(abs_gap / scale, zone_gap) : ZA_INF;
}

/* A poor point's profit and gap can be huge and cancel. So the gap is rounded up by more than its plain sums
 * of up to a thousand terms usually lose. */
ZA_INLINE double za_bound(double profit, double abs_gap) {
    double bound = profit + abs_gap * (1 + 256 * ZA_EPS);
    return abs_gap >= 0 && bound > -ZA_INF ? bound : ZA_INF;
}

/* `room` is the capacity above the minimums. `problem` is NULL if only the totals are known. */
za_status za_judge(const za_solution *point, double tolerance, double room, const za_problem *problem);

#endif
