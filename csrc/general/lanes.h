/* What the loops over the variables share, for whichever vector operations were included first. */
#include "simd/elementary.h"

/* The hardware's own prefetch stops at the end of every page, and while a run is being added to the system.
 */
#define AHEAD (2 * ZA_RUN * sizeof(double))

/* Some neighbouring variables: `n` from number i on, which are at place `at` of their run. The other lanes
 * repeat the first. */
typedef struct {
    int64_t i, at;
    int n;
} lanes;

ZA_INLINE vec get(const double *values, lanes l) {
    double some[ZA_WIDTH];
    int lane;
    if (l.n == ZA_WIDTH) return v_load(values);
    for (lane = 0; lane < ZA_WIDTH; lane++) some[lane] = values[lane < l.n ? lane : 0];
    return v_load(some);
}

ZA_INLINE vec column(const double *values, lanes l) {
    return ZA_PREFETCH(values + l.i, AHEAD), get(values + l.i, l);
}

ZA_INLINE void put(double *values, lanes l, vec x) {
    if (l.n == ZA_WIDTH) v_store(values, x);
    else v_store_first(values, x, l.n);
}

ZA_INLINE vec tally(vec sum, lanes l, vec x) {
    static const double lane[ZA_LANES] = {0, 1, 2, 3, 4, 5, 6, 7};
    return l.n == ZA_WIDTH ? v_add(sum, x) : v_add_where(v_less(v_load(lane), v_set(l.n)), sum, x);
}

/* Runs `step`, which sees the lanes l, over the variables from `from` up to `to`. */
#define EACH_VECTOR(step)                                                     \
    do {                                                                      \
        lanes l = {from, 0, ZA_WIDTH};                                        \
        for (; l.i + ZA_WIDTH <= to; l.i += ZA_WIDTH, l.at += ZA_WIDTH) step; \
        if ((l.n = (int)(to - l.i)) > 0) step;                                \
    } while (0)

ZA_INLINE vec minus(vec x) { return v_sub(v_set(0), x); }

/* `rise` holds the change in what each variable of the run pays. */
ZA_INLINE vec change_of(const za_interior *m, lanes l, const double *rise) {
    return v_sub(column(m->move, l), v_mul(column(m->ease, l), get(rise + l.at, l)));
}
