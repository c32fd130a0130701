"""What a user pays for an amount x of the resource: the paper's U_j. Every fee is concave.

A parameter is a scalar, or has one value per user.
"""

from functools import partial
from typing import Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.columns import is_within, scalar
from zonealloc._core.engine import FEE_CODES, FeeColumns
from zonealloc.model.checks import Floats, Rows, column, compact, frozen, pick, refuse_first
from zonealloc.model.family import Callables, Family, Mixture, Quantity, Tiered, built_in
from zonealloc.model.native.parameters import ONE, Parameters, parameters_of
from zonealloc.model.native.units import Rescaling, scaled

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


class Fee(Family):
    """The type of every fee. To define your own, use `Custom`."""

    _role = "fee"

    def _native(self, what: Quantity, at: Floats, lower: Floats, upper: Floats) -> Floats:
        return FeeColumns(len(at), self._parameters(), lower, upper, ONE).evaluate(what, at)

    def _rescaled(self, unit: Rescaling) -> "Fee":
        """The fee as a function of the resource that a user takes. Every family must have it."""
        raise NotImplementedError


def _invertible(name: str, given: ArrayLike) -> Floats:
    """A parameter that the kernels divide by. Zero is fine, but an overflow would be wrong."""
    if type(given) is int and given == 1:  # the default
        return ONE
    values = column(name, given, 0)
    if not is_within(values, 1e-307):
        refuse_first(name, values, (values > 0) & (values < 1e-307), "must be 0 or above 1e-307")
    return values


def _quotient(numerator: float, values: Floats) -> Floats:
    if not values.ndim and (divisor := float(values)):
        return scalar(numerator / divisor)
    with np.errstate(divide="ignore"):
        return np.asarray(np.abs(numerator / compact(values)))


class Quadratic(Fee):
    """weight * (demand² - (x - demand)²): the paper's fee, which peaks at x = demand.

    Args:
        demand: The amount that a user takes when it is free (d).
        weight: A factor on the whole fee; not negative.

    Raises:
        InputError: A parameter is not a finite number within its limits.
    """

    demand: Floats
    weight: Floats

    def __init__(self, demand: ArrayLike, weight: ArrayLike = 1) -> None:
        self._define(
            demand, weight, demand=column("demand", demand), weight=_invertible("weight", weight)
        )

    def _parameters(self) -> Parameters:
        return parameters_of(
            FEE_CODES["quadratic"], self.demand, _quotient(0.5, self.weight), self.weight
        )

    def _rescaled(self, unit: Rescaling) -> "Fee":
        e = unit.efficiency
        return self._with(demand=scaled(self.demand, 1 / e), weight=scaled(self.weight, e, e))


class Linear(Fee):
    """price * x

    Args:
        price: What a user pays for each unit.

    Raises:
        InputError: A parameter is not a finite number within its limits.
    """

    price: Floats

    def __init__(self, price: ArrayLike) -> None:
        self._define(price, price=column("price", price))

    def _parameters(self) -> Parameters:
        return parameters_of(FEE_CODES["linear"], self.price)

    def _rescaled(self, unit: Rescaling) -> "Fee":
        return self._with(price=scaled(self.price, unit.efficiency))


class Log(Fee):
    """weight * ln(1 + gain * x)

    Args:
        weight: A factor on the whole fee; not negative.
        gain: The slope at 0, per unit of weight; not negative.

    Raises:
        InputError: A parameter is not a finite number within its limits.
    """

    weight: Floats
    gain: Floats

    def __init__(self, weight: ArrayLike = 1, gain: ArrayLike = 1) -> None:
        self._define(
            weight, gain, weight=column("weight", weight, 0), gain=_invertible("gain", gain)
        )

    def _parameters(self) -> Parameters:
        return parameters_of(FEE_CODES["log"], self.weight, _quotient(1, self.gain), self.gain)

    def _rescaled(self, unit: Rescaling) -> "Fee":
        return self._with(gain=scaled(self.gain, unit.efficiency))


class AlphaFair(Fee):
    """weight * x^(1 - alpha) / (1 - alpha), and weight * ln x at alpha = 1.

    Args:
        alpha: 0 for the most throughput, 1 for proportional fairness, and more for evener amounts.
        weight: A factor on the whole fee; not negative.

    Raises:
        InputError: A parameter is not a finite number within its limits.
    """

    alpha: Floats
    weight: Floats

    def __init__(self, alpha: ArrayLike, weight: ArrayLike = 1) -> None:
        self._define(
            alpha, weight, alpha=column("alpha", alpha, 0), weight=column("weight", weight, 0)
        )

    def _parameters(self) -> Parameters:
        family: ArrayLike = FEE_CODES["alpha_fair"]
        if not is_within(self.alpha, 1e-300):
            family = np.where(compact(self.alpha) == 0, FEE_CODES["linear"], family)
        return parameters_of(family, self.weight, self.alpha, self._efficiency)

    def _rescaled(self, unit: Rescaling) -> "Fee":
        alpha, e = compact(self.alpha), unit.efficiency
        with np.errstate(over="ignore"):  # in halves, as the whole power may overflow on its own
            half = np.where(alpha == 0, 1, e ** ((1 - alpha) / 2))
        weight = scaled(self.weight, half, np.where(alpha == 0, e, half))
        # In a logarithm, the efficiency cannot be made part of the weight.
        return self._with(weight=weight, _efficiency=e if (alpha == 1).any() else ONE)

    def _take(self, rows: Rows, filler: Floats) -> Self:
        taken = super()._take(rows, filler)
        return (
            taken._with(_efficiency=pick(self._efficiency, rows))
            if self._efficiency.ndim
            else taken
        )


class Exponential(Fee):
    """weight * (1 - exp(-rate * x))

    Args:
        weight: The most that a user would ever pay; not negative.
        rate: How fast a user is sated, per unit; not negative.

    Raises:
        InputError: A parameter is not a finite number within its limits.
    """

    weight: Floats
    rate: Floats

    def __init__(self, weight: ArrayLike, rate: ArrayLike) -> None:
        self._define(weight, rate, weight=column("weight", weight, 0), rate=column("rate", rate, 0))

    def _parameters(self) -> Parameters:
        return parameters_of(FEE_CODES["exponential"], self.weight, self.rate)

    def _rescaled(self, unit: Rescaling) -> "Fee":
        return self._with(rate=scaled(self.rate, unit.efficiency))


class Shannon(Fee):
    """weight * x * log2(1 + snr / x), where snr is the ratio at one unit of bandwidth.

    Args:
        snr: The signal-to-noise ratio, not in decibels; not negative.
        weight: What a unit of data rate earns; not negative.

    Raises:
        InputError: A parameter is not a finite number within its limits.
    """

    snr: Floats
    weight: Floats

    def __init__(self, snr: ArrayLike, weight: ArrayLike = 1) -> None:
        self._define(snr, weight, snr=column("snr", snr, 0), weight=column("weight", weight, 0))

    def _parameters(self) -> Parameters:
        return parameters_of(FEE_CODES["shannon"], self.weight, self.snr)

    def _rescaled(self, unit: Rescaling) -> "Fee":
        e = unit.efficiency
        return self._with(snr=scaled(self.snr, 1 / e), weight=scaled(self.weight, e))


class PiecewiseLinear(Tiered, Fee):
    """A tiered tariff: m falling prices per unit, and the m - 1 amounts at which they change.

    Each is one list for all users, or one row per user. A row with fewer tiers than the others
    ends in breaks of inf, with its last price repeated.

    Args:
        breaks: The amounts at which one tier ends and the next starts.
        prices: The price of a unit in each tier.

    Raises:
        InputError: The breaks fall, the prices rise, or their numbers do not match.
    """

    prices: Floats

    def __init__(self, breaks: ArrayLike, prices: ArrayLike) -> None:
        self._define_tiers(breaks, "prices", prices, FEE_CODES["piecewise_linear"])

    def _rescaled(self, unit: Rescaling) -> "Fee":
        e = unit.efficiency[:, None] if unit.efficiency.ndim else unit.efficiency
        with np.errstate(over="ignore"):  # divided as the bounds are, which a break may equal
            breaks = frozen(self.breaks / e)
        return self._with(breaks=breaks, prices=scaled(self.prices, e))


class Custom(Callables, Fee):
    """Any concave fee, as a function from the array of all its users' amounts to their fees.

    It is only called within the users' bounds. A `derivative` is optional, and makes the
    allocation more precise and the solve of a smooth fee far quicker.

    Args:
        value: Maps an array with one amount per row to the fee of each.
        derivative: Maps the same array to the slopes.

    Raises:
        InputError: Either is not callable. A solve checks what they return.
    """

    def _rescaled(self, unit: Rescaling) -> "Fee":
        slope = self._derivative and partial(self._at_resource, "slope", unit)
        fee = Custom(partial(self._at_resource, "value", unit), slope)
        return fee._with(_efficiency=unit.efficiency)

    def _at_resource(
        self, what: Literal["value", "slope"], unit: Rescaling, taken: Floats
    ) -> Floats:
        values = self._evaluate(what, unit.from_resource(taken))
        return values if what == "value" else values * unit.efficiency


class Mixed(Mixture, Fee):
    """Several families in one network, as pairs (rows, fee) that name every user once.

    `rows` holds positions or is a mask, and the fee's parameters are for those rows alone.

    Args:
        parts: The pairs.

    Raises:
        InputError: A row has no fee or several, or a part has the wrong length.
    """

    def _rescaled(self, unit: Rescaling) -> "Fee":
        parts = ((rows, cast(Fee, part)._rescaled(unit.take(rows))) for rows, part in self.parts)
        return self._with(parts=tuple(parts))


FAMILIES = built_in(Fee)
