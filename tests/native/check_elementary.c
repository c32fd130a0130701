/* Each path's exp, log and powers against long doubles, from the least double to the largest. They are
 * reached through fees whose other operations are exact. */
#include <stdio.h>
#include <stdlib.h>

#include "families/one_user.h"
#include "harness.h"
#include "kernels/kernels.h"

#ifndef DRAWS
#define DRAWS 4000
#endif

static const double zeros[] = LANES(0), unlimited[] = LANES(ZA_INF);

/* One row, in any lane of a vector whose other rows count for nothing. */
static double through(int family, int responds, double p0, double p1, double p2, double at) {
    double p[3][ZA_LANES] = {LANES(1), LANES(p1), LANES(p2)}, count[ZA_LANES] = {0}, x[ZA_LANES] = LANES(1);
    int i, lane = (int)uniform(0, ZA_LANES);
    za_group g = {0};
    for (i = 0; i < 3; i++) g.p[i].at = p[i], g.p[i].mask = i == 0 ? -1 : 0;
    g.family = family, g.lower.at = g.airtime.at = zeros, g.upper.at = unlimited;
    g.count.at = count, g.count.mask = -1;
    p[0][lane] = p0, count[lane] = 1, x[lane] = at;
    if (!responds) return za_path->family[family].value(&g, 0, ZA_LANES, x).income;
    za_path->family[family].radio(&g, 0, ZA_LANES, at, 0, ZA_INF, x);
    return x[lane];
}

static void check_ulps(const char *name, double x, double got, long double exact, double allowed) {
    double nearest = (double)exact, ulp = nextafter(fabs(nearest), ZA_INF) - fabs(nearest);
    double error = got == nearest ? 0 : (double)(fabsl(got - exact) / ulp);
    sprintf(context, "%s at %.17g is %.2f ulps off", name, x, error);
#ifdef SHOW
    {
        static double worst[256];
        int h = (name[0] * 7 + name[3] + strlen(name) * 31) & 255;
        if (error / allowed > worst[h])
            worst[h] = error / allowed, printf("%s %s allowed %g\n", za_path->name, context, allowed);
        return;
    }
#endif
    CHECK(error <= allowed);
}

/* In turn: of any exponent, of ordinary size, and beside 1. */
static double positive(int i) {
    if (i % 3 == 2) return 1 + ldexp(uniform(-0.5, 0.5), -(int)uniform(0, 53));
    return ldexp(uniform(1, 2), (int)floor(i % 3 ? uniform(-12, 12) : uniform(-1074, 1024)));
}

/* x / snr at which Shannon's slope is q, by Newton's method on u - 1 + exp(-u). */
static long double shannon_ratio(long double q) {
    long double u = q < 1 ? sqrtl(2 * q) : q + 1;
    int step, k;
    for (step = 0; step < 7; step++) {
        long double tail = 1;
        for (k = 22; k > 2 && u < 0.5L; k--) tail = 1 - u / k * tail;
        u += ((u < 0.5L ? u * u * tail / 2 : u + expm1l(-u)) - q) / expm1l(-u);
    }
    return 1 / expm1l(u);
}

static void check_at(double x, double alpha) {
    double y = x * ZA_LN2 / ZA_LN2, p = 1 - alpha, root = 1 / alpha;
    long double power = powl(x, p), response = powl(x, root);
    check_ulps("log", x, through(ZA_FEE_alpha_fair, 0, 1, 1, 1, x), logl(x), 2);
    check_ulps("log1p", x, through(ZA_FEE_log, 0, 1, 1, 1, x), log1pl(x), 3);
    check_ulps("expm1", -x, -through(ZA_FEE_exponential, 0, 1, 1, 0, x), expm1l(-(long double)x), 2);
    if (x >= 1) check_ulps("a quotient's log", x, through(ZA_FEE_exponential, 1, x, 1, 0, 1), logl(x), 2);
    /* Beyond the normal doubles a power goes through its logarithm, and loses as many ulps as that is large.
     */
    if (za_is_normal((double)power) && za_is_normal((double)(power / fabs(p)))) /* dividing by p rounds too */
        check_ulps("power", x, through(ZA_FEE_alpha_fair, 0, 1, alpha, 1, x), power / p, 3 + fabs(p));
    if (za_is_normal(x) && za_is_normal((double)response))
        check_ulps("root", x, through(ZA_FEE_alpha_fair, 1, x, alpha, 1, 1), response, 2 + root);
    if (y < 700 && y > 0)
        check_ulps("Shannon's response", y, through(ZA_FEE_shannon, 1, ZA_LN2, 1, 0, x), shannon_ratio(y),
                   10);
}

static int is_close(double got, double exact) { return got == exact || fabs(got / exact - 1) < 1e-12; }

/* Where a part alone is out of range, or the argument is at an end. */
static void check_ends(void) {
    sprintf(context, "the ends of the range");
    CHECK(through(ZA_FEE_alpha_fair, 0, 1, 1, 1, 0) == -ZA_INF &&
          through(ZA_FEE_alpha_fair, 0, 0, 1, 1, 0) == 0);
    CHECK(through(ZA_FEE_alpha_fair, 0, 1, 0.5, 1, 0) == 0 &&
          through(ZA_FEE_alpha_fair, 0, 1, 2, 1, 0) == -ZA_INF);
    CHECK(is_close(through(ZA_FEE_alpha_fair, 0, 1e300, 5, 1, 1e100), -0.25e-100));
    CHECK(is_close(through(ZA_FEE_alpha_fair, 1, 1e300, 2, 1, 1e-300), 1e300));
    CHECK(is_close(through(ZA_FEE_alpha_fair, 1, 1e-300, 4, 1, 1e300), 1e-150));
    CHECK(is_close(through(ZA_FEE_exponential, 1, 1e200, 1e200, 0, 1), 400e-200 * log(10)));
    CHECK(is_close(through(ZA_FEE_shannon, 1, ZA_LN2, 1e300, 0, 999), exp(log(1e300) - 1000)));
    CHECK(is_close(through(ZA_FEE_shannon, 0, ZA_LN2, 1e300, 0, 1e-100), 400e-100 * log(10)));
    CHECK(through(ZA_FEE_shannon, 0, 1, 1, 0, 0) == 0 && through(ZA_FEE_shannon, 1, 0, 1, 0, 1) == 0);
    CHECK(through(ZA_FEE_shannon, 1, 1, 1, 0, 0) == ZA_INF &&
          through(ZA_FEE_shannon, 1, 1, 1, 0, ZA_INF) == 0);
    CHECK(through(ZA_FEE_exponential, 1, 1, 1, 0, 0) == ZA_INF &&
          through(ZA_FEE_exponential, 1, 1, 0, 0, 1) == 0);
}

void check_elementary(void) {
    int i;
    check_ends();
    if (LDBL_MANT_DIG < 64) return; /* there is nothing finer to compare with */
    check_at(DBL_MAX, 0.7), check_at(DBL_MIN, 0.7), check_at(DBL_MIN * DBL_EPSILON, 0.7), check_at(1, 0.7);
    for (i = 0; i < DRAWS; i++) check_at(positive(i), i % 16 ? uniform(0.2, 6) : exp(uniform(-4, 4)));
}
