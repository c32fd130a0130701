#include "base/search.h"

/* Jumps are trusted for this many steps, so that bad ones cannot hold the search up. */
#define TRUSTED_STEPS 150

void za_search_start(za_search *s, double least, double guess, double spread) {
    s->lo.price = -ZA_INF, s->lo.excess = za_inelastic(ZA_INF);
    s->hi.price = ZA_INF, s->hi.excess = za_inelastic(-ZA_INF);
    s->next = guess < ZA_INF ? za_max(guess, least) : least;
    s->steps = 0, s->stalls = 0, s->run = 0;
    s->least = least, s->stride = spread, s->best = ZA_INF;
    s->nudge = 1.5 * ZA_EPS;    /* the least that always rounds to another double */
    s->resolution = 2 * ZA_EPS; /* ends that are two such steps apart may have no double between them */
}

static int inside(const za_search *s, double price) {
    return price > s->lo.price && price < s->hi.price && price >= s->least;
}

/* The factor of a step without a bracket. It soon squares, to cross all doubles in a dozen steps. */
static double gallop(za_search *s) {
    double factor = 1 + s->stride;
    s->stride = s->stride < 1 ? 8 * s->stride : za_min(factor * factor, 1e100);
    return factor;
}

/* Newton's step from one end, made long enough to get past rounding; NaN without a slope. */
static double newton_from(za_search *s, const za_probe *end) {
    double step = end->excess.amount / end->excess.slope, shortest = s->nudge * end->price;
    if (!(end->excess.slope > 0 && end->excess.slope < ZA_INF)) return NAN;
    if (fabs(step) < shortest) {
        step = end == &s->lo ? shortest : -shortest;
        s->nudge *= 4;
    }
    return end->price + step;
}

static double newton(za_search *s, double tolerance) {
    int lo_first = s->lo.excess.amount < -s->hi.excess.amount;
    double price = newton_from(s, lo_first ? &s->lo : &s->hi);
    if (inside(s, price)) return price;
    price = newton_from(s, lo_first ? &s->hi : &s->lo);
    if (inside(s, price)) return price;
    /* The excess is zero and flat at hi, and the step from lo lands there: hi is on the corner
     * where the flat stretch starts, if the excess is positive or sloping just before it. */
    if (s->hi.excess.amount >= -tolerance && fabs(price - s->hi.price) <= s->nudge * price) {
        price = s->hi.price * (1 - s->nudge);
        s->nudge *= 4;
        return price;
    }
    /* A step in 1 / price cannot cross zero, and is exact for logarithmic fees. */
    return s->hi.price / (1 - s->hi.excess.amount / (s->hi.excess.slope * s->hi.price));
}

/* False position, with the end that keeps standing given ever less weight. */
static double secant(const za_search *s) {
    double over = s->lo.excess.amount, under = -s->hi.excess.amount;
    if (s->run > 1) under = ldexp(under, 1 - s->run);
    if (s->run < -1) over = ldexp(over, 1 + s->run);
    return s->lo.price + (s->hi.price - s->lo.price) * (over / (over + under));
}

static double bisect(za_search *s) {
    double lo = s->lo.price, hi = s->hi.price;
    if (lo == 0) return za_cut(0, hi, za_max(gallop(s), 2));
    return hi > 4 * lo ? za_cut(lo, hi, 0) : lo + 0.5 * (hi - lo);
}

/* Moves a price in among the jumps of the bracket. One jump is then tried from both sides. */
static double toward_jumps(const za_search *s, double price) {
    double first = s->lo.excess.above, last = s->hi.excess.below, moved;
    if (first > s->hi.price || last <= s->lo.price || s->steps > TRUSTED_STEPS) return price;
    moved = za_clip(price, za_min(first, last), last);
    if (moved >= s->hi.price) moved = nextafter(s->hi.price, 0);
    return inside(s, moved) ? moved : price;
}

/* Bounded time: of any four steps, one either bisects or cuts the least excess to a third. */
static double within_bracket(za_search *s, double tolerance) {
    int one_jump = s->lo.excess.above == s->hi.excess.below;
    double price = NAN;
    if (s->stalls < (one_jump ? 1 : 2)) price = newton(s, tolerance);
    if (inside(s, price)) return price;
    if (s->stalls < 3 && s->hi.excess.amount < -tolerance) price = secant(s);
    if (!inside(s, price)) price = bisect(s), s->stalls = 0;
    return toward_jumps(s, price);
}

static double upward(za_search *s) {
    double from = s->lo.price, price = newton_from(s, &s->lo);
    if (price > from && s->stalls < 2) return za_min(price, DBL_MAX);
    if (from == 0) return s->lo.excess.above < ZA_INF ? za_max(s->lo.excess.above, DBL_MIN) : 1;
    return za_min(za_max(price, za_max(from * gallop(s), nextafter(from, ZA_INF))), DBL_MAX);
}

static double downward(za_search *s) {
    double from = s->hi.price, price = newton_from(s, &s->hi);
    if (!(price < from) || s->stalls >= 2) price = s->stride < 1 ? za_min(price, from / gallop(s)) : s->least;
    return price < from ? za_max(price, s->least) : s->least;
}

int za_search_tell(za_search *s, double price, za_demand excess, double tolerance) {
    za_probe probe = {price, excess};
    double size = fabs(excess.amount);
    s->steps++;
    /* A zero without a slope may lie anywhere on a flat stretch, and only its start will do. */
    if (excess.amount <= tolerance && (price <= s->least || (size <= tolerance && excess.slope > 0))) {
        s->lo = s->hi = probe;
        return 1;
    }
    if (inside(s, price)) {
        if (excess.amount <= tolerance) s->hi = probe, s->run = s->run < 0 ? s->run - 1 : -1;
        else s->lo = probe, s->run = s->run > 0 ? s->run + 1 : 1;
    }
    if (s->lo.price >= DBL_MAX) return 1;
    if (s->hi.price - s->lo.price <= za_max(s->resolution * s->lo.price, DBL_MIN * ZA_EPS)) return 1;
    s->stalls = size < s->best / 3 ? 0 : s->stalls + 1;
    s->best = za_min(size, s->best);
    s->next = s->hi.price == ZA_INF    ? upward(s)
              : s->lo.price == -ZA_INF ? downward(s)
                                       : within_bracket(s, tolerance);
    return 0;
}

double za_confirmed_slope(double price, double slope, double tolerance, za_rise rise, void *context) {
    /* The step should raise the amount by 1e4 tolerances, far above its noise. It is at least 1e-9 of the
     * price, far above a tie, and at most 1e-5, so that it seldom reaches another user's kink. */
    double lower = price - za_clip(1e4 * tolerance / slope, 1e-9 * price, 1e-5 * price);
    double expected = slope * (price - lower);
    /* Most users who make up the slope may reach a bound within the step, so a thousandth is enough. */
    double enough = za_max(1e-3 * expected, tolerance);
    /* A slope that is too slight to show cannot be confirmed: any rise would come from beyond a kink. */
    if (expected < tolerance) return 0;
    return rise(context, lower, enough) < enough ? 0 : slope;
}
