"""The two methods that the paper compares itself with.

Both work on the upper level (1) to (3) directly, and get each zone's income f_k from an exact solve
of the lower level, which is as good an oracle as they can have. They move in fractions of the room
above the minimums, so they too are independent of units.
"""

import bisect
import math
import sys
from typing import Any

import numpy as np

from zonealloc._core.monitor import Monitor
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError
from zonealloc.model.family import has_custom, slopes_at, values_at
from zonealloc.model.result import Status
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.zones import poles_of
from zonealloc.solvers.lower_level import lower_level
from zonealloc.solvers.point import Point, audit
from zonealloc.solvers.response import best_response, best_supply

_SUBGRADIENT_STEPS = 3000
_PENALTY_WEIGHTS = 10.0 ** np.arange(1, 9)
_EVALUATIONS_PER_ZONE = 200  # for each weight: SciPy's default
_MOST_SIMPLEX_ZONES = 2000  # the simplex holds the square of this many numbers


class _Upper:
    """The upper level: evaluates shares, and keeps the best feasible point and the best bound."""

    def __init__(self, scenario: Scenario, tolerance: float, monitor: Monitor) -> None:
        self.scenario, self.tolerance, self.monitor = scenario, tolerance, monitor
        zones, self.limit = scenario.zones, compiled(scenario).problem.limit
        # Were shares held to the capacity here, one zone that takes it all would hide its price.
        self.reach = min(1.001 * self.limit, sys.float_info.max) or 1
        self.bottom = np.maximum(compiled(scenario).problem.users.floor, zones.lower)
        self.room = max(self.limit - math.fsum(self.bottom), 0)
        top = np.minimum(zones.upper, self.bottom + self.room)
        top = np.minimum(top, poles_of(zones) * (1 - 2 * sys.float_info.epsilon))
        self.most = np.maximum(top - self.bottom, 0) / (self.room or 1)
        self.start = np.minimum(0.5 * self.most, 1 / max(len(zones), 1))
        self.best = self.dual = self._bounded(self.evaluate(self.start))

    def project(self, parts: Floats) -> Floats:
        """The nearest fractions within their bounds that add up to at most 1."""
        clipped = np.clip(parts, 0, self.most)
        if clipped.sum() <= 1:
            return clipped
        # The sum is linear in the shift between two of these.
        shifts = np.unique(np.maximum(np.concatenate([[0], parts, parts - self.most]), 0))
        at = bisect.bisect(shifts, False, key=lambda s: np.clip(parts - s, 0, self.most).sum() <= 1)
        over, under = (np.clip(parts - shift, 0, self.most) for shift in shifts[at - 1 : at + 1])
        return np.asarray(under + (over - under) * (1 - under.sum()) / (over.sum() - under.sum()))

    def evaluate(self, parts: Floats) -> Point:
        """The users' best use of some shares. Its abs_gap is only that of the lower level."""
        share = np.minimum(self.bottom + self.room * parts, self.scenario.zones.upper)
        point = lower_level(self.scenario, share, Monitor())
        spent = values_at(self.scenario.zones.cost, share)
        return point._replace(
            cost=float(spent.sum()), scale=point.scale + float(np.abs(spent).sum())
        )

    def marginal_profit(self, point: Point) -> Floats:
        """y_k - h_k'(a_k): a subgradient of the profit."""
        zones, share = self.scenario.zones, point.share
        if not has_custom(zones.cost):
            return point.zone_price - slopes_at(zones.cost, share)
        step = 1e-6 * self.room
        low, high = np.maximum(share - step, zones.lower), np.minimum(share + step, zones.upper)
        rise = values_at(zones.cost, high) - values_at(zones.cost, low)
        return point.zone_price - np.where(high > low, rise / (high - low), 0)

    def _bounded(self, point: Point) -> Point:
        """The point with a price of capacity, and the abs_gap that its prices prove."""
        zones, share, y = self.scenario.zones, point.share, point.zone_price
        marginal = self.marginal_profit(point)
        marginal = marginal[(share < zones.upper) & np.isfinite(marginal)]
        spent = values_at(zones.cost, share)
        points = []
        for price in {0.0, float(marginal.max(initial=0))}:
            amount, surplus = best_supply(zones, y - price, self.reach)
            forgone = surplus - ((y - price) * share - spent)
            forgone = np.where(
                np.isinf(y) & (amount == share), 0, np.nan_to_num(forgone, nan=math.inf)
            )
            abs_gap = np.maximum(forgone, 0).sum() + price * max(self.limit - point.used, 0)
            points.append(point._replace(price=price, abs_gap=point.abs_gap + float(abs_gap)))
        return min(points, key=lambda candidate: candidate.abs_gap)

    def tighten(self) -> None:
        """Where demand is flat the lower level's prices say little, so try those of the costs."""
        best, scenario = self.best, self.scenario
        users, zones, count = scenario.users, scenario.zones, scenario.users.count
        marginal = self.marginal_profit(best)
        rate, above = best.zone_price - marginal, best.share > self.bottom
        if not (np.isfinite(marginal).all() and above.any()):
            return
        for price in np.unique(np.quantile(np.maximum(marginal[above], 0), np.linspace(0, 1, 9))):
            y = np.maximum(price + rate, 0)
            gains = best_response(
                users, y[scenario.zone_of], compiled(scenario).problem.beyond_any_user
            )[1]
            margins = best_supply(zones, y - price, self.reach)[1]
            terms = np.concatenate([(count * gains)[count > 0], margins, [price * self.limit]])
            bound = terms.sum() + 4 * sys.float_info.epsilon * np.abs(terms).sum()
            if bound < self.dual.bound:
                self.dual = best._replace(
                    zone_price=y, price=float(price), abs_gap=float(bound - best.profit)
                )

    def offer(self, point: Point) -> bool:
        """Count an iteration that reached a feasible point. True if there is no need for more."""
        point = self._bounded(point)
        if point.bound < self.dual.bound:
            self.dual = point
        if point.profit > self.best.profit or math.isnan(self.best.profit):
            self.best = point
        return self.monitor.step(point.price) or self.is_done()

    def is_done(self) -> bool:
        return self.outcome().gap <= self.tolerance and self.judged().gap <= self.tolerance

    def outcome(self) -> Point:
        same = self.dual.share is self.best.share
        abs_gap = self.dual.abs_gap if same else max(self.dual.bound - self.best.profit, 0)
        return self.best._replace(
            zone_price=self.dual.zone_price,
            price=self.dual.price,
            abs_gap=abs_gap,
        )

    def judged(self) -> Point:
        """The outcome, with its gap held against the turnover too: one huge fee can dwarf it."""
        point = self.outcome()
        if not compiled(self.scenario).has_custom:
            return point._replace(zone_gap=audit(self.scenario, self.monitor, *point[:4]).zone_gap)
        turnover = np.nansum((point.zone_price + point.price) * point.share) + abs(point.cost)
        return point._replace(zone_gap=float(point.abs_gap / turnover) if turnover else 0)


def _subgradient(upper: _Upper) -> None:
    """Projected subgradient steps of length 1 / k, relative to the room."""
    parts, point = upper.start, upper.best
    for k in range(1, _SUBGRADIENT_STEPS + 1):
        direction = np.nan_to_num(upper.marginal_profit(point), posinf=1e300, neginf=-1e300)
        direction[(parts <= 0) & (direction < 0) | (parts >= upper.most) & (direction > 0)] = 0
        if direction.any():
            direction /= np.abs(direction).max()
            parts = upper.project(parts + direction / (k * np.linalg.norm(direction)))
        point = upper.evaluate(parts)
        if upper.offer(point):
            return


def _penalty(upper: _Upper) -> None:
    """Nelder-Mead on the profit less a quadratic penalty, whose weight rises tenfold each run."""
    from scipy.optimize import minimize

    scale, parts, done = upper.best.scale or 1, upper.start, False

    def objective(at: Floats, /, weight: float) -> float:
        within = np.clip(at, 0, upper.most)
        violation = max(within.sum() - 1, 0) ** 2 + ((at - within) ** 2).sum()
        return float(weight * violation - upper.evaluate(within).profit / scale)

    def after_iteration(xk: Floats) -> None:
        nonlocal done, parts
        if np.array_equal(xk, parts):
            done = upper.monitor.step(upper.dual.price)
        else:
            parts, done = xk, upper.offer(upper.evaluate(upper.project(xk)))
        if done:
            raise StopIteration

    for run, weight in enumerate(_PENALTY_WEIGHTS):
        edge = 0.5 ** (run + 1) / len(parts)
        simplex = np.vstack([parts, parts + edge * np.eye(len(parts))])
        options: Any = {
            "initial_simplex": simplex,
            "adaptive": len(parts) > 2,
            "xatol": 0.1 * upper.tolerance,
            "fatol": 1e-3 * upper.tolerance,
            "maxfev": _EVALUATIONS_PER_ZONE * len(parts),
        }
        minimize(
            objective, parts, (weight,), "Nelder-Mead", callback=after_iteration, options=options
        )
        if done:
            return


def run(
    scenario: Scenario, method: str, tolerance: float, monitor: Monitor
) -> tuple[Point, Status]:
    """The best feasible point that "penalty" or "subgradient" finds, and why it stopped."""
    if method == "penalty" and len(scenario.zones) > _MOST_SIMPLEX_ZONES:
        message = f"the penalty method takes at most {_MOST_SIMPLEX_ZONES} zones; use newton"
        raise InputError(message, "method", value=method)
    with np.errstate(all="ignore"):
        upper = _Upper(scenario, tolerance, monitor)
        if not (upper.room > 0 and upper.most.any()) or upper.is_done():
            return upper.judged(), Status.INACCURATE
        (_penalty if method == "penalty" else _subgradient)(upper)
        upper.tighten()
        return upper.judged(), Status.ITERATION_LIMIT
