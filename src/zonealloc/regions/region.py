"""Whole zones with their users, which answer the manager from their own data."""

import math
import threading
from collections.abc import Hashable, Iterable, Sequence
from contextvars import ContextVar
from itertools import groupby
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonealloc._core.engine import UpperLevel
from zonealloc._core.monitor import Monitor
from zonealloc.model import checks
from zonealloc.model.bounded import order_of
from zonealloc.model.errors import InputError
from zonealloc.model.family import has_custom, role_of
from zonealloc.model.scenario import Scenario, compiled, with_ids
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones
from zonealloc.regions.footprint import footprint
from zonealloc.regions.protocol import Demand, Offer, Split, Statement, Terms
from zonealloc.solvers.feasibility import require_feasible
from zonealloc.solvers.point import Point, conclude
from zonealloc.solvers.threads import default_threads

# The threads for one answer. It is no part of the protocol, and must reach through wrappers.
THREADS: ContextVar[int | None] = ContextVar("threads", default=None)

# Of the fields in a pickled region.
_FORMAT = 1


class Snapshot(NamedTuple):
    """One version of a region. An answer reads one snapshot, whatever changes meanwhile.

    The scenario's capacity is 0, which makes its limit the region's minimum. `user_ids` are those
    of the table that the users came from, if any.
    """

    scenario: Scenario
    version: int
    user_ids: Any
    least_count: float
    insatiable: bool
    largest_upper: float
    possible: bool

    @classmethod
    def of(cls, scenario: Scenario, version: int, user_ids: Any = None) -> Self:
        for argument, family in (("users", scenario.users.fee), ("zones", scenario.zones.cost)):
            if has_custom(family):
                raise InputError(
                    f"a Region cannot have {role_of(family)}s.Custom, as its answers to a price "
                    f"must be exact: use {role_of(family)}s.PiecewiseLinear, or solve on one "
                    "machine",
                    argument,
                )
        problem = compiled(scenario).problem
        level = UpperLevel(problem, Monitor(), 0, 1)
        faults = problem.overflowing_zones() or problem.airtime_shortages()
        possible = math.isfinite(problem.limit) and not faults
        figures = level.least_count, level.is_insatiable(), level.largest_upper
        return cls(scenario, version, user_ids, *figures, possible)

    def upper_level(self, terms: Terms, monitor: Monitor | None = None) -> UpperLevel:
        """One without a past, so that a reloaded region answers with the same bits."""
        if not self.possible:
            require_feasible(self.scenario)
        capacity = checks.number("capacity", terms.capacity)
        least_count = checks.number("least_count", terms.least_count, strict=True)
        largest = checks.number("largest_upper", terms.largest_upper)
        return UpperLevel(
            compiled(self.scenario).problem, monitor or _monitor(), capacity, least_count, largest
        )


class Region:
    """Some whole zones and their users, of which `coordinate` hears only totals.

    Args:
        users: The users, with any fees but `Custom`.
        zones: The zones, with any costs but `Custom`. No other region holds any of them, so
            a tree is in one region.
        zone_of: Each user's zone: its name if the zones have names, and its position otherwise.
        name: What errors call the region, beside its position.

    Raises:
        InputError: A fee or cost is `Custom`, or `zone_of` does not match the users and zones.

    Example:
        >>> import zonealloc as za
        >>> users, zones = za.Users(za.fees.Quadratic([30, 42])), za.Zones(za.costs.Linear([2]))
        >>> north = za.Region(users, zones, [0, 0], name="north")
        >>> north.update(zones=za.Zones(za.costs.Linear([4])))
        >>> outcome = za.coordinate([north], capacity=100)
        >>> outcome.shares.round(6).tolist(), outcome.versions
        ([68.0], [1])
    """

    def __init__(
        self,
        users: Users,
        zones: Zones,
        zone_of: Iterable[Hashable] | ArrayLike,
        name: Hashable = None,
    ) -> None:
        self._adopt(Snapshot.of(Scenario(users, zones, zone_of, 0), 0), name)

    def _adopt(self, snapshot: Snapshot, name: Hashable) -> Self:
        self._snapshot, self._name, self._updating = snapshot, name, threading.Lock()
        return self

    @property
    def name(self) -> Hashable:
        return self._name

    @property
    def version(self) -> int:
        """The number of changes so far."""
        return self._snapshot.version

    @property
    def users(self) -> Users:
        return self._snapshot.scenario.users

    @property
    def zones(self) -> Zones:
        return self._snapshot.scenario.zones

    @property
    def zone_of(self) -> NDArray[np.int32]:
        """The position in `zones` of each user's zone."""
        return self._snapshot.scenario.zone_of

    def replace(
        self,
        *,
        users: Users | None = None,
        zones: Zones | None = None,
        zone_of: Iterable[Hashable] | ArrayLike | None = None,
    ) -> Self:
        """The next version as a new region, with the arguments of `Scenario.replace`.

        Users without names keep the ids of the table that the region was read from, row by row.

        Args:
            users, zones, zone_of: The new ones. What is not given stays.

        Returns:
            A region with the same name, and a version that is one higher.

        Raises:
            InputError: As for `Region`, or the table's ids cannot pass to a different number of
                users.
        """
        old = self._snapshot
        scenario = old.scenario
        if old.user_ids is not None and isinstance(users, Users) and order_of(users).identifies:
            scenario = with_ids(scenario, old.user_ids)
        scenario = scenario.replace(users=users, zones=zones, zone_of=zone_of)
        user_ids = old.user_ids if scenario.users.names is None else None
        if user_ids is not None and len(user_ids) != len(scenario.users):
            raise InputError(
                f"the region's {len(user_ids):,} users have ids from their table, which cannot "
                f"pass to {len(scenario.users):,} users: give the new ones names=",
                "users",
            )
        snapshot = Snapshot.of(scenario, old.version + 1, user_ids)
        return object.__new__(type(self))._adopt(snapshot, self._name)

    def update(
        self,
        *,
        users: Users | None = None,
        zones: Zones | None = None,
        zone_of: Iterable[Hashable] | ArrayLike | None = None,
    ) -> None:
        """Become the next version, at any time and from any thread. An error changes nothing.

        Args:
            users, zones, zone_of: The new ones. What is not given stays.

        Raises:
            InputError: As for `replace`.
        """
        with self._updating:
            self._snapshot = self.replace(users=users, zones=zones, zone_of=zone_of)._snapshot

    def demand(self, terms: Terms, prices: Sequence[float]) -> Demand:
        """The least total share that the zones want at each price.

        Args:
            terms: What holds for the whole network.
            prices: The prices of capacity to answer.

        Returns:
            Its share at each price, in their order.

        Raises:
            InfeasibleError: A zone cannot hold its users' minimums.
            InputError: A price is negative or not finite.
        """
        snapshot = self._snapshot
        asked = np.atleast_1d(checks.column("prices", prices, 0))
        answers = np.array([snapshot.upper_level(terms).demand(price) for price in asked])
        shares, slopes, below, above = answers.reshape(-1, 4).T.tolist()
        minimum = compiled(snapshot.scenario).problem.limit
        return Demand(
            shares,
            minimum,
            snapshot.version,
            slopes,
            below,
            above,
            snapshot.least_count,
            snapshot.insatiable,
            snapshot.largest_upper,
        )

    def split(self, terms: Terms, offers: Sequence[Offer]) -> Split:
        """The total share that the zones would take under each offer.

        Args:
            terms: What holds for the whole network.
            offers: The ways of sharing a tie to answer.

        Returns:
            Its share under each offer, in their order.

        Raises:
            InfeasibleError: A zone cannot hold its users' minimums.
            InputError: An offer's prices or fractions are out of range.
        """
        snapshot = self._snapshot
        answers = []
        for prices, alike in groupby(map(_checked, offers), key=lambda offer: offer[:2]):
            level = snapshot.upper_level(terms)
            level.fix(*prices)
            answers += [level.split(offer.part, offer.spill) for offer in alike]
        shares, slopes = np.reshape(answers, (-1, 2)).T.tolist()
        return Split(shares, snapshot.version, slopes)

    def settle(self, terms: Terms, offer: Offer) -> Statement:
        """Serve the users. The result is the region's own, for a capacity of what it uses.

        Args:
            terms: What holds for the whole network.
            offer: The one that the manager has chosen.

        Returns:
            Its totals, its part of the certificate, and its result.

        Raises:
            InfeasibleError: A zone cannot hold its users' minimums.
            InputError: The offer's prices or fractions are out of range.
        """
        snapshot, monitor = self._snapshot, _monitor()
        level = snapshot.upper_level(terms, monitor)
        level.fix(*_checked(offer)[:2])
        point = Point(*level.serve(offer.part, offer.spill, offer.proof_price))
        # An idle region's terms may vanish in the network's rounding, or underflow, without harm.
        worth = point.price * terms.capacity
        rounding = math.ulp(worth) if worth < math.inf else 0
        judged = point._replace(scale=max(point.scale, 1e-289, rounding))
        result = conclude(snapshot.scenario, judged, terms.tolerance, monitor)
        slack = point.abs_gap if point.abs_gap >= 0 else math.inf
        return Statement(
            point.used, point.income, point.cost, slack, snapshot.version, point.scale, result
        )

    def __sizeof__(self) -> int:
        """With the users' data, so that Dask sends questions to a region, and not the reverse."""
        return footprint(self._snapshot)

    def __reduce__(self) -> tuple[Any, ...]:
        snapshot = self._snapshot
        return _restore, (
            _FORMAT,
            snapshot.scenario,
            snapshot.version,
            snapshot.user_ids,
            self._name,
        )

    def __repr__(self) -> str:
        scenario, name = self._snapshot.scenario, "" if self._name is None else f" {self._name!r}"
        size = f"{len(scenario.users)} users in {len(scenario.zones)} zones"
        return f"<Region{name}: {size}, version {self.version}>"


def region_from(scenario: Scenario, version: int, user_ids: Any, name: Hashable) -> Region:
    """The region of a scenario whose capacity is 0."""
    return object.__new__(Region)._adopt(Snapshot.of(scenario, version, user_ids), name)


def snapshot_of(region: Region) -> Snapshot:
    """The region's data as they are now."""
    return region._snapshot


def _monitor() -> Monitor:
    return Monitor(THREADS.get() or default_threads())


def _checked(offer: Offer) -> Offer:
    price, cheaper, part, spill = offer[:4]
    if not (0 <= cheaper <= price and 0 <= part <= 1 and 0 <= spill <= 1):
        message = f"an offer needs 0 <= cheaper <= price, and part and spill from 0 to 1: {offer}"
        raise InputError(message, "offer", value=offer)
    return offer


def _restore(stored_format: int, *fields: Any) -> Region:
    """Stored pickles call this by name."""
    if stored_format > _FORMAT:
        raise ValueError(f"this region has format {stored_format}, which needs a newer zonealloc")
    return region_from(*fields)
