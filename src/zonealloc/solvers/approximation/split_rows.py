"""What to do when an optimum in whole blocks gives only some users of a row one block more."""

import sys
from typing import NamedTuple, NoReturn

import numpy as np

from zonealloc._core.monitor import Monitor
from zonealloc.model.bounded import Bounded
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError
from zonealloc.model.family import Family, values_at
from zonealloc.model.scenario import Scenario
from zonealloc.model.tree import of_tops
from zonealloc.solvers.approximation.ties import Range, Tie, round_to_totals, settle
from zonealloc.solvers.point import Point, prices_above

# Blocks whose worth differs by no more than this part of the prices are tied.
_TIE = 1e-12


class Counted(NamedTuple):
    """A scenario, and the same with numbers of blocks for its bounds and its capacity.

    A point's amounts are numbers of blocks, and `per_block` times a price is that of a block.
    """

    true: Scenario
    whole: Scenario
    block: float
    per_block: float


def _tied(
    function: Family,
    true: Bounded,
    block: float,
    allowed: Range,
    at: Floats,
    price: Floats,
    tolerance: Floats,
) -> Range:
    """The whole amounts that are as good at the price as `at` is."""

    def values(blocks: Floats) -> Floats:
        return values_at(function, np.clip(blocks * block, true.lower, true.upper))

    def reach(near: Floats, end: Floats) -> Floats:
        value, beyond = values(near), end + np.sign(end - near)
        # Most rows are tied with no neighbour, and one with a linear fee is tied to its end.
        good, guesses = near, [end, near + np.sign(end - near)]
        while (is_open := np.abs(beyond - good) > 1).any():
            guess = guesses.pop() if guesses else good + np.trunc((beyond - good) / 2)
            trial = np.where(is_open, guess, good)
            other, moved = values(trial), trial - near
            rounding = 2 * sys.float_info.epsilon * (np.abs(value) + np.abs(other))
            tied = np.abs(other - value - price * moved) <= tolerance * np.abs(moved) + rounding
            tied &= np.isfinite(other)
            good, beyond = np.where(tied, trial, good), np.where(tied, beyond, trial)
        return good

    with np.errstate(all="ignore"):
        return Range(reach(np.floor(at), allowed.least), reach(np.ceil(at), allowed.most))


def _tie(counted: Counted, point: Point) -> Tie:
    """Every point that these prices prove."""
    true, whole, block, per_block = counted
    users, zones, zone_of, most = whole.users, whole.zones, whole.zone_of, whole.capacity
    y, above = per_block * point.zone_price, per_block * prices_above(whole, point)
    tolerance = _TIE * (y + above)
    rows = Range(users.lower, np.clip(most * (users.count > 0), users.lower, users.upper))
    shares = Range(zones.lower, np.clip(most, zones.lower, zones.upper))
    return Tie(
        users.count,
        zone_of,
        _tied(
            true.users.fee,
            true.users,
            block,
            rows,
            point.allocation,
            y[zone_of],
            tolerance[zone_of],
        ),
        _tied(true.zones.cost, true.zones, block, shares, point.share, y - above, tolerance),
        y > tolerance,
        (of_tops(zones, point.share) if point.price > 0 else 0, most),
        zones,
    )


def refuse_split(allocation: Floats, counts: Floats, is_final: bool) -> NoReturn:
    row = int((allocation % 1 > 0).argmax())
    count = float(counts[row])
    others = "every other optimum splits a row too"
    raise InputError(
        f"in whole blocks, the optimum gives {allocation[row] % 1 * count:.0f} of the {count:.0f} "
        f"users of one row a block more than the rest, and "
        f"{others if is_final else 'the other optima are too many to search'}; pass "
        "split_rows=True (--split-rows) to get the row's mean, or give those users rows of their "
        "own, with a count of 1",
        "count",
        row,
        count,
    )


def unsplit(counted: Counted, point: Point, split_rows: bool, monitor: Monitor) -> Point:
    """An equally good point that splits no row, if any. A new one is yet to be certified."""
    if not (point.allocation % 1).any():
        return point
    if monitor.ended and point.gap > _TIE:  # it is no optimum, and any feasible point will do
        return point if split_rows else point._replace(allocation=np.floor(point.allocation))
    count, zone_of = counted.whole.users.count, counted.whole.zone_of
    # The search counts on at most one split row in a zone.
    served = np.bincount(zone_of, np.round(count * point.allocation), len(point.share))
    start = round_to_totals(point.allocation, count, zone_of, np.asarray(served, float))
    allocation, share, is_final = settle(_tie(counted, point), start, point.share)
    if (allocation % 1).any() and not split_rows:
        refuse_split(allocation, count, is_final)
    return point._replace(allocation=allocation, share=share)
