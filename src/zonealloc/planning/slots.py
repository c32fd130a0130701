"""A slot before and after it is solved, and a plan of slots."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from zonealloc.model import arrays, checks
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats, Ints, Rows
from zonealloc.model.errors import OF_USERS, InfeasibleError, InputError, without_advice
from zonealloc.model.pairs import Pairs
from zonealloc.model.result import Result, Status
from zonealloc.model.scenario import Scenario
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones
from zonealloc.solvers import minimums
from zonealloc.solvers.solve import solve

# Of the fields in a pickled slot. Format 1 lacks the zones' names, and 2 the cuts of minimums.
_FORMAT = 3


class Cuts(NamedTuple):
    """The pairs whose minimums were cut, with the minimum and the count that each kept."""

    rows: Rows
    lower: Floats
    counts: Floats

    @classmethod
    def between(cls, sold: Users, fitted: Users) -> Cuts:
        rows = np.flatnonzero((fitted.lower != sold.lower) | (fitted.count != sold.count))
        return cls(rows, fitted.lower[rows], fitted.count[rows])


@dataclass(frozen=True, repr=False, eq=False)
class _Paired:
    number: int
    _pairs: Pairs
    _population: int

    @property
    def user(self) -> Ints:
        """The position of each pair's user. Pairs are sorted by user, then by zone."""
        return checks.frozen(self._pairs.user)

    @cached_property
    def zone(self) -> Ints:
        """The position of each pair's zone."""
        return checks.frozen(self._pairs.zone.astype(np.int32, copy=False))

    @property
    def weight(self) -> Floats:
        """What each pair counts for: its probability under `Expected`, and otherwise 1."""
        weight = self._pairs.weight
        return np.broadcast_to(1.0 if weight is None else weight, self.user.shape)

    @property
    def left_out(self) -> int:
        """The number of users who have no pair."""
        return self._population - int(arrays.starts_of_runs(self.user).sum())


@dataclass(frozen=True, repr=False, eq=False)
class Slot(_Paired):
    """One slot, solved.

    Attributes:
        number: How many steps after the start it comes.
        capacity: The capacity in this slot.
        result: Its `allocation` has one value per pair, in the order of `user` and `zone`.
            In a slot of `plan_slots`, the pairs are simply the scenario's users.
    """

    capacity: float
    result: Result
    _zone_names: tuple[Hashable, ...] | None = None
    _cuts: Cuts | None = None  # None unless the minimums were to be fitted

    @property
    def totals(self) -> Floats:
        """Each user's allocation summed over its zones, by weight; 0 for a user left out."""
        totals = np.bincount(self.user, self.weight * self.result.allocation, self._population)
        return totals.astype(np.float64, copy=False)

    def __reduce__(self) -> tuple[Any, ...]:
        stored = self.number, tuple(self._pairs), self._population, self.capacity, self.result
        return _restore, (_FORMAT, *stored, self._zone_names, self._cuts and tuple(self._cuts))

    def __repr__(self) -> str:
        outcome = f"profit={self.result.profit:.6g}, {self.result.status}"
        return f"Slot({self.number}, {len(self.user):,} pairs, {outcome})"


def zone_names(slot: Slot) -> tuple[Hashable, ...] | None:
    """The names of the zones that the slot was solved for, if they had any."""
    return slot._zone_names


def cuts_of(slot: Slot) -> Cuts | None:
    return slot._cuts


def as_solved(slot: Slot, scenario: Scenario) -> Scenario:
    """The slot's scenario, with the minimums that were left of it for the solve."""
    if slot._cuts is None or not len(slot._cuts.rows):
        return scenario
    rows, users = slot._cuts.rows, scenario.users
    lower, count = np.array(users.lower), np.array(users.count)
    lower[rows], count[rows] = slot._cuts.lower, slot._cuts.counts
    kept = unchecked_copy(users, lower=checks.frozen(lower), count=checks.frozen(count))
    return scenario.replace(users=kept)


def pairs_of(slot: Slot) -> Pairs:
    return slot._pairs._replace(zone=slot.zone)


def with_users(slot: Slot, user: Ints) -> Slot:
    """The slot, with its pairs' users numbered as the rows of a larger table."""
    return replace(slot, _pairs=slot._pairs._replace(user=user))


def check_zones(zones: Zones, count: int, names: tuple[Hashable, ...] | None) -> None:
    """Shares go by position, so `zones` must be those planned for, as far as names can tell."""
    if len(zones) != count:
        raise InputError(f"the plan has {count} zones, but zones has {len(zones)}", "zones")
    if names and zones.names and names != zones.names:
        row = next(k for k in range(count) if names[k] != zones.names[k])
        message = f"zones has {zones.names[row]!r} where the plan has {names[row]!r}"
        raise InputError(f"{message}: give the plan's zones, in its order", "zones", row)


def _restore(version: int, number: int, pairs: tuple[Any, ...], *rest: Any) -> Slot:
    """Stored pickles call this by name."""
    if version > _FORMAT:
        raise ValueError(f"this slot has format {version}, which needs a newer zonealloc")
    slot = Slot(number, Pairs(*pairs), *rest)
    return slot if slot._cuts is None else replace(slot, _cuts=Cuts(*slot._cuts))


@dataclass(frozen=True, repr=False, eq=False)
class SlotProblem(_Paired):
    """One slot, ready to be solved here or in another process: problem (14)–(19).

    Attributes:
        number: How many steps after the start it comes.
        scenario: Its users are the pairs, in the order of `user` and `zone`.
    """

    scenario: Scenario

    def solve(self, *, fit_minimums: bool = False, **options: Any) -> Slot:
        """Solve the scenario.

        Args:
            fit_minimums: First cut the minimums that do not fit, as `zonealloc.fit_minimums` does.
            options: As for `zonealloc.solve`.

        Returns:
            The solved slot.

        Raises:
            SlotInfeasibleError: The pairs' minimums do not fit.
            InputError: An option cannot be used, as `block` cannot with fractions of users.
        """
        scenario, block, cuts = self.scenario, options.get("block"), None
        try:
            if fit_minimums:
                scenario = minimums.fit_minimums(scenario, block=block)
                cuts = Cuts.between(self.scenario.users, scenario.users)
            result = solve(scenario, **options)
        except InputError as error:
            if error.row is not None and error.argument in OF_USERS:
                fractional = error.argument == "count" and self.weight[error.row] != 1
                if fractional and block:
                    raise InputError(
                        "the rule Expected counts fractions of users, but block= needs whole ones: "
                        "use MostLikely, Threshold or NearMax, or leave out block=",
                        "rule",
                    ) from None
                # The solver counts pairs, and the caller counts users.
                error.row = int(self.user[error.row])
                error.args = (f"{error.reason} (row {error.row})",)
            if isinstance(error, InfeasibleError):
                raise SlotInfeasibleError._of(self, without_advice(error)) from None
            raise
        return self._solved(result, cuts)

    def _solved(self, result: Result, cuts: Cuts | None = None) -> Slot:
        # A day of a city's slots is mostly these arrays, so keep the zones in the least room.
        narrow = np.min_scalar_type(-len(self.scenario.zones) - 1)
        pairs = self._pairs._replace(zone=self._pairs.zone.astype(narrow))
        capacity, names = self.scenario.capacity, self.scenario.zones.names
        return Slot(self.number, pairs, self._population, capacity, result, names, cuts)

    def __repr__(self) -> str:
        return f"SlotProblem({self.number}, {len(self.user):,} pairs)"


def slot_of(problem: SlotProblem, result: Result) -> Slot:
    """The slot of a problem that was solved elsewhere."""
    return problem._solved(result)


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Plan:
    """Solved slots, in the order in which they were asked for.

    Attributes:
        slots: The slots, as a tuple. `Plan(slots)` joins any that were solved apart.
        infeasible: The slots that `skip_infeasible` passed over: each one's number, and the error
            that says why. They have no part in any other attribute, not even in `status`.
    """

    slots: tuple[Slot, ...]
    infeasible: Mapping[int, SlotInfeasibleError]

    def __init__(
        self, slots: Iterable[Slot], infeasible: Mapping[int, SlotInfeasibleError] | None = None
    ) -> None:
        vars(self).update(slots=tuple(slots), infeasible=MappingProxyType(dict(infeasible or {})))

    @property
    def profit(self) -> float:
        """The profit of all the slots."""
        return math.fsum(slot.result.profit for slot in self.slots)

    @property
    def bound(self) -> float:
        """The most that any shares could earn from the same pairs."""
        return math.fsum(slot.result.bound for slot in self.slots)

    @property
    def status(self) -> Status:
        """Optimal if every slot is, and otherwise the status of the first that is not."""
        statuses = (slot.result.status for slot in self.slots)
        return next((status for status in statuses if status != "optimal"), Status("optimal"))

    @property
    def shares(self) -> Floats:
        """The shares, slots × zones."""
        return np.array([slot.result.share for slot in self.slots])

    @property
    def zone_prices(self) -> Floats:
        """The zones' prices, slots × zones."""
        return np.array([slot.result.zone_price for slot in self.slots])

    @property
    def prices(self) -> Floats:
        """The price of capacity in each slot."""
        return np.array([slot.result.price for slot in self.slots])

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.slots, dict(self.infeasible)) if self.infeasible else (self.slots,)

    def __repr__(self) -> str:
        skipped = f"; {len(self.infeasible):,} more are infeasible" * bool(self.infeasible)
        return f"Plan({len(self.slots):,} slots, profit={self.profit:.6g}, {self.status}{skipped})"


class SlotInfeasibleError(InfeasibleError):
    """The minimums of a slot cannot be met.

    Args:
        message, zones, shortfall, row, links: As for `InfeasibleError`.

    Attributes:
        slot: The slot's number.
        capacity: The capacity in that slot.
        plan: The slots that were solved before it.
    """

    slot: int
    capacity: float = math.nan
    plan: Plan

    @classmethod
    def _of(cls, problem: SlotProblem, cause: InfeasibleError) -> SlotInfeasibleError:
        slot = problem.number
        error = cls.__new__(cls, f"slot {slot}: {cause}")
        vars(error).update(vars(cause), reason=f"slot {slot}: {cause.reason}")
        error.slot, error.capacity, error.plan = slot, problem.scenario.capacity, Plan(())
        return error
