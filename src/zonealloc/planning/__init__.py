"""Plans over slots, and what a result says about its limits."""
