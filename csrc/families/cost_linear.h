/* rate a, the paper's cost. p = rate */
enum { linear_cost_form = ZA_ONE_RATE };

ZA_INLINE double linear_cost_value(za_cost c, double a) { return c.p[0] * a; }
ZA_INLINE double linear_cost_slope(za_cost c, double a) { return (void)a, c.p[0]; }
ZA_INLINE double linear_cost_bend(za_cost c, double a, double slope) {
    return (void)c, (void)a, (void)slope, 0;
}
ZA_INLINE double linear_cost_pole(za_cost c) { return (void)c, ZA_INF; }
ZA_INLINE za_demand linear_cost_supply(za_cost c, double m) { return za_inelastic(m > c.p[0] ? ZA_INF : 0); }
