"""What a user pays for an amount of the resource. Every fee is concave."""

from zonealloc.model.fees import (
    AlphaFair,
    Custom,
    Exponential,
    Fee,
    Linear,
    Log,
    Mixed,
    PiecewiseLinear,
    Quadratic,
    Shannon,
)

__all__ = [
    "AlphaFair",
    "Custom",
    "Exponential",
    "Fee",
    "Linear",
    "Log",
    "Mixed",
    "PiecewiseLinear",
    "Quadratic",
    "Shannon",
]
