"""What a plan earns when the users really move."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from zonealloc._core.engine import FEASIBILITY
from zonealloc.mobility.alignment import aligned, real_zones
from zonealloc.mobility.chains import Mobility
from zonealloc.mobility.slot_model import (
    Placement,
    SlotModel,
    UsersBySlot,
    ZonesBySlot,
    placement_of,
)
from zonealloc.model import arrays, checks
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.pairs import Pairs, pairs_in
from zonealloc.model.scenario import Scenario, from_positions, within_reach
from zonealloc.model.tree import of_children, of_tops
from zonealloc.model.users import stranded, take_users
from zonealloc.model.zones import Zones, flattened
from zonealloc.planning.loop import naming_slot
from zonealloc.planning.slots import Plan, Slot, check_zones, zone_names
from zonealloc.solvers.feasibility import airtime_of_minimums
from zonealloc.solvers.income import zone_income
from zonealloc.solvers.minimums import fit_minimums
from zonealloc.solvers.solve import solve

# Minimums within this part of a share are the share itself, summed in another order.
_ROUNDING = 1e-9
# A share below this part of the capacity comes from a vanishing probability, and serves nobody.
_NOTHING = 1e-30


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """Four arrays of runs × slots.

    Attributes:
        profit: The fees really paid, less the cost of the plan's shares.
        foresight: The optimum had the positions been known, or NaN where no shares meet their
            minimums.
        missed: The number of users who got less than their minimum.
        shortfall: The resource that those users lacked. It leaves out those who were out of range,
            whom no amount would have served.
    """

    profit: Floats
    foresight: Floats
    missed: Floats
    shortfall: Floats

    def __repr__(self) -> str:
        runs, slots = self.profit.shape
        means = ", ".join(f"{name}={value.sum() / runs:.6g}" for name, value in vars(self).items())
        return f"Simulation({runs:,} runs of {slots:,} slots; a run's mean {means})"


def simulate(
    plan: Plan | Iterable[Slot],
    users: UsersBySlot,
    zones: ZonesBySlot,
    mobility: Mobility,
    *,
    runs: int = 20,
    seed: int = 0,
) -> Simulation:
    """Draw paths, hold the plan's shares fixed, and let each zone serve those who turn up.

    Each zone solves its own problem (17)–(19). Where the minimums exceed the share, every user
    there gets the same fraction of its minimum and pays its fee for that. Airtime rations those
    who take it in the same way. On a tree, a zone's users have what its children's shares leave.

    The paths depend only on `mobility` and `seed`, so plans can be compared on the same ones; the
    first run's are those of `mobility.sample_paths`. `mobility` need not be the one that the plan
    was made with.

    Args:
        plan: A plan, or its slots.
        users, zones: As for `plan`. The zones must be those planned for.
        mobility: What the paths are drawn from. If the plan was made with it, the outcome says
            nothing of how well it forecasts: `replay` does.
        runs: How many paths to draw for each user.
        seed: The same seed gives the same paths.

    Returns:
        What each run earned in each slot, beside what foresight would have.

    Raises:
        InputError: The plan is empty, or the users, the zones and the mobility do not match it.

    Example:
        >>> import zonealloc as za
        >>> users, zones = za.Users(za.fees.Quadratic([30, 20])), za.Zones(za.costs.Linear([2, 4]))
        >>> mobility = za.Mobility([0, 0], [[0.5, 0.5], [0, 1]], [0, 1])
        >>> plan = za.plan(users, zones, mobility, 100, slots=2, rule=za.rules.Expected())
        >>> outcome = za.simulate(plan, users, zones, mobility, runs=5)
        >>> outcome.profit.shape, bool(outcome.profit.sum() < outcome.foresight.sum())
        ((5, 2), True)
    """
    runs, seed = checks.whole_number("runs", runs, 1), checks.whole_number("seed", seed, 0)
    decided = read_decisions(plan)
    in_time = sorted(enumerate(decided), key=lambda item: item[1].number)
    mobility = aligned(mobility, users, zones, in_time[0][1].number)
    model = SlotModel(users, zones, placement_of(mobility))

    outcome = np.empty((4, runs, len(decided)))
    for run in range(runs):
        # The seed sequence pads with zeros, so run 0 draws what the seed alone would.
        paths = enumerate(mobility._draw(np.random.default_rng([seed, run])))
        step, cell = next(paths)
        for column, decision in in_time:
            while step < decision.number:
                step, cell = next(paths)
            outcome[:, run, column] = judge(decision, model, pairs_in(mobility._membership[cell]))
    return Simulation(*checks.frozen(outcome))


def replay(
    plan: Plan | Iterable[Slot], users: UsersBySlot, zones: ZonesBySlot, zone_of: Any
) -> Simulation:
    """Hold the plan's shares fixed, and let each zone serve those who really were there.

    This is `simulate` on real positions. Only positions that the forecast has not seen can tell
    how good it is.

    Args:
        plan: A plan, or its slots.
        users, zones: As for `plan`. The zones must be those planned for.
        zone_of: The zone that each user was in, by position or by name, or −1 for none: a row for
            each of the plan's slots, in the plan's order, and a column per user. A data frame's
            labels are matched to the slots' numbers and the users' names. Rows that are indexed by
            time are put in order of time.

    Returns:
        One run: what each slot earned, beside what foresight would have.

    Raises:
        InputError: The plan is empty, or the users, the zones and `zone_of` do not match it.

    Example:
        >>> import zonealloc as za
        >>> users, zones = za.Users(za.fees.Quadratic([30, 20])), za.Zones(za.costs.Linear([2, 2]))
        >>> plan = za.plan(users, zones, za.Mobility([0, 1], [[1, 0], [0, 1]], [0, 1]), 100, 2)
        >>> outcome = za.replay(plan, users, zones, [[0, 1], [0, 0]])
        >>> outcome.profit.round(6).tolist(), outcome.foresight.round(6).tolist()
        ([[1202.0, 983.5]], [[1202.0, 1202.0]])
    """
    decided = read_decisions(plan)
    zone_of = real_zones(zone_of, users, zones, [decision.number for decision in decided])
    shape, width = checks.view_floats("zone_of", zone_of).shape, len(decided[0].share)
    if len(shape) != 2 or shape[0] != len(decided):
        message = f"zone_of must be {len(decided)} planned slots × users, but has shape {shape}"
        raise InputError(message, "zone_of")
    model = SlotModel(users, zones, Placement(shape[1], width))
    outcome = np.empty((4, 1, len(decided)))
    for column, (decision, row) in enumerate(zip(decided, np.asarray(zone_of), strict=True)):
        with naming_slot(decision.number):
            zone = checks.positions("zone_of", row, -1, width)
        outcome[:, 0, column] = judge(decision, model, pairs_in(arrays.indicator(zone, width)))
    return Simulation(*checks.frozen(outcome))


class Decision(NamedTuple):
    """All that a slot fixes in advance, without its allocations."""

    number: int
    capacity: float
    share: Floats
    used: float
    zone_names: tuple[Hashable, ...] | None


def read_decisions(plan: Plan | Iterable[Slot]) -> list[Decision]:
    decided: list[Decision] = []
    for slot in plan.slots if isinstance(plan, Plan) else plan:
        checks.instance("plan", slot, Slot, "a Plan or its slots")
        if slot.result.paths is not None:
            message = "the plan was made with routes, which moving users cannot have"
            raise InputError(message, "plan")
        share, used = slot.result.share, slot.result.used
        decided.append(Decision(slot.number, slot.capacity, share, used, zone_names(slot)))
    if not decided:
        raise InputError("the plan has no slots", "plan")
    return decided


def judge(decision: Decision, model: SlotModel, present: Pairs) -> tuple[float, ...]:
    """The fields of `Simulation` for one slot, in which these pairs turned up."""
    scenario, profit, missed, shortfall = serve(decision, model, present)
    with naming_slot(decision.number):
        return profit, foresight(scenario), missed, shortfall


def serve(
    decision: Decision, model: SlotModel, present: Pairs
) -> tuple[Scenario, float, float, float]:
    """The scenario of the pairs that turned up, and `Simulation`'s profit, missed and shortfall."""
    with naming_slot(decision.number):
        scenario = model.scenario(decision.number, present, decision.capacity)
        check_zones(scenario.zones, len(decision.share), decision.zone_names)
        own = _own_shares(scenario.zones, decision)
        profit, missed, shortfall = _at_shares(within_reach(scenario), decision.share, own)
    missed += scenario.users.count.sum(where=stranded(scenario.users))
    return scenario, profit, missed, shortfall


def _own_shares(zones: Zones, decision: Decision) -> Floats:
    """What is left for each zone's users. The shares must add up along these zones' parents."""
    own = decision.share - of_children(zones, decision.share)
    adds_up = abs(of_tops(zones, decision.share) - decision.used) <= _ROUNDING * decision.used
    if not adds_up or (own < -_ROUNDING * decision.share).any():
        raise InputError("the plan was made for zones with other parents", "zones")
    return np.maximum(own, 0)


def _at_shares(scenario: Scenario, share: Floats, own: Floats) -> tuple[float, float, float]:
    """The profit at fixed shares, the users who miss their minimum, and by how much in all."""
    users, zones, zone = scenario.users, scenario.zones, scenario.zone_of
    asked, on_air = users.count * users.lower / users.efficiency, users.link_rate < math.inf
    wired, radio = (np.bincount(zone, asked * rows, len(share)) for rows in (~on_air, on_air))
    airtime = airtime_of_minimums(scenario)
    lacks_air = airtime > zones.airtime * (1 + _ROUNDING)
    by_air = np.divide(zones.airtime, airtime, out=np.ones(len(share)), where=lacks_air)
    need, play = wired + by_air * radio, _ROUNDING * own + 2 * FEASIBILITY * share
    with np.errstate(all="ignore"):  # the one fraction, or what the airtime leaves the wired users
        by_share = np.fmax(own / (wired + radio), (own - by_air * radio) / wired)
    kept = np.where(need > own + play, by_share, 1)[zone]
    kept = np.where(on_air, np.minimum(kept, by_air[zone]), kept)
    # A zone with nothing to spare has nothing to decide.
    tight = (need >= own - play) | (own < _NOTHING * scenario.capacity)
    off_air = airtime >= zones.airtime * (1 - _ROUNDING)
    held = tight[zone] | (off_air[zone] & on_air)
    income = 0.0
    if held.any():
        rationed, free = np.flatnonzero(held & (users.count > 0)), np.flatnonzero(~held)
        poor = take_users(users, rationed)
        income = float(poor.count @ poor.fee.value(poor.lower * kept[rationed]))
        scenario = from_positions(take_users(users, free), zones, zone[free], scenario.capacity)
        own = np.maximum(own - off_air * by_air * radio, 0)
    income += float(zone_income(scenario.replace(zones=flattened(zones)), own).income.sum())
    missed = users.count[(kept < 1) & (users.lower > 0)].sum()
    return income - zones.cost.value(share).sum(), missed, float(asked @ (1 - kept))


def foresight(scenario: Scenario, fit: bool = False) -> float:
    """The best profit, with the minimums cut if they are to `fit`; NaN if they cannot be met."""
    try:
        return solve(fit_minimums(scenario) if fit else scenario).profit
    except InfeasibleError:
        return math.nan
