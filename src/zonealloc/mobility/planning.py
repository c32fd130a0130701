"""Plans for one slot or many (the paper's single-slot and long-term planning)."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, cast

import numpy as np

from zonealloc.mobility.alignment import aligned, by_slot
from zonealloc.mobility.assignment import assign
from zonealloc.mobility.chains import Mobility
from zonealloc.mobility.memory import check_memory
from zonealloc.mobility.rules import MostLikely, Rule
from zonealloc.mobility.slot_model import (
    SlotModel,
    UsersBySlot,
    ZonesBySlot,
    placement_of,
)
from zonealloc.model import checks
from zonealloc.model.errors import InputError
from zonealloc.planning.loop import SlotSolver, collect, naming_slot
from zonealloc.planning.slots import Plan, Slot, SlotProblem


def plan(
    users: UsersBySlot,
    zones: ZonesBySlot,
    mobility: Mobility,
    capacity: Any,
    slots: int | Iterable[int],
    rule: Rule | None = None,
    *,
    on_slot: Callable[[Slot], object] | None = None,
    memory_limit: float | None = None,
    client: Any = None,
    fit_minimums: bool = False,
    skip_infeasible: bool = False,
    **options: Any,
) -> Plan:
    """Share the capacity in each slot among the zones where the users will be.

    No constraint joins two slots, so each is solved alone, from the prices of the one before.

    Args:
        users, zones: Either may be a function of the slot number. `users` may be, or return, a
            `ByZone`.
        mobility: Where the users go, in the order of `users`.
        capacity: One number, or one per planned slot.
        slots: A number of slots, or a list of slot numbers. Slot s comes s steps after the start.
        rule: One of `zonealloc.rules`; `MostLikely()` by default.
        on_slot: Called with each slot as soon as it is solved.
        memory_limit: The bytes that the pairs may take; by default, what the system has available.
        client: A Dask client, whose workers then build and solve runs of slots.
        fit_minimums, skip_infeasible: As for `plan_slots`.
        options: As for `zonealloc.solve`. They apply to each slot.

    Returns:
        The solved slots, in the order asked for.

    Raises:
        SlotInfeasibleError: With the number as `.slot` and the slots already solved as `.plan`.
            Any other exception in mid-plan, an interrupt included, also carries `.plan`.
        TooManyPairsError: Before anything is solved.
        InputError: An argument cannot be used.

    Example:
        >>> import zonealloc as za
        >>> users, zones = za.Users(za.fees.Quadratic([30, 20])), za.Zones(za.costs.Linear([2, 4]))
        >>> mobility = za.Mobility([0, 0], [[0.5, 0.5], [0, 1]], [0, 1])
        >>> plan = za.plan(users, zones, mobility, 100, slots=2, rule=za.rules.Expected())
        >>> plan.shares.round(6).tolist()
        [[48.0, 0.0], [24.0, 23.0]]
    """
    numbers = _read_slots(slots)
    mobility = aligned(mobility, users, zones, numbers[0])
    capacity = by_slot("capacity", capacity, numbers, slots)
    problems = slot_problems(users, zones, mobility, capacity, numbers, rule, memory_limit=np.inf)
    check_memory(mobility, numbers, rule or MostLikely(), memory_limit, keep=True)

    def run(some: slice) -> Iterator[SlotProblem]:
        given = users, zones, mobility, read_capacity(capacity, len(numbers))[some], numbers[some]
        return slot_problems(*given, rule, memory_limit=memory_limit)

    solver = SlotSolver(options, fit_minimums, skip_infeasible)
    if client is None:
        return collect(solver.in_turn(problems), on_slot)
    return collect(solver.on_workers(client, run, len(numbers)), on_slot)


def iter_plan(
    users: UsersBySlot,
    zones: ZonesBySlot,
    mobility: Mobility,
    capacity: Any,
    slots: int | Iterable[int],
    rule: Rule | None = None,
    *,
    memory_limit: float | None = None,
    fit_minimums: bool = False,
    **options: Any,
) -> Iterator[Slot]:
    """The slots of `plan`, each solved when it is asked for and not kept.

    Args:
        users, zones, mobility, capacity, slots, rule: As for `plan`.
        memory_limit, fit_minimums, options: Likewise.

    Returns:
        An iterator over the solved slots.

    Raises:
        TooManyPairsError: One slot's pairs would not fit.
        InputError: An argument cannot be used. A slot's own faults, `SlotInfeasibleError` among
            them, are raised when that slot is reached.
    """
    problems = slot_problems(
        users, zones, mobility, capacity, slots, rule, memory_limit=memory_limit
    )
    # Nothing is skipped, so every outcome is a slot.
    return cast(Iterator[Slot], SlotSolver(options, fit_minimums).in_turn(problems))


def slot_problems(
    users: UsersBySlot,
    zones: ZonesBySlot,
    mobility: Mobility,
    capacity: Any,
    slots: int | Iterable[int],
    rule: Rule | None = None,
    *,
    memory_limit: float | None = None,
) -> Iterator[SlotProblem]:
    """The slots of `plan`, built one at a time but not solved.

    Args:
        users, zones, mobility, capacity, slots, rule, memory_limit: As for `plan`.

    Returns:
        An iterator over the slots' problems, which may be pickled and solved elsewhere.

    Raises:
        TooManyPairsError: One slot's pairs would not fit.
        InputError: An argument cannot be used. Faults in a slot's users or zones are raised when
            that slot is reached.
    """
    chosen = MostLikely() if rule is None else rule
    checks.instance("rule", chosen, Rule, "one of zonealloc.rules, such as MostLikely()")
    numbers = _read_slots(slots)
    mobility = aligned(mobility, users, zones, numbers[0])
    model = SlotModel(users, zones, placement_of(mobility))
    capacities = read_capacity(by_slot("capacity", capacity, numbers, slots), len(numbers))
    check_memory(mobility, numbers, chosen, memory_limit, keep=False)
    walk, everyone = mobility._walk(), np.arange(len(mobility), dtype=np.int32)

    def build(number: int, supply: float) -> SlotProblem:
        with naming_slot(number):
            walk.go_to(number)
            pairs = assign(walk, chosen, mobility._origin_of, everyone)
            return SlotProblem(number, pairs, len(mobility), model.scenario(number, pairs, supply))

    return map(build, numbers, capacities)


def _read_slots(slots: Any) -> list[int]:
    if isinstance(slots, str) or not np.iterable(slots):
        return list(range(checks.whole_number("slots", slots, 1)))
    numbers: list[int] = checks.positions("slots", list(slots), 0, 2**53).tolist()
    if not numbers:
        raise InputError("slots is empty", "slots")
    return numbers


def read_capacity(capacity: Any, slots: int) -> list[float]:
    supply = checks.view_floats("capacity", capacity)
    if supply.shape not in ((), (slots,)):
        message = f"capacity must be one number, or one for each of the {slots} planned slots"
        raise InputError(f"{message}, but has shape {supply.shape}", "capacity")
    checks.check_range("capacity", supply, 0, infinite=True)
    capacities: list[float] = np.broadcast_to(supply, slots).tolist()
    return capacities
