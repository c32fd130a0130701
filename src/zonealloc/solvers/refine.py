"""Solves for functions that the compiled code cannot evaluate: `Custom` ones, or on whole blocks.

Each round replaces them by their chords, solves that scenario, and puts the next points closer
around its answer. The certificate is for the true functions.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from zonealloc._core.watch import Watch
from zonealloc.model import costs, fees
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.family import Family
from zonealloc.model.scenario import Scenario
from zonealloc.solvers.chords import Chords, Curve
from zonealloc.solvers.point import Point

Inner: TypeAlias = Callable[[Scenario, Point | None], Point]

# Each round gains a factor of 8, so this crosses the whole range of doubles.
_MOST_ROUNDS = 400


class Fit:
    """One curve's chords, which follow the answer from round to round."""

    def __init__(self, curve: Curve, centre: Floats, step: Floats) -> None:
        self.curve, self.centre, self.step = curve, centre, step
        self.rough = True

    def tiers(self) -> tuple[Floats, Floats]:
        """Sample the curve, and return the breaks and the slopes of its chords, a row each."""
        curve, centre = self.curve, self.centre
        if not curve.whole:
            for end in (curve.low, curve.high):
                centre = np.where(np.abs(centre - end) < self.step / 4, end, centre)
        self.chords = Chords(curve, curve.around(centre, self.step))
        self.slopes = self.chords.falling_slopes()
        return self.chords.points[1:-1].T, curve.sign * self.slopes.T

    def follow(self, at: Floats, size: Floats, precision: float) -> None:
        """Centre on `at`. `size` is that of each row's terms, and `precision` is relative to it."""
        self.centre = np.clip(at, self.curve.low, self.curve.high)
        enough = size * (precision if self.curve.has_slope else max(precision, 1e-14))
        self.step, rough = self.chords.next_step(self.centre, self.slopes, enough)
        self.rough = bool(rough.any())


class Side:
    """The fees of all users or the costs of all zones: the parts kept, and the parts fitted."""

    def __init__(
        self, module: Any, kept: list[tuple[Rows, Family]], fits: list[Fit], count: Floats
    ) -> None:
        self.module, self.kept, self.fits, self.count = module, kept, fits, count
        self.steepest = math.inf

    def stand_in(self) -> Any:
        """The side as built-in families, with no slope above `steepest`."""
        parts = list(self.kept)
        for fit in self.fits:
            breaks, slopes = fit.tiers()
            tiers = self.module.PiecewiseLinear(breaks, np.minimum(slopes, self.steepest))
            parts.append((fit.curve.rows, tiers))
        return self.module.Mixed(parts)

    def account(self, at: Floats, price: Floats) -> tuple[Floats, float]:
        """Each row's true fee or cost, and at least what the fitted rows forgo at the prices."""
        values, forgone = np.empty(len(at)), 0.0
        for rows, part in self.kept:
            values[rows] = part._evaluate("value", at[rows])
        for fit in self.fits:
            rows, sign = fit.curve.rows, fit.curve.sign
            value = fit.curve.value(at[rows])
            values[rows] = sign * value
            each = fit.chords.forgone(at[rows], value, sign * price[rows])
            forgone += float(np.where(self.count[rows] > 0, self.count[rows] * each, 0).sum())
        return values, forgone

    def weighted(self, values: Floats) -> Floats:
        return np.where(self.count > 0, self.count * values, 0)

    def follow(
        self, at: Floats, values: Floats, price: Floats, scale: float, precision: float
    ) -> None:
        size = np.abs(values) + np.abs(price * at) + 0.01 * scale / (self.count.sum() or 1)
        size = np.where(np.isfinite(size), size, 0)
        for fit in self.fits:
            fit.follow(at[fit.curve.rows], size[fit.curve.rows], precision)


def refine(
    scenario: Scenario,
    users: Side,
    zones: Side,
    inner: Inner,
    watch: Watch,
    enough: float,
    precision: float,
) -> Point:
    """Refine until the gap is `enough`, or all chords near the answer are within `precision`.

    `scenario` gives the bounds, the counts and the capacity.
    """
    best = last = None
    for _ in range(_MOST_ROUNDS):
        with np.errstate(all="ignore"):
            scenario = scenario.replace(
                users=scenario.users._with(_function=users.stand_in()) if users.fits else None,
                zones=scenario.zones._with(_function=zones.stand_in()) if zones.fits else None,
            )
            last = inner(scenario, last)
            y, margin = last.zone_price[scenario.zone_of], last.zone_price - last.price
            margin[np.isnan(margin)] = 0  # both prices are infinite, and the share is fixed
            paid, users_forgo = users.account(last.allocation, y)
            spent, zones_forgo = zones.account(last.share, margin)
            income, unseen = users.weighted(paid), users_forgo + zones_forgo
            above = users.weighted(y * (last.allocation - scenario.users.lower))
            size = float(np.abs(income).sum() + np.abs(spent).sum())
            point = last._replace(
                income=float(income.sum()),
                cost=float(spent.sum()),
                slack=last.slack + unseen,
                scale=max(size, 1e-3 * float(above[np.isfinite(above)].sum())),
            )
            scale = point.scale if point.scale < math.inf else 0
            users.follow(last.allocation, paid, y, scale, precision)
            zones.follow(last.share, spent, margin, scale, precision)
        # Gaps at the level of rounding do not rank points; the later one has the finer chords.
        if best is None or point.gap <= max(best.gap, 1e-13):
            best = point
        # A user buys whatever is worth far more than any price, and how much more only drowns the
        # values that golden compares. If that limit was felt, it rises and there is another round.
        dearest = float(y[np.isfinite(y)].max(initial=0))
        rough = dearest > 0.5 * users.steepest or any(fit.rough for fit in users.fits + zones.fits)
        if dearest > 0:
            users.steepest = 1e3 * dearest
        if watch.ended or not rough or point.gap <= enough:
            break
    assert best is not None
    return best


def _custom_side(
    module: Any, family: Family, low: Floats, high: Floats, fair: Floats, count: Floats
) -> Side:
    kept, fits = [], []
    for rows, part in family._parts(len(low)):
        if part._has_custom and len(rows):
            fits.append(first_fit(Curve(part, rows, low[rows], high[rows]), fair[rows]))
        else:
            kept.append((rows, part))
    return Side(module, kept, fits, count)


def first_fit(curve: Curve, centre: Floats) -> Fit:
    """Check a curve evenly over its whole range, and start to fit it."""
    span = curve.high - curve.low
    with np.errstate(all="ignore"):
        Chords(curve, np.minimum(curve.low + np.linspace(0, 1, 33)[:, None] * span, curve.high))
    step = np.where(centre > curve.low, np.minimum((centre - curve.low) / 4, span / 8), span / 8)
    return Fit(curve, centre, np.maximum(step, np.maximum(1e-15 * centre, 1e-300)))


def solve_custom(scenario: Scenario, inner: Inner, watch: Watch, enough: float) -> Point:
    """Solve a feasible scenario in which some fees or costs are `Custom`.

    With `enough` at zero, it refines for as long as that gains digits.
    """
    users, zones, problem = scenario.users, scenario.zones, scenario._problem
    # Sampling beyond the capacity keeps its price from being taken for the end of a range.
    most = min(2 * problem.limit, 1e308) or 1
    room = max(problem.limit - float(problem.network.floor.sum()), 0)
    high = np.where(
        users.count > 0, np.clip(problem.user_cap, users.lower, users.upper), users.lower
    )
    fair = np.minimum(
        users.lower + room / (float(users.count.sum()) or 1), (users.lower + high) / 2
    )
    fee_side = _custom_side(fees, users.fee, users.lower, high, fair, users.count)
    high = np.clip(most, zones.lower, zones.upper)
    fair = np.clip(problem.network.floor + room / max(len(zones), 1), zones.lower, high)
    cost_side = _custom_side(costs, zones.cost, zones.lower, high, fair, np.ones(len(zones)))
    return refine(
        scenario, fee_side, cost_side, inner, watch, enough, 1e-20 if enough == 0 else 1e-14
    )
