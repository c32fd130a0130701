"""What a share of the resource costs in a zone. Every cost is convex."""

from zonealloc.model.costs import (
    Congestion,
    Cost,
    Custom,
    Linear,
    Mixed,
    PiecewiseLinear,
    Power,
    Quadratic,
)

__all__ = [
    "Congestion",
    "Cost",
    "Custom",
    "Linear",
    "Mixed",
    "PiecewiseLinear",
    "Power",
    "Quadratic",
]
