"""A plan with all that the writers tell of it, whether it came from traces or from load by time."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from zonealloc.io.parsing import times
from zonealloc.io.parsing.time_column import DATED
from zonealloc.io.read.network import Network
from zonealloc.io.read.slots import SlotNames
from zonealloc.io.report import loads
from zonealloc.model.checks import Rows
from zonealloc.model.errors import InputError
from zonealloc.model.zones import Zones

if TYPE_CHECKING:
    from zonealloc.io.read.load import LoadNetwork
    from zonealloc.io.read.moving import MovingNetwork
    from zonealloc.mobility import Plan
    from zonealloc.mobility.holdout import Check


@dataclass(frozen=True, eq=False)
class Planned:
    """Slots go by their numbers, which for a load are their positions.

    Attributes:
        network: What was planned for.
        plan: The slots that were solved: at least one.
        infeasible: The capacity of each of the others, and why its minimums cannot be met.
        cut: If minimums were fitted, the slots that lost some, with a user for each pair.
        check: How the forecast did on the end of the traces.
    """

    network: MovingNetwork | LoadNetwork
    plan: Plan
    infeasible: dict[int, tuple[float, str]] = field(default_factory=dict)
    cut: dict[int, Network] | None = None
    check: Check | None = None

    @cached_property
    def numbers(self) -> list[int]:
        """Of all the slots, solved or not."""
        solved = [slot.number for slot in self.plan.slots]
        return sorted([*solved, *self.infeasible]) if self.infeasible else solved

    @cached_property
    def position(self) -> dict[int, int]:
        """Where each slot is among `numbers`."""
        return {number: i for i, number in enumerate(self.numbers)}

    @cached_property
    def solved(self) -> Rows:
        """Where each of the plan's slots is among `numbers`."""
        return np.flatnonzero([number not in self.infeasible for number in self.numbers])

    @cached_property
    def names(self) -> SlotNames:
        """In the order of `numbers`."""
        return slot_names(self.network, self.numbers)

    @cached_property
    def limits(self) -> tuple[loads.Mask, loads.Mask]:
        """Solved slots × zones: which shares are at their lower limit, and which at their upper."""
        slots = self.plan.slots
        found = [loads.at_limits(slot.result.share, self.zones_in(slot.number)) for slot in slots]
        low, high = map(np.array, zip(*found, strict=True))
        return low, high

    def label(self, number: int) -> str:
        return self.names.labels[self.position[number]]

    def zones_in(self, number: int) -> Zones:
        by_slot: list[Zones] | None = getattr(self.network, "zones_by_slot", None)
        return self.network.zones if by_slot is None else by_slot[number]

    def loads(self, index: int) -> loads.Loads:
        """Of the plan's slot at this index."""
        slot = self.plan.slots[index]
        return loads.of_slot(self.network.users, self.zones_in(slot.number), slot)


def slot_names(network: MovingNetwork | LoadNetwork, numbers: list[int]) -> SlotNames:
    """Slots have times if they are those of a load, or of a chain that follows the clock."""
    from zonealloc.io.read.load import LoadNetwork

    columns = {"slot": pa.chunked_array([numbers], pa.int64())}
    if isinstance(network, LoadNetwork):
        columns |= {name: column.take(numbers) for name, column in network.names.columns.items()}
        return SlotNames(columns, [network.names.labels[number] for number in numbers])
    chain = network.chain
    if chain.end is None or chain.end < DATED:
        return SlotNames(columns, [f"slot {number}" for number in numbers])
    seconds = chain.end + chain.slot_length * np.array(numbers)
    labels = times.written(seconds, chain.time_zone or network._time_zone)
    return SlotNames(columns | {"time": pa.chunked_array([labels], pa.string())}, labels)


def planned(network: object, plan: object) -> Planned:
    """Having checked that `plan` can be the plan of `network`."""
    from zonealloc.io.read.moving import MovingNetwork
    from zonealloc.mobility import Plan
    from zonealloc.mobility.slots import check_zones, zone_names

    if isinstance(plan, Planned):
        return plan
    if not isinstance(plan, Plan):
        raise InputError(
            f"expected a Result, a capacity curve or a Plan, not {type(plan).__name__}"
        )
    if not isinstance(network, MovingNetwork):
        raise InputError(f"a Plan goes with a MovingNetwork, not {type(network).__name__}")
    if not plan.slots:
        raise InputError("the plan has no slots")
    sizes = len(network.users), len(network.zones)
    if (len(plan.slots[0].totals), len(plan.slots[0].result.share)) != sizes:
        raise InputError("the plan is of another network: its users or zones differ in number")
    for slot in plan.slots:
        check_zones(network.zones, len(slot.result.share), zone_names(slot))
    return Planned(network, plan)
