"""Bounds and capacities as numbers of blocks."""

import numpy as np

from zonealloc._core.engine import AMPLE_BLOCKS, MOST_BLOCKS, blocks_covering, blocks_within, meant
from zonealloc.model import checks, costs, fees
from zonealloc.model.bounded import Bounded, BoundedT, unchecked_copy
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.users import Users, reachable
from zonealloc.model.zones import poles_of
from zonealloc.solvers.feasibility import require_feasible


def _with_meant(rows: BoundedT, block: float, efficiency: Floats | None = None) -> BoundedT | None:
    lower, upper = meant(rows.lower, block, efficiency), meant(rows.upper, block, efficiency)
    if lower is rows.lower and upper is rows.upper:
        return None
    return unchecked_copy(rows, lower=np.minimum(lower, upper), upper=upper)


def with_meant_bounds(scenario: Scenario, block: float) -> Scenario:
    """The scenario, with whole numbers of blocks for bounds that single precision has blurred."""
    users = _with_meant(scenario.users, block, reachable(scenario.users).efficiency)
    zones, capacity = _with_meant(scenario.zones, block), meant(scenario.capacity, block)
    if users is None and zones is None and capacity == scenario.capacity:
        return scenario
    return scenario.replace(users=users, zones=zones, capacity=capacity)


def _bounds(rows: Bounded, block: float, efficiency: Floats | None = None) -> tuple[Floats, Floats]:
    low = blocks_covering(rows.lower, block, efficiency)
    high = blocks_within(rows.upper, block, efficiency)
    refuse_too_many(float(low.max(initial=0)))
    if (low > high).any():
        row = int((low > high).argmax())
        owners = type(rows).__name__.lower()
        size = block if efficiency is None else block * efficiency[row]
        gives = "" if size == block else f", at {size:.12g} for each block"
        raise InputError(
            f"no whole number of blocks of {block:.12g} lies between the {owners}' lower bound "
            f"{rows.lower[row]:.12g} and upper bound {rows.upper[row]:.12g}{gives}",
            "lower",
            row,
            float(rows.lower[row]),
        )
    return low, high


def refuse_too_many(blocks: float) -> None:
    if not blocks <= MOST_BLOCKS:
        raise InputError(
            f"block is so small that {blocks:.3g} of them are needed, and more than "
            f"{MOST_BLOCKS:g} cannot be counted exactly; solve without blocks",
            "block",
        )


def in_blocks(scenario: Scenario, block: float, users: Users) -> Scenario:
    """The scenario's bounds and capacity as numbers of blocks, checked for feasibility.

    `users` are its own, in the unit in which they were stated.
    """
    zones = scenario.zones
    fractional = users.count != np.floor(users.count)
    checks.refuse_first("count", users.count, fractional, "must be whole for whole blocks")
    low, high = _bounds(zones, block)
    high = np.minimum(high, blocks_covering(poles_of(zones), block) - 1)  # a pole is out of reach
    whole = scenario.replace(
        users=Users(fees.Linear(0), *_bounds(users, block, users.efficiency), users.count),
        zones=unchecked_copy(zones, costs.Linear(0), lower=low, upper=high),
        capacity=min(blocks_within(scenario.capacity, block), AMPLE_BLOCKS),
    )
    require_fit(whole, block)
    return whole


def require_fit(whole: Scenario, block: float) -> None:
    """Numbers of blocks have no rounding errors to forgive, however large they are."""
    require_feasible(whole, f", in whole blocks of {block:.12g},", block)
    need = compiled(whole).problem.need
    if (need > whole.zones.upper).any() or compiled(whole).problem.limit > whole.capacity:
        raise InfeasibleError(
            f"the minimums exceed their limit by a block of {block:.12g}", (), block
        )
