/* Whole solves, each proved by a certificate that is recomputed here. */
#include <stdio.h>
#include <stdlib.h>

#include "harness.h"
#include "solve/arrays.h"

enum { LINEAR = 1, SHUFFLED = 2, WEIGHTED = 4, CURVED = 8, BOUNDED = 16, KINDS = 32 };

static double *drawn(int64_t count, double low, double high, int whole) {
    double *values = doubles(count);
    while (count-- > 0) values[count] = whole ? floor(uniform(low, high)) : uniform(low, high);
    return values;
}

/* Whole numbers make ties, and counts, weights and curvatures of zero. */
static za_arrays network(int64_t n, int64_t m, int kind) {
    int32_t *zone_of = (int32_t *)malloc((size_t)n * sizeof(int32_t) + (n == 0));
    za_arrays in = {0};
    int64_t j;
    sprintf(context, "%d users in %d zones, kind %d", (int)n, (int)m, kind);
    for (j = 0; j < n; j++)
        zone_of[j] = kind & SHUFFLED ? (int32_t)uniform(0, (double)m) : (int32_t)(j * m / n);
    in.users = n, in.zones = m, in.capacity = 6.0 * (double)n + (double)m, in.zone_of = zone_of;
    if (kind & LINEAR) in.price = drawn(n, 1, 20, n % 2 == 0);
    else in.demand = drawn(n, 10, 50, 0);
    in.lower = drawn(n, 0, 2, 0), in.upper = drawn(n, 5, 40, 0), in.rate = drawn(m, 1, 10, 1);
    if (kind & WEIGHTED) in.count = drawn(n, 0, 3, 1);
    if (kind & WEIGHTED && in.demand) in.weight = drawn(n, 0, 4, 1);
    if (kind & CURVED) in.curvature = drawn(m, 0, 2, 1);
    if (kind & BOUNDED) {
        double *upper = drawn(m, 1, 1, 0);
        for (j = 0; j < n; j++) upper[zone_of[j]] += uniform(4, 10);
        in.zone_lower = drawn(m, 0, 1, 0), in.zone_upper = upper;
    }
    return in;
}

static za_report room_for(const za_arrays *in) {
    za_report out = {0};
    out.allocation = doubles(in->users);
    out.share = doubles(in->zones), out.zone_price = doubles(in->zones);
    return out;
}

static void free_report(za_report *out) { free(out->allocation), free(out->share), free(out->zone_price); }

static void free_network(za_arrays *in) {
    const void *arrays[] = {in->zone_of, in->demand, in->weight,    in->price,      in->lower,     in->upper,
                            in->count,   in->rate,   in->curvature, in->zone_lower, in->zone_upper};
    size_t i;
    for (i = 0; i < sizeof arrays / sizeof *arrays; i++) free((void *)arrays[i]);
}

static double at(const double *values, int64_t j, double otherwise) { return values ? values[j] : otherwise; }

/* The most of slope * x - bend * x^2 between two bounds. */
static double peak(double slope, double bend, double lower, double upper) {
    double x = bend > 0 ? fmax(lower, fmin(slope / (2 * bend), upper)) : slope > 0 ? upper : lower;
    return (slope - bend * x) * x;
}

static void prove(const za_arrays *in, const za_report *out) {
    double *served = drawn(in->zones, 0, 0, 0);
    double income = 0, cost = 0, used = 0, bound = out->price * in->capacity;
    int64_t j, k;
    for (j = 0; j < in->users; j++) {
        double x = out->allocation[j], count = at(in->count, j, 1);
        double bend = in->price ? 0 : at(in->weight, j, 1);
        double slope = in->price ? in->price[j] : 2 * bend * in->demand[j];
        k = in->zone_of[j];
        CHECK(x >= in->lower[j] && x <= in->upper[j]);
        served[k] += count * x, income += count * (slope - bend * x) * x;
        bound += count * peak(slope - out->zone_price[k], bend, in->lower[j], in->upper[j]);
    }
    for (k = 0; k < in->zones; k++) {
        double a = out->share[k], bend = at(in->curvature, k, 0), lower = at(in->zone_lower, k, 0);
        double upper = fmin(at(in->zone_upper, k, ZA_INF), in->capacity);
        CHECK(a >= lower && served[k] <= a * (1 + 1e-12) && a <= upper * (1 + 1e-12));
        CHECK(out->zone_price[k] >= 0);
        used += a, cost += (in->rate[k] + bend * a) * a;
        bound += peak(out->zone_price[k] - out->price - in->rate[k], bend, lower, upper);
    }
    CHECK(out->price >= 0 && used <= in->capacity * (1 + 1e-12));
    CHECK(fabs(income - cost - out->profit) <= 1e-10 * (fabs(income) + cost));
    CHECK(fabs(bound - out->profit) <= 1e-10 * (fabs(income) + cost));
    free(served);
}

static void check_solve(int64_t users, int64_t zones, int kind) {
    za_arrays in = network(users, zones, kind);
    za_report out = room_for(&in), threaded = room_for(&in);
    CHECK(za_solve_arrays(&in, &out, NULL, 1) == ZA_OPTIMAL);
    prove(&in, &out);
    CHECK(za_solve_arrays(&in, &threaded, NULL, 3) == ZA_OPTIMAL);
    CHECK(!memcmp(out.allocation, threaded.allocation, (size_t)users * sizeof(double)));
    in.capacity *= 1.01;
    CHECK(za_solve_arrays(&in, &out, &out, 3) == ZA_OPTIMAL);
    prove(&in, &out);
    free_report(&out), free_report(&threaded), free_network(&in);
}

/* Refuses the first allocation of a solve, then the second, and so on to the last. */
static void check_running_out(int64_t users, int kind) {
    za_arrays in = network(users, 7, kind);
    za_report out = room_for(&in), start = room_for(&in);
    long before = live_blocks(), after = 0;
    za_status status;
    CHECK(za_solve_arrays(&in, &start, NULL, 1) == ZA_OPTIMAL);
    do {
        refuse_allocation(after++);
        status = za_solve_arrays(&in, &out, &start, 1);
        CHECK(status == (was_refused() ? ZA_OUT_OF_MEMORY : ZA_OPTIMAL));
        CHECK(live_blocks() == before);
    } while (was_refused());
    refuse_allocation(-1);
    CHECK(after > 3);
    prove(&in, &out);
    free_report(&out), free_report(&start), free_network(&in);
}

void check_solves(void) {
    int64_t users;
    int kind;
    for (kind = 0; kind < KINDS; kind++)
        for (users = 0; users <= 35; users++) check_solve(users, 1 + (int64_t)uniform(0, 4), kind);
    /* Large enough for the sampled start and the screening pass, */
    check_solve(50001, 20, LINEAR), check_solve(50002, 20, LINEAR | WEIGHTED | SHUFFLED);
    check_solve(50003, 20, WEIGHTED | CURVED | BOUNDED);
    /* and for threads, over many zones and within one. */
    check_solve(280001, 300, 0), check_solve(280002, 1, CURVED | BOUNDED);
    check_running_out(100, KINDS - 1 - LINEAR), check_running_out(70000, 0);
}
