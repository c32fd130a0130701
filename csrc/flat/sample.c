#include "flat/sample.h"

#include "base/search.h"

/* Neighbouring rows are taken together, as they come from memory together. */
#define CLUSTER 16

/* As good as infinite, and still finite with a zone's rate added. */
#define TOP_PRICE (DBL_MAX / 4)

int64_t za_zone_of_row(const za_group *group, int64_t zones, int64_t j) {
    int64_t k = 0;
    while (zones > 1 && !group->zone) {
        int64_t half = zones / 2;
        k += group->start[k + half] <= j ? half : 0;
        zones -= half;
    }
    return k;
}

static double replicate_demand(const za_sample *s, const za_working_set *set, int i, double price) {
    int64_t rows = set->rows / ZA_REPLICATES;
    return za_rows_demand(&set->group, i * rows, (i + 1) * rows, price, s->cap).amount;
}

/* Cluster i starts in the i-th of `clusters` equal stretches of the rows, at a place that is
 * scrambled so that no period in the data can hide from it. */
static int64_t cluster_start(int64_t rows, int64_t clusters, int64_t i) {
    uint64_t bits = (uint64_t)(i + 1) * UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ bits >> 31) * UINT64_C(0xbf58476d1ce4e5b9);
    return i * rows / clusters + (int64_t)((bits >> 32) * (uint64_t)(rows / clusters - CLUSTER) >> 32);
}

static void prefetch_cluster(const za_group *g, int64_t j) {
    const za_column *column[] = {&g->p[0], &g->p[1], &g->lower, &g->upper, &g->count};
    int i, row;
    for (i = 0; i < 5; i++)
        for (row = 0; column[i]->mask && row <= CLUSTER; row += 8)
            ZA_PREFETCH(column[i]->at + j, row * sizeof(double));
}

/* `rates` has a value per zone. */
static za_code fill(za_working_set *set, const za_users *users, int64_t clusters, za_column rates) {
    uint16_t in_order[CLUSTER];
    const za_group *g = users->group;
    int64_t i, k = 0;
    for (i = 0; i < CLUSTER; i++) in_order[i] = (uint16_t)i;
    za_working_set_init(set, g);
    if (!za_working_set_reserve(set, clusters * CLUSTER)) return ZA_NO_MEMORY;
    set->rows = clusters * CLUSTER;
    for (i = 0; i < clusters; i++) {
        int64_t at = (i % ZA_REPLICATES * (clusters / ZA_REPLICATES) + i / ZA_REPLICATES) * CLUSTER, j, end;
        if (i + 4 < clusters) prefetch_cluster(g, cluster_start(users->rows, clusters, i + 4));
        j = cluster_start(users->rows, clusters, i);
        for (end = j + CLUSTER; j < end;) {
            int64_t count = za_run_end(g, j, end, &k) - j;
            za_working_set_put(set, at, g, j, in_order, count, rates, k);
            at += count, j += count;
        }
    }
    return ZA_DONE;
}

za_code za_sample_draw(za_sample *s, const za_problem *p, const double *zone_price, double total) {
    /* A sample of m leaves about n / sqrt(m) users unsettled, so m grows as n^(2/3). */
    double side = cbrt((double)p->users->rows), size = side * side * (zone_price ? 0.25 : 1);
    int64_t clusters = ZA_REPLICATES * (1 + (int64_t)(size / (CLUSTER * ZA_REPLICATES)));
    za_column earlier_prices = {zone_price, -1};
    za_code status = fill(&s->set, p->users, clusters, p->p[0]);
    za_working_set earlier;
    int i;
    if (status != ZA_DONE) return status;
    s->cap = p->user_cap, s->weight = (double)p->users->rows / (double)s->set.rows;
    if (!zone_price) {
        za_sample_anchor(s, ZA_INF, p->bottom);
        return ZA_DONE;
    }
    status = fill(&earlier, p->users, clusters, earlier_prices);
    s->anchor = total, s->is_fresh = 1;
    for (i = 0; i < ZA_REPLICATES && status == ZA_DONE; i++)
        s->replicate[i] = replicate_demand(s, &earlier, i, 0);
    za_working_set_free(&earlier);
    return status;
}

void za_sample_anchor(za_sample *s, double price, double total) {
    int i;
    s->anchor = total, s->is_fresh = price == ZA_INF;
    for (i = 0; i < ZA_REPLICATES; i++) s->replicate[i] = replicate_demand(s, &s->set, i, price);
}

/* Searches for the price at which the sample itself wants `target`. */
static za_search price_for(const za_sample *s, double target, double guess, double tolerance) {
    za_search search;
    za_search_start(&search, 0, guess, guess > 0 ? 1.0 / 64 : 1);
    for (;;) {
        za_demand excess = za_rows_demand(&s->set.group, 0, s->set.rows, search.next, s->cap);
        excess.amount -= target;
        if (za_search_tell(&search, search.next, excess, tolerance)) return search;
    }
}

/* The standard error of the sample's change from the anchor to `price`. */
static double error_at(const za_sample *s, double price) {
    double change[ZA_REPLICATES], mean = 0, spread = 0;
    int i;
    for (i = 0; i < ZA_REPLICATES; i++) {
        change[i] = replicate_demand(s, &s->set, i, price) - s->replicate[i];
        mean += change[i] / ZA_REPLICATES;
    }
    for (i = 0; i < ZA_REPLICATES; i++) spread = hypot(spread, change[i] - mean);
    return spread * sqrt(ZA_REPLICATES / (ZA_REPLICATES - 1.0));
}

/* The fraction of the first few replicates whose response bends between two prices. */
static double undecided_fraction(const za_sample *s, double low, double high) {
    const za_group *g = &s->set.group;
    int64_t rows = s->set.rows < ZA_BLOCK ? s->set.rows : ZA_BLOCK, undecided;
    za_price_range range = {{high, low, 0, NULL, NULL}, 0, NAN};
    uint16_t offset[ZA_BLOCK + 1];
    za_screen_rows(g, 0, rows, &range, s->cap, offset, &undecided);
    return (double)undecided / (double)rows;
}

/* The lowest price between two, from which up to `high` no more than `budget` of the users bend. */
static double lowest_within(const za_sample *s, double cheap, double dear, double high, double budget) {
    for (cheap = za_max(cheap, DBL_MIN); dear > 1.05 * cheap;) {
        double middle = za_cut(cheap, dear, 0);
        if (undecided_fraction(s, middle, high) > budget) cheap = middle;
        else dear = middle;
    }
    return dear;
}

/* Fits a window to heavy tails, which its standard error does not describe. Copying a fiftieth more of the
 * users costs little, and copying a quarter of them costs more than another pass. */
static void allow_for_outliers(const za_sample *s, double *low, double *high) {
    double undecided = undecided_fraction(s, *low, *high), factor;
    /* An outlier in the sample makes the window far too wide to screen. Its dear end is then tried
     * first: if that misses, it leaves an exact anchor, against which the outliers cancel. */
    if (s->is_fresh && *high > 2 * *low && undecided > 0.25)
        *low = lowest_within(s, *low, *high, *high, undecided = 0.02);
    /* Outliers that escape the sample put the price where few users bend, and width costs little. */
    for (factor = 1.5; *high > 0 && *high < TOP_PRICE; factor *= factor) {
        double wider = za_min(*high * factor, TOP_PRICE);
        if (undecided_fraction(s, *low, wider) > undecided + 0.02) break;
        *high = wider;
    }
    if (undecided_fraction(s, *low / 1.5, *high) <= undecided + 0.02)
        *low = lowest_within(s, 0, *low, *high, undecided + 0.02);
}

void za_sample_window(const za_sample *s, double limit, double guess, double errors, double *low,
                      double *high) {
    double change = (limit - s->anchor) / s->weight, target = change, margin;
    za_search middle;
    int i;
    for (i = 0; i < ZA_REPLICATES; i++) target += s->replicate[i];
    /* These factors only decide the time, as a window that misses is tried again. The margin is at least a
     * thousandth of the change and well above rounding, in case the replicates agree by chance. Its middle is
     * placed to a tenth of that, and its ends to a twentieth of the margin. */
    middle = price_for(s, target, guess, 1e-4 * fabs(change) + 1e-12 * fabs(target));
    margin = errors * error_at(s, middle.lo.price) + 1e-3 * fabs(change) + 1e-10 * fabs(target);
    /* The ends step off any jump that they land on. */
    *low = price_for(s, target + margin, middle.lo.price, 0.05 * margin).lo.price * (1 - 1e-9);
    *high = price_for(s, target - margin, middle.hi.price, 0.05 * margin).hi.price * (1 + 1e-9);
    *low = za_min(*low, TOP_PRICE), *high = za_min(*high, TOP_PRICE);
    allow_for_outliers(s, low, high);
}
