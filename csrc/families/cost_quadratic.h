/* rate a + curvature a^2. p = rate, curvature > 0 */
enum { quadratic_cost_form = ZA_STRICTLY_CONVEX };

ZA_INLINE double quadratic_cost_value(za_cost c, double a) { return (c.p[0] + c.p[1] * a) * a; }
ZA_INLINE double quadratic_cost_slope(za_cost c, double a) { return c.p[0] + 2 * c.p[1] * a; }
ZA_INLINE double quadratic_cost_bend(za_cost c, double a, double slope) {
    return (void)a, (void)slope, 2 * c.p[1];
}
ZA_INLINE double quadratic_cost_pole(za_cost c) { return (void)c, ZA_INF; }
ZA_INLINE za_demand quadratic_cost_supply(za_cost c, double m) {
    return za_smooth(0.5 * (m - c.p[0]) / c.p[1], 0.5 / c.p[1]);
}
