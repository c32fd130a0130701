"""A plan with all that the writers tell of it, whether it came from traces or from load by time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from zonealloc.io.arrow import take
from zonealloc.io.errors import counted, quoted
from zonealloc.io.read.by_time import in_slot
from zonealloc.io.read.load import LoadNetwork, slot_problems
from zonealloc.io.read.moving import MovingNetwork
from zonealloc.io.read.network import Network
from zonealloc.io.read.slots import SlotNames
from zonealloc.io.read.start import forecast_names
from zonealloc.io.report import links, loads, service
from zonealloc.mobility.fitted import clock_of
from zonealloc.mobility.holdout import ForecastCheck
from zonealloc.model.checks import Rows
from zonealloc.model.errors import InputError
from zonealloc.model.pairs import pair_users
from zonealloc.model.result import split_block
from zonealloc.model.routes import Routes
from zonealloc.model.scenario import Scenario, from_positions
from zonealloc.planning.bottlenecks import added_up
from zonealloc.planning.gains import gains_of
from zonealloc.planning.limits import Gains
from zonealloc.planning.slots import (
    Plan,
    Slot,
    SlotInfeasibleError,
    as_solved,
    check_zones,
    cuts_of,
    pairs_of,
    with_users,
    zone_names,
)


@dataclass(frozen=True, eq=False)
class Planned:
    """Slots go by their numbers, which for a load are their positions.

    Attributes:
        network: What was planned for.
        plan: At least one of its slots is solved. Their `user` holds rows of the network's users.
        check: How the forecast did on the end of the traces.
    """

    network: MovingNetwork | LoadNetwork
    plan: Plan
    check: ForecastCheck | None = None

    @cached_property
    def infeasible(self) -> dict[int, tuple[float, str]]:
        """The capacity of each slot that was not solved, and why its minimums cannot be met."""
        errors = self.plan.infeasible.items()
        return {n: (error.capacity, reason_of(self.network, error)) for n, error in errors}

    @cached_property
    def cut(self) -> dict[int, Network] | None:
        """If minimums were fitted, the slots that lost some, with a user for each pair."""
        fitted = [(slot, cuts) for slot in self.plan.slots if (cuts := cuts_of(slot)) is not None]
        if not fitted:
            return None
        slots, found = [slot for slot, cuts in fitted if len(cuts.rows)], {}
        for slot, sold in zip(slots, self.scenarios(slots), strict=True):
            ids = _ids(self.network, slot.user)
            own = Network(as_solved(slot, sold), user_ids=ids, _sold=sold.users)
            if len(service.cut_rows(own)):
                found[slot.number] = own
        return found

    @cached_property
    def gains(self) -> list[Gains | None]:
        """What the limits would earn in each solved slot, or None where that is not proven."""
        slots = self.plan.slots
        return [
            gains_of(as_solved(slot, sold), slot.result, split_block(slot.result))
            for slot, sold in zip(slots, self.scenarios(slots), strict=True)
        ]

    @cached_property
    def total_gains(self) -> Gains | None:
        """An upgrade serves every slot, so its gains add up."""
        known = [gains for gains in self.gains if gains is not None]
        return added_up(known, len(self.network.zones)) if len(known) == len(self.gains) else None

    @property
    def routes(self) -> Routes | None:
        return routes_of(self.network)

    @cached_property
    def carried(self) -> links.Carried | None:
        if self.routes is None:
            return None
        results = [slot.result for slot in self.plan.slots]
        return links.carried(self.routes.links, results, self.total_gains)

    def scenarios(self, slots: Sequence[Slot]) -> Iterator[Scenario]:
        """Those of some solved slots, built again, with the minimums as they were sold."""
        network = self.network
        if isinstance(network, LoadNetwork):
            problems = slot_problems(network, [slot.number for slot in slots])
            for slot, problem in zip(slots, problems, strict=True):
                yield problem.scenario.replace(capacity=slot.capacity)
        else:
            for slot in slots:
                users = pair_users(network.users, pairs_of(slot), len(network.users))
                yield from_positions(
                    users, in_slot(network.zones, slot.number), slot.zone, slot.capacity
                )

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
        slots, zones = self.plan.slots, self.network.zones
        found = [loads.at_limits(s.result.share, in_slot(zones, s.number)) for s in slots]
        low, high = map(np.array, zip(*found, strict=True))
        return low, high

    def label(self, number: int) -> str:
        return self.names.labels[self.position[number]]

    def loads(self, index: int) -> loads.Loads:
        """Of the plan's slot at this index."""
        slot = self.plan.slots[index]
        return loads.of_slot(self.network.users, in_slot(self.network.zones, slot.number), slot)


def routes_of(network: object) -> Routes | None:
    """Those of a scenario, or of any kind of network."""
    if isinstance(network, Network | Scenario):
        return (network.scenario if isinstance(network, Network) else network).routes
    return network._routes if isinstance(network, LoadNetwork) else None


def slot_names(network: MovingNetwork | LoadNetwork, numbers: list[int]) -> SlotNames:
    """Slots have times if they are those of a load, or if those of traces follow a clock."""
    if isinstance(network, MovingNetwork):
        clock = network._clock or clock_of(network.chain)
        return forecast_names(clock, network._time_zone, np.array(numbers, np.int64))
    columns = {"slot": pa.chunked_array([numbers], pa.int64())}
    columns |= {name: column.take(numbers) for name, column in network._time_columns.items()}
    return SlotNames(columns, [network.times[number] for number in numbers])


def reason_of(network: MovingNetwork | LoadNetwork, error: SlotInfeasibleError) -> str:
    """Why a slot is infeasible, without its number, and with the user at fault if there is one."""
    reason = error.reason.removeprefix(f"slot {error.slot}: ")
    if error.row is None:
        return reason
    return f"{reason} (user {quoted(_ids(network, np.array([error.row]))[0])})"


def _ids(network: MovingNetwork | LoadNetwork, rows: Rows) -> pa.ChunkedArray:
    if network.user_ids is None:
        return pa.chunked_array([rows + 1]).cast(pa.string())
    return take(network.user_ids, rows)


def planned(network: object, plan: object) -> Planned:
    """Having checked that `plan` can be the plan of `network`."""
    if isinstance(plan, Planned):
        return plan
    if not isinstance(plan, Plan):
        raise InputError(
            f"expected a Result, a capacity curve, a Plan or an Investment, "
            f"not {type(plan).__name__}"
        )
    if not isinstance(network, MovingNetwork | LoadNetwork):
        kind = type(network).__name__
        raise InputError(f"a Plan goes with a MovingNetwork or a LoadNetwork, not {kind}")
    if not plan.slots:
        raise InputError("the plan has no slots" + " that could be solved" * bool(plan.infeasible))
    first = plan.slots[0]
    other_users = isinstance(network, MovingNetwork) and len(first.totals) != len(network.users)
    if other_users or len(first.result.share) != len(network.zones):
        raise InputError("the plan is of another network: its users or zones differ in number")
    for slot in plan.slots:
        check_zones(network.zones, len(slot.result.share), zone_names(slot))
        links.check_links(routes_of(network), slot.result, "plan")
    return Planned(network, _by_rows(network, plan) if isinstance(network, LoadNetwork) else plan)


def _by_rows(load: LoadNetwork, plan: Plan) -> Plan:
    """A plan of the load's scenarios, with its users numbered as the rows of the whole table."""
    numbers = sorted([*(slot.number for slot in plan.slots), *plan.infeasible])
    # A plan of some of the scenarios numbers them from 0, and so does not tell their times.
    if numbers != list(range(len(load.times))):
        raise InputError(
            f"the plan has {counted(len(numbers), 'slot')}, but the load has "
            f"{len(load.times):,}: plan all of its scenarios, in their order"
        )
    for slot in plan.slots:
        if not np.array_equal(slot.zone, load._zone_of[load._rows[slot.number]]):
            time = load.times[slot.number]
            raise InputError(f"the plan is of another load: its users differ at {quoted(time)}")
    errors = {number: copy(error) for number, error in plan.infeasible.items()}
    for number, error in errors.items():
        error.row = None if error.row is None else int(load._rows[number][error.row])
    return Plan((with_users(slot, load._rows[slot.number]) for slot in plan.slots), errors)
