/* Rates that rise by tiers. It has tiers in place of p. */
enum { piecewise_linear_cost_form = ZA_TIERED_RATES };

ZA_INLINE double piecewise_linear_cost_value(za_cost c, double a) { return za_tiers_value(c.tiers, c.k, a); }
ZA_INLINE double piecewise_linear_cost_slope(za_cost c, double a) { return za_tiers_slope(c.tiers, c.k, a); }
ZA_INLINE double piecewise_linear_cost_bend(za_cost c, double a, double slope) {
    return (void)c, (void)a, (void)slope, 0;
}
ZA_INLINE double piecewise_linear_cost_pole(za_cost c) { return (void)c, ZA_INF; }
ZA_INLINE za_demand piecewise_linear_cost_supply(za_cost c, double m) {
    return za_inelastic(za_tier_start(c.tiers, c.k, za_tiers_taken(c.tiers, c.k, -1, m)));
}
