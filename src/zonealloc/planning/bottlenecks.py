"""The limits that are worth raising, in one result or over all the slots of a plan."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from zonealloc.model import checks
from zonealloc.model.checks import Floats, Mask, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.links import Links, link_label
from zonealloc.model.result import Result, split_block
from zonealloc.model.scenario import Scenario
from zonealloc.model.zones import Zones, zone_label
from zonealloc.planning.gains import gains_of
from zonealloc.planning.limits import Gains, Joint, Kind, Limit, no_gains
from zonealloc.planning.loop import Scenarios, as_problems, naming_slot
from zonealloc.planning.slots import Plan, as_solved, check_zones
from zonealloc.solvers.link_checks import refuse_unsuited_to_routes


@dataclass(frozen=True)
class Bottleneck:
    """A limit that is worth raising. Gains hold at the margin, before the cost of the upgrade.

    Attributes:
        kind: "zone" for a zone's `upper`, "airtime" for its airtime, or "link" for a link's.
        at: The zone's or the link's name, or its position if it has none.
        gain: What raising this limit alone earns, per unit that it then lets through: of the
            resource, or of a link's load. It is 0 if the limit only pays `together` with others.
        step: How far the limit must rise to let one more unit through: 1 for a zone or a link, and
            for airtime what the users who would get that unit need for it.
        together: The other full limits on that unit's way that hold the gain down, each as its kind
            and where it is. The nearest zone comes first. The capacity is `("capacity", None)`.
        joint_gain: What raising this limit and each of those by its own step earns. Over a plan in
            which they fill in different slots, it is the least that they earn.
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
    sibling. These gains are exact. Without routes, they are found in time proportional to the
    network's size. With routes, each limit whose price is not unique takes a linear programme.

    Args:
        scenario: What was solved. For a plan, the scenarios that `plan_slots` was given, or the
            `slot_problems` of moving users.
        result: Its optimal `Result`, or its `Plan`. An upgrade serves every slot of a plan, so the
            slots' gains are added up.
        block: The `block` of the solve, which a plan knows itself. A gain is then what one more
            block earns, per unit.

    Returns:
        Every limit that earns something alone or with others, the highest `gain` first. The
        capacity is not listed, as the result's `price` is its gain, or with routes a bound on it.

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
        zones, links, gains = _of_plan(scenario, result, block)
    else:
        checks.instance("result", result, Result, "a Result or a Plan")
        checks.instance("scenario", scenario, Scenario, "a zonealloc.Scenario")
        assert isinstance(scenario, Scenario)
        zones, links = scenario.zones, _links_of(scenario)
        gains = _proven(scenario, result, block)

    def named(limit: Limit) -> tuple[str, Hashable]:
        if limit[0] == "link" and links is not None:
            return "link", link_label(links, limit[1])
        return limit[0], None if limit[0] == "capacity" else zone_label(zones, limit[1])

    found = []
    for limit, gain, (others, joint_gain) in ranked(gains):
        step = float(gains.step[limit[0]][limit[1]])
        found.append(Bottleneck(*named(limit), gain, step, tuple(map(named, others)), joint_gain))
    return found


def _links_of(scenario: Scenario) -> Links | None:
    return None if scenario.routes is None else scenario.routes.links


def _proven(scenario: Scenario, result: Result, block: float | None) -> Gains:
    if (len(result.allocation), len(result.share)) != (len(scenario.users), len(scenario.zones)):
        message = "the result is of another scenario: its users or zones differ in number"
        raise InputError(message, "result")
    if len(result.link_load) != len(_links_of(scenario) or ()):
        raise InputError("the result is of another scenario: its links differ in number", "result")
    if scenario.routes is not None:
        refuse_unsuited_to_routes("newton", block)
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
        hint = "; if it is in blocks, pass block=" if scenario.routes is None else ""
        message = f"the result is not the optimum of this scenario{hint}"
    raise InputError(message, "result")


def _of_plan(
    scenarios: Scenario | Scenarios, plan: Plan, block: float | None
) -> tuple[Zones, Links | None, Gains]:
    slots, zones, found = {slot.number: slot for slot in plan.slots}, None, []
    links = None
    for problem in as_problems(scenarios):  # type: ignore[arg-type]  # it refuses a lone scenario
        if (slot := slots.get(problem.number)) is not None:
            with naming_slot(slot.number):
                zones = problem.scenario.zones if zones is None else zones
                check_zones(problem.scenario.zones, len(zones), zones.names)
                links = _same_links(links, _links_of(problem.scenario))
                solved = problem.scenario
                if len(solved.users) == len(slot.user):
                    solved = as_solved(slot, solved)
                found.append(_proven(solved, slot.result, block))
    if zones is None or len(found) != len(plan.slots):
        message = f"the plan has {len(plan.slots):,} solved slots, and {len(found):,} are among"
        raise InputError(f"{message} the scenarios", "scenario")
    return zones, links, added_up(found, len(zones))


def _same_links(earlier: Links | None, links: Links | None) -> Links | None:
    """Gains add up by position, so the slots that have links must have the same ones."""
    if earlier is None or links is None:
        return links if earlier is None else earlier
    for told in "names", "source", "target":
        own, theirs = getattr(links, told), getattr(earlier, told)
        if len(links) != len(earlier) or (None not in (own, theirs) and own != theirs):
            message = "the links differ from those of an earlier slot: give every slot the same"
            raise InputError(
                f"{message} links in one order, with a limit of 0 where one is down", "scenario"
            )
    return earlier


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
    order = falling([[u.joint.gain for u in found], [u.gain for u in found]])
    return [found[i] for i in order.tolist()]


def falling(keys: Sequence[Sequence[float] | Floats]) -> Rows:
    """The order from the highest down by the last key, and then by those before it.

    Figures that agree to nine digits keep their order, whatever their rounding.
    """
    mantissa, exponent = np.frexp(np.array(keys))
    return np.lexsort(-np.ldexp(np.round(mantissa * 2**30) / 2**30, exponent))


def _earning(gains: Gains, kind: Kind) -> Mask:
    """The limits of one kind that earn something, alone or with others."""
    found = gains.alone[kind] > 0
    found[[k for own, k in gains.joint if own == kind]] = True
    return found


def added_up(slots: Sequence[Gains], zones: int) -> Gains:
    """The gains of raising each limit by the same step in all these slots."""
    total = no_gains(zones)
    if routed := next((slot for slot in slots if "link" in slot.alone), None):
        total.alone["link"] = np.zeros(len(routed.alone["link"]))
    for kind in total.alone:
        gain, per_step, longest = np.zeros((3, len(total.alone[kind])))
        for slot in (slot for slot in slots if kind in slot.alone):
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
        return float(slot.alone[kind][k]) if kind in slot.alone else 0.0

    units = step / float(slot.step[limit[0]][limit[1]]) if limit[0] in slot.step else step
    opened, gain = slot.joint.get(limit) or Joint((), 0)
    joined = min(units, 1) if opened else 0
    parts = [(joined, gain), (units - joined, alone(*limit))]
    parts += [(1 - joined * (other in opened), alone(*other)) for other in others]
    return sum(part * earned for part, earned in parts if part > 0)
