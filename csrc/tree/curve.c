#include "tree/curve.h"

#include <stdlib.h>

za_vertex *za_reserve(za_vertices *all, int64_t count) {
    if (all->end + count > all->room) {
        int64_t room = 2 * (all->end + count);
        za_vertex *at = all->failed ? NULL : (za_vertex *)malloc((size_t)room * sizeof(za_vertex));
        if (!at) return all->failed = 1, NULL;
        if (all->at) memcpy(at, all->at, (size_t)all->end * sizeof(za_vertex));
        free(all->at);
        all->at = at, all->room = room;
    }
    return all->at + all->end;
}

za_curve za_keep(za_vertices *all, int64_t count, int64_t first) {
    za_curve curve = {first, count, 0};
    if (first < all->end) memmove(all->at + first, all->at + all->end, (size_t)count * sizeof(za_vertex));
    all->end = first + count;
    return curve;
}

/* The value at `at` on a line. It starts from the nearer end, as the other may be vast. */
ZA_INLINE double interpolate(double at, double from, double to, double from_value, double to_value) {
    double rise = to_value - from_value, passed = at - from, left = to - at;
    return fabs(passed) < fabs(left) ? from_value + rise * (passed / (to - from))
                                     : to_value - rise * (left / (to - from));
}

ZA_INLINE double amount_on(const za_vertex *from, double price) {
    const za_vertex *to = from + 1;
    return to->amount + (from->amount - to->amount) * ((to->price - price) / (to->price - from->price));
}

ZA_INLINE za_vertex point_on(const za_vertex *v, double price) {
    za_vertex point = {price, amount_on(v, price),
                       interpolate(price, v->price, v[1].price, v->own_price, v[1].own_price)};
    return point;
}

za_span za_curve_at(const za_vertex *curve, int64_t count, double price) {
    int64_t i = 0;
    za_span span;
    while (i < count && curve[i].price < price) i++;
    if (i == count || (i == 0 && curve->price > price)) span.most = span.least = curve[i ? i - 1 : 0];
    else if (curve[i].price > price) span.most = span.least = point_on(curve + i - 1, price);
    else
        for (span.most = curve[i]; i < count && curve[i].price == price; i++) span.least = curve[i];
    return span;
}

double za_own_price_for(const za_vertex *curve, int64_t count, double amount) {
    int64_t i = 0;
    while (i + 1 < count && curve[i].amount > amount) i++;
    if (i == 0 || curve[i].amount >= amount) return curve[i].own_price;
    return interpolate(amount, curve[i - 1].amount, curve[i].amount, curve[i - 1].own_price,
                       curve[i].own_price);
}

/* Adds a curve's amounts at a price that is not above its next vertex, and moves past that price. */
ZA_INLINE void add_at(const za_vertex **next, const za_vertex *start, const za_vertex *end, double price,
                      double *most, double *least) {
    const za_vertex *v = *next;
    if (v < end && v->price == price) {
        *most += v->amount;
        while (++v < end && v->price == price) continue;
        *least += v[-1].amount, *next = v;
    } else {
        double amount = v == start ? v->amount : v == end ? v[-1].amount : amount_on(v - 1, price);
        *most += amount, *least += amount;
    }
}

za_curve za_add_curves(za_vertices *all, za_curve a, za_curve b, int64_t first) {
    za_vertex *out = za_reserve(all, 2 * (a.count + b.count));
    const za_vertex *a_start = all->at + a.first, *a_end = a_start + a.count, *u = a_start;
    const za_vertex *b_start = all->at + b.first, *b_end = b_start + b.count, *v = b_start;
    double before = ZA_INF;
    int64_t n = 0;
    if (!out) return a;
    while (u < a_end || v < b_end) {
        double price = v == b_end || (u < a_end && u->price < v->price) ? u->price : v->price;
        double most = 0, least = 0;
        add_at(&u, a_start, a_end, price, &most, &least), add_at(&v, b_start, b_end, price, &most, &least);
        out[n].price = price, out[n++].amount = before = za_min(most, before);
        if (least < before) out[n].price = price, out[n++].amount = before = least;
    }
    return za_keep(all, n, first);
}

/* Thins `count` vertices from `v` on in steps of `way`, packs them toward `v`, and counts them. */
ZA_INLINE int64_t thin_side(za_vertex *v, int64_t count, int way, double price, double amount, double ratio) {
    int64_t i, kept = count > 0;
    for (i = 1; i < count; i++) {
        const za_vertex *inner = v + way * (kept - 1), *outer = v + way * (i + 1);
        if (i + 1 == count || fabs(outer->price - price) > ratio * fabs(inner->price - price) ||
            fabs(outer->amount - amount) > ratio * fabs(inner->amount - amount))
            v[way * kept++] = v[way * i];
    }
    return kept;
}

za_curve za_thin_curve(za_vertices *all, za_curve curve, double price, double ratio) {
    za_vertex *v = all->at + curve.first;
    int64_t middle = 1, below, above;
    za_span span;
    if (curve.count <= 8 || all->failed) return curve;
    span = za_curve_at(v, curve.count, price);
    while (middle < curve.count && v[middle].price < price) middle++;
    below = thin_side(v + middle - 1, middle, -1, price, span.most.amount, ratio);
    above = thin_side(v + middle, curve.count - middle, 1, price, span.least.amount, ratio);
    memmove(v, v + middle - below, (size_t)(below + above) * sizeof *v);
    curve.count = below + above, all->end = curve.first + curve.count;
    return curve;
}

/* The least price at which a curve is down to `amount`, given its first vertex i that is. At its least
 * price a zone may take any share beyond the demand within it, and leave that idle. */
ZA_INLINE double price_reaching(const za_vertex *v, int64_t i, double amount) {
    if (i == 0 || v[i].amount == amount) return v[i].price;
    return interpolate(amount, v[i - 1].amount, v[i].amount, v[i - 1].price, v[i].price);
}

typedef struct {
    za_vertex *out;
    int64_t count;
    const double *rates;
    const za_problem *problem;
    int64_t k;
} passage;

ZA_INLINE void pass(passage *p, double own_price, double amount, int64_t piece) {
    double marginal = p->rates ? p->rates[piece] : za_min(za_cost_slope(p->problem, p->k, amount), ZA_VAST);
    za_vertex v = {own_price - marginal, amount, own_price};
    if (p->count > 0) v.price = za_max(v.price, p->out[p->count - 1].price);
    p->out[p->count++] = v;
}

za_curve za_pass_up(za_vertices *all, za_curve within, za_steps steps, const za_problem *problem, int64_t k) {
    passage p = {za_reserve(all, within.count + 2 * steps.count + 2), 0, steps.rates, problem, k};
    const za_vertex *v = all->at + within.first;
    int64_t i = 0, piece = steps.count - 1;
    double least = v->price, end = za_max(steps.upper, v[within.count - 1].amount);
    int ends_free;
    if (!p.out) return within;
    while (v[i].amount > end) i++;
    for (pass(&p, price_reaching(v, i, end), end, piece); piece >= 0; piece--) {
        end = za_step_start(&steps, piece);
        for (; i < within.count && v[i].amount > end; i++) pass(&p, v[i].price, v[i].amount, piece);
        if (i == within.count) break;
        pass(&p, price_reaching(v, i, end), end, piece);
        if (piece > 0 && steps.rates) pass(&p, price_reaching(v, i, end), end, piece - 1);
    }
    ends_free = p.out[p.count - 1].amount > steps.lower;
    /* The parent's price is never below the least one either. */
    for (i = 0; i + 1 < p.count && p.out[i + 1].price < least;) i++;
    if (p.out[i].price < least && i + 1 < p.count) p.out[i] = za_curve_at(p.out + i, 2, least).most;
    if (p.out[i].price < least) p.out[i] = za_past_end(p.out[i], least, ends_free);
    all->end += i;
    within = za_keep(all, p.count - i, within.first), within.ends_free = ends_free;
    return within;
}
