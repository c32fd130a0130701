/* scale a / (limit - a). p = scale > 0, limit > 0 */
enum { congestion_cost_form = ZA_STRICTLY_CONVEX };

ZA_INLINE double congestion_cost_value(za_cost c, double a) {
    return a < c.p[1] ? c.p[0] * (a / (c.p[1] - a)) : ZA_INF;
}
ZA_INLINE double congestion_cost_slope(za_cost c, double a) {
    return a < c.p[1] ? c.p[0] / (c.p[1] - a) * (c.p[1] / (c.p[1] - a)) : ZA_INF;
}
ZA_INLINE double congestion_cost_bend(za_cost c, double a, double slope) { return 2 * slope / (c.p[1] - a); }
ZA_INLINE double congestion_cost_pole(za_cost c) { return c.p[1]; }
ZA_INLINE za_demand congestion_cost_supply(za_cost c, double m) {
    double headroom = m > 0 ? sqrt(c.p[0]) / sqrt(m) * sqrt(c.p[1]) : ZA_INF;
    return za_smooth(c.p[1] - headroom, 0.5 * headroom / m);
}
