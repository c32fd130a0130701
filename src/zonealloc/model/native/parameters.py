"""Built-in fees and costs in the form that the native code reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.columns import scalar
from zonealloc.model.checks import Floats, Rows, frozen

ZERO = frozen(0.0)
ONE = frozen(1.0)


class Parameters(NamedTuple):
    """A family code and three parameters, each a scalar or one per row, and any tiers.

    The headers in csrc/families say what the parameters of each family are.
    """

    family: Floats
    columns: tuple[Floats, ...]
    breaks: Floats | None = None
    slopes: Floats | None = None


def parameters_of(
    family: ArrayLike, first: Floats, second: Floats = ZERO, third: Floats = ZERO
) -> Parameters:
    code = scalar(family) if type(family) is int else frozen(np.asarray(family, float))
    return Parameters(code, (first, second, third))


def merge(size: int, parts: Sequence[tuple[Rows, Parameters]]) -> Parameters:
    """One set of parameters for `size` rows, from those of subsets that cover them."""
    family, *parameters = np.zeros((4, size))
    tiers = max((part.slopes.shape[-1] for _, part in parts if part.slopes is not None), default=0)
    breaks, slopes = np.full((size, max(tiers - 1, 0)), np.inf), np.zeros((size, tiers))
    for rows, part in parts:
        family[rows] = part.family
        for merged, values in zip(parameters, part.columns, strict=True):
            merged[rows] = values
        if part.slopes is not None:
            own = part.slopes.shape[-1]
            breaks[rows, : own - 1] = part.breaks
            slopes[rows, :own] = part.slopes
            slopes[rows, own:] = part.slopes[..., -1:]
    return Parameters(family, tuple(parameters), *((breaks, slopes) if tiers else (None, None)))
