/* scale a^exponent. p = scale > 0, exponent > 1 */
enum { power_cost_form = ZA_STRICTLY_CONVEX };

ZA_INLINE double power_cost_value(za_cost c, double a) { return za_scaled_power(c.p[0], a, c.p[1]); }
ZA_INLINE double power_cost_slope(za_cost c, double a) {
    return c.p[1] * za_scaled_power(c.p[0], a, c.p[1] - 1);
}
ZA_INLINE double power_cost_bend(za_cost c, double a, double slope) { return (c.p[1] - 1) * slope / a; }
ZA_INLINE double power_cost_pole(za_cost c) { return (void)c, ZA_INF; }
ZA_INLINE za_demand power_cost_supply(za_cost c, double m) {
    double a = m > 0 ? za_root_of_ratio(m, c.p[0] * c.p[1], c.p[1] - 1) : -1;
    return za_smooth(a, a / ((c.p[1] - 1) * m));
}
