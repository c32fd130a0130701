#include "tree/demand_model.h"

#include "base/search.h"

static void remove_point(za_demand_model *m, int i) {
    memmove(m->at + i, m->at + i + 1, (size_t)(--m->count - i) * sizeof *m->at);
    m->last -= m->last > i;
}

/* Whether a point adds nothing to the tangent at another. */
static int is_explained(const za_demand_point *by, const za_demand_point *point) {
    double rise = by->demand.slope * (by->price - point->price);
    return fabs(point->demand.amount - by->demand.amount - rise) < 0.05 * fabs(rise);
}

/* Returns the place of the point at y, evaluating the users if there is none. */
static int point_at(za_demand_model *m, const za_view *view, int64_t k, double y) {
    za_demand_point point = {y, za_inelastic(0)};
    int i = 0;
    while (i < m->count && m->at[i].price < y) i++;
    if (i < m->count && m->at[i].price == y) return i;
    point.demand = za_zone_demand(view, k, y);
    point.demand.amount = za_min(point.demand.amount, ZA_VAST);
    if (!(point.demand.slope < ZA_INF)) point.demand.slope = 0;
    if (m->count == ZA_MODEL_POINTS) { /* the far end makes room, unless it is the last point */
        if (m->last == m->count - 1 || (2 * i > m->count && m->last > 0)) remove_point(m, 0), i -= i > 0;
        else remove_point(m, m->count - 1), i -= i > m->count;
    }
    memmove(m->at + i + 1, m->at + i, (size_t)(m->count++ - i) * sizeof point);
    m->last += m->last >= i, m->at[i] = point;
    return i;
}

void za_model_start(za_demand_model *m, const za_view *view, int64_t k, double guess) {
    m->count = m->last = 0, m->miss = ZA_INF, m->stride = 2;
    m->last = point_at(m, view, k,
                       guess > 0 && guess < ZA_VAST ? guess : za_min(za_typical_price(view, k), ZA_VAST));
}

ZA_INLINE void put(za_vertex *out, int64_t *n, double price, double amount) {
    out[*n].price = *n ? za_max(price, out[*n - 1].price) : price;
    out[*n].amount = *n ? za_min(amount, out[*n - 1].amount) : amount;
    ++*n;
}

static double halfway(double low, double high, double stride) {
    return high > 4 * low ? za_cut(low, high, stride) : low + 0.5 * (high - low);
}

/* Leaves point `from` along its tangent, for at most half the way to `to`. A flat stretch is followed
 * to its known end. */
static void put_tangent(za_vertex *out, int64_t *n, const za_demand_point *from, const za_demand_point *to,
                        int is_last) {
    int up = to->price > from->price;
    double low = za_min(from->price, to->price), high = za_max(from->price, to->price);
    double jump = up ? from->demand.above : from->demand.below, slope = from->demand.slope, step;
    if (slope == 0 && jump > low && jump <= high) {
        put(out, n, jump, from->demand.amount);
    } else if (is_last) {
        step = za_min(fabs(to->demand.amount - from->demand.amount) / (2 * slope),
                      fabs(halfway(low, high, 2) - from->price));
        step = up ? step : -step;
        put(out, n, from->price + step, from->demand.amount - slope * step);
    }
}

int64_t za_model_curve(const za_demand_model *m, double floor, za_vertex *out) {
    const za_demand_point *p = m->at, *end = m->at + m->count - 1;
    double excess = end->demand.amount - floor, reach;
    int64_t n = 0;
    if (p->price > 0) put(out, &n, 0, za_min(p->demand.amount + p->demand.slope * p->price, ZA_VAST));
    for (;; p++) {
        put(out, &n, p->price, p->demand.amount);
        if (p == end) break;
        put_tangent(out, &n, p, p + 1, p == m->at + m->last);
        put_tangent(out, &n, p + 1, p, p + 1 == m->at + m->last);
    }
    if (!(excess > 0)) return n;
    /* Beyond the dearest point: the tangent, and then down to the minimums within a stride. */
    reach = end->demand.slope > 0        ? end->price + 0.9 * excess / end->demand.slope
            : end->demand.above < ZA_INF ? end->demand.above
                                         : 1.5 * end->price;
    reach = za_min(reach, ZA_VAST);
    put(out, &n, reach, za_max(end->demand.amount - end->demand.slope * (reach - end->price), floor));
    put(out, &n, reach > 0 ? za_min(reach * m->stride, ZA_VAST) : 1, floor);
    return n;
}

int za_model_check(za_demand_model *m, const za_view *view, int64_t k, za_flow flow) {
    double y = flow.price, noise = za_noise_of(y), miss, jump, beyond;
    double tolerance = za_tolerance(ZA_ZONE_ACCURACY, flow.own, view->users->floor[k]);
    int i = point_at(m, view, k, y), way, has_neighbour;
    za_demand here = m->at[i].demand;
    m->last = i, miss = fabs(here.amount - flow.own), way = here.amount > flow.own ? 1 : -1;
    if (i + 1 < m->count && is_explained(m->at + i, m->at + i + 1)) remove_point(m, i + 1);
    if (i > 0 && is_explained(m->at + i, m->at + i - 1)) remove_point(m, --i);
    if (miss <= tolerance || (y == 0 && way < 0)) return m->miss = ZA_INF, 1;
    /* The amount may yet lie across a jump, or a steep stretch, within the noise of the price. */
    jump = way > 0 ? here.above : here.below;
    has_neighbour = i + way >= 0 && i + way < m->count;
    beyond = has_neighbour ? m->at[i + way].price : way > 0 ? ZA_INF : 0;
    if (fabs(jump - y) <= noise || miss <= here.slope * noise || fabs(beyond - y) <= noise) {
        i = point_at(m, view, k, za_max(y + way * noise, 0));
        return way * (m->at[i].demand.amount - flow.own) <= tolerance;
    }
    if (miss > m->miss / 4) {
        if (beyond == 0 || beyond == ZA_INF) m->stride = za_min(m->stride * m->stride, 1e30);
        point_at(m, view, k, za_min(halfway(za_min(y, beyond), za_max(y, beyond), m->stride), ZA_VAST));
    }
    m->miss = miss;
    return 0;
}
