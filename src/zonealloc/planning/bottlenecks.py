"""The limits that are worth raising, in one result or over all the slots of a plan."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zonealloc.model import checks
from zonealloc.model.checks import Mask
from zonealloc.model.errors import InputError
from zonealloc.model.result import Result, split_block
from zonealloc.model.scenario import Scenario
from zonealloc.model.zones import Zones, zone_label
from zonealloc.planning.gains import Gains, Joint, Kind, Limit, gains_of, no_gains
from zonealloc.planning.loop import Scenarios, as_problems, naming_slot
from zonealloc.planning.slots import Plan, as_solved, check_zones


@dataclass(frozen=True)
class Bottleneck:
    """A limit that is worth raising. Gains hold at the margin, before the cost of the upgrade.

    Attributes:
        kind: "zone" for a zone's `upper`, or "airtime" for its airtime.
        at: The zone's name, or its position if the zones have no names.
        gain: What raising this limit alone earns, per unit of the resource that it then lets
            through. It is 0 for a limit that only pays `together` with others.
        step: How far the limit must rise to let one more unit through: 1 for a zone, and for
            airtime what the users who would get that unit need for it.
        together: The full limits above this one that hold its gain down, the nearest first, each
            as its kind and where it is. The capacity is `("capacity", None)`.
        joint_gain: What raising this limit by its `step` and each of those by one unit earns. Over
            a plan in which they fill in different slots, it is the least that they earn.
    """

    kind: str
    at: Hashable
    gain: float
    step: float
    together: tuple[tuple[str, Hashable], ...]
    joint_gain: float


def bottlenecks(
    scenario: Scenario | Scenarios, result: Result | Plan, *, block: float | None = None
) -> list[Bottleneck]:
    """Tell which limits to raise first, and what each would earn.

    A limit's price can promise more than raising it earns, as when its unit must come from a
    sibling. These gains are exact, and are found in time proportional to the network's size.

    Args:
        scenario: What was solved. For a plan, the scenarios that `plan_slots` was given, or the
            `slot_problems` of moving users.
        result: Its optimal `Result`, or its `Plan`. An upgrade serves every slot of a plan, so the
            slots' gains are added up.
        block: The `block` of the solve, which a plan knows itself. A gain is then what one more
            block earns, per unit.

    Returns:
        Every limit that earns something alone or with others, the highest `gain` first. The
        capacity is not listed, as the result's `price` is its gain.

    Raises:
        InputError: The result is not proven optimal, or is not that of this scenario and `block`.

    Example:
        >>> import zonealloc as za
        >>> names, parent = ["core", "A", "B", "C"], [None, "core", "core", None]
        >>> zones = za.Zones(za.costs.Linear(0), 0, [100, 50, 50, 20], names, parent=parent)
        >>> scenario = za.Scenario(za.Users(za.fees.Linear([10, 9, 5])), zones, names[1:], 500)
        >>> for limit in za.bottlenecks(scenario, za.solve(scenario)):
        ...     print(limit.at, limit.gain, limit.together, limit.joint_gain)
        C 5.0 () 5.0
        A 1.0 (('zone', 'core'),) 10.0
        B 0.0 (('zone', 'core'),) 9.0
    """
    block = None if block is None else checks.number("block", block, strict=True)
    if isinstance(result, Plan):
        zones, gains = _of_plan(scenario, result, block)
    else:
        checks.instance("result", result, Result, "a Result or a Plan")
        checks.instance("scenario", scenario, Scenario, "a zonealloc.Scenario")
        assert isinstance(scenario, Scenario)
        zones, gains = scenario.zones, _proven(scenario, result, block)

    def named(limit: Limit) -> tuple[str, Hashable]:
        return limit[0], None if limit[0] == "capacity" else zone_label(zones, limit[1])

    found = []
    for limit, gain, (others, joint_gain) in ranked(gains):
        step = float(gains.step[limit[0]][limit[1]])
        found.append(Bottleneck(*named(limit), gain, step, tuple(map(named, others)), joint_gain))
    return found


def _proven(scenario: Scenario, result: Result, block: float | None) -> Gains:
    if (len(result.allocation), len(result.share)) != (len(scenario.users), len(scenario.zones)):
        message = "the result is of another scenario: its users or zones differ in number"
        raise InputError(message, "result")
    own = split_block(result)
    if block and own and not math.isclose(block, own, rel_tol=1e-6):  # a block may be a float32
        raise InputError(f"the result is in blocks of {own:g}, not of {block:g}", "block")
    gains = gains_of(scenario, result, own or block) if result.status == "optimal" else None
    if gains is not None:
        return gains
    if result.status != "optimal":
        message = (
            f"the result's status is {result.status}, and only a proven optimum tells the gains"
        )
    else:
        message = "the result is not the optimum of this scenario; if it is in blocks, pass block="
    raise InputError(message, "result")


def _of_plan(
    scenarios: Scenario | Scenarios, plan: Plan, block: float | None
) -> tuple[Zones, Gains]:
    slots, zones, found = {slot.number: slot for slot in plan.slots}, None, []
    for problem in as_problems(scenarios):  # type: ignore[arg-type]  # it refuses a lone scenario
        if (slot := slots.get(problem.number)) is not None:
            with naming_slot(slot.number):
                zones = problem.scenario.zones if zones is None else zones
                check_zones(problem.scenario.zones, len(zones), zones.names)
                solved = problem.scenario
                if len(solved.users) == len(slot.user):
                    solved = as_solved(slot, solved)
                found.append(_proven(solved, slot.result, block))
    if zones is None or len(found) != len(plan.slots):
        message = f"the plan has {len(plan.slots):,} solved slots, and {len(found):,} are among"
        raise InputError(f"{message} the scenarios", "scenario")
    return zones, added_up(found, len(zones))


class Upgrade(NamedTuple):
    """A `Bottleneck` by position. Its `joint` has no others if it gains nothing by them."""

    limit: Limit
    gain: float
    joint: Joint


def ranked(gains: Gains) -> list[Upgrade]:
    """Each limit that earns anything, by its own gain and then by its joint gain."""
    found = []
    for kind, alone in gains.alone.items():
        listed = np.flatnonzero(_earning(gains, kind))
        for k, gain in zip(listed.tolist(), alone[listed].tolist(), strict=True):
            found.append(Upgrade((kind, k), gain, gains.joint.get((kind, k)) or Joint((), gain)))
    # Gains that agree to nine digits keep the order of the zones, whatever their rounding.
    mantissa, exponent = np.frexp([[u.joint.gain for u in found], [u.gain for u in found]])
    order = np.lexsort(-np.ldexp(np.round(mantissa * 2**30) / 2**30, exponent))
    return [found[i] for i in order.tolist()]


def _earning(gains: Gains, kind: Kind) -> Mask:
    """The limits of one kind that earn something, alone or with others."""
    found = gains.alone[kind] > 0
    found[[k for own, k in gains.joint if own == kind]] = True
    return found


def added_up(slots: Sequence[Gains], zones: int) -> Gains:
    """The gains of raising each limit by the same step in all these slots."""
    total = no_gains(zones)
    for kind in total.alone:
        gain, per_step, longest = np.zeros((3, zones))
        for slot in slots:
            gain += slot.alone[kind]
            per_step += slot.alone[kind] / slot.step[kind]
            longest = np.maximum(longest, slot.step[kind] * _earning(slot, kind))
        # The slots' own steps differ. This mean of them earns the sum of the slots' gains.
        total.alone[kind], longest[longest == 0] = gain, 1
        total.step[kind] = np.divide(
            gain, per_step, out=longest, where=(gain > 0) & (gain < np.inf)
        )
    others: dict[Limit, dict[Limit, None]] = {}
    for slot in slots:
        for limit, joint in slot.joint.items():
            others.setdefault(limit, {}).update(dict.fromkeys(joint.others))
    for limit, above in others.items():
        step = float(total.step[limit[0]][limit[1]])
        joint_gain = sum(_least_joint_gain(slot, limit, step, [*above]) for slot in slots)
        total.joint[limit] = Joint(tuple(above), joint_gain)
    return total


def _least_joint_gain(slot: Gains, limit: Limit, step: float, others: list[Limit]) -> float:
    """What one slot surely earns as `limit` rises by `step`, and the others by one unit.

    The slope of a concave profit along a sum of directions is at least the sum of its slopes.
    """

    def alone(kind: Kind, k: int) -> float:
        return 0.0 if kind == "capacity" else float(slot.alone[kind][k])

    units = step / float(slot.step[limit[0]][limit[1]])
    opened, gain = slot.joint.get(limit) or Joint((), 0)
    joined = min(units, 1) if opened else 0
    parts = [(joined, gain), (units - joined, alone(*limit))]
    parts += [(1 - joined * (other in opened), alone(*other)) for other in others]
    return sum(part * earned for part, earned in parts if part > 0)
