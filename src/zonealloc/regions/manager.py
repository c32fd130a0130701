"""The manager: announces prices, hears totals, and finishes the certificate."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np

from zonealloc._core.engine import (
    AMPLE,
    FEASIBILITY,
    FIT,
    finish_certificate,
    judge,
    no_room,
    spare,
)
from zonealloc._core.monitor import Monitor
from zonealloc.model import checks
from zonealloc.model.errors import InfeasibleError, InputError, over_capacity, unbounded
from zonealloc.model.result import Progress, Result, Status
from zonealloc.regions.errors import RegionError
from zonealloc.regions.outcome import Outcome
from zonealloc.regions.participants import Participants
from zonealloc.regions.price_search import DemandPoint, PriceSearch
from zonealloc.regions.protocol import Demand, Offer, Split, Statement, Terms
from zonealloc.regions.record import Record, total
from zonealloc.regions.tie_search import SplitPoint, TieSearch
from zonealloc.regions.workers import Cluster
from zonealloc.solvers.point import Point, status_of
from zonealloc.solvers.solve import monitor_for

# Once told to stop, the manager starts again for this many changes before it gives up.
_LATE_CHANGES = 3


def coordinate(
    regions: Iterable[Any],
    capacity: float,
    *,
    client: Any = None,
    tolerance: float | None = None,
    warm_start: Outcome | Result | None = None,
    prices_per_round: int = 16,
    max_rounds: int = 200,
    time_limit: float | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    callback: Callable[[Progress], object] | None = None,
) -> Outcome:
    """Share the capacity among regions for the most profit, hearing only their totals.

    This is the upper level, (9) and (10), of Konnov, Kashina and Laitinen, "Two-Level
    Decomposition Method for Resource Allocation in Telecommunication Networks". The answer and its
    certificate are those of `solve` on all the regions' users and zones together.

    Args:
        regions: Each a `Region`, another `regions.Participant`, or a Dask future of either. A list
            is read again in every round, so that its entries may be replaced meanwhile.
        capacity: The most that all the zones' shares may add up to. It may be infinite.
        client: The Dask client of the futures. Other regions are asked in this process.
        tolerance: The gap that counts as optimal; 1e-10 by default.
        warm_start: An earlier outcome or result, whose price is the first one asked.
        prices_per_round: The most prices in one round. With 1, the regions do the least work.
        max_rounds: Rounds after which to close on a feasible point, which takes a few more.
        time_limit: Seconds after which to do the same.
        timeout: Seconds to wait for the workers in one round, loading included; by default no end.
        threads: The most threads for one region's answer: as in `solve` here, and 1 on a worker.
        callback: Called with a `Progress` between rounds. A true value stops the search.

    Returns:
        The totals and the certificate of the whole network, with each region's share and result.

    Raises:
        InputError: An argument cannot be used.
        InfeasibleError: The minimums do not fit.
        RegionError: A region failed, was lost, broke the protocol or never stopped changing.

    Example:
        >>> import zonealloc as za
        >>> north = za.Users(za.fees.Quadratic([30, 42]), upper=40), za.Zones(za.costs.Linear([2]))
        >>> south = za.Users(za.fees.Quadratic([25]), upper=40), za.Zones(za.costs.Linear([5]))
        >>> round(za.coordinate([za.Region(*north, [0, 0]), za.Region(*south, [0])], 60).profit, 6)
        2676.166667
    """
    capacity = checks.number("capacity", capacity, infinite=True)
    tolerance = 1e-10 if tolerance is None else checks.number("tolerance", tolerance, strict=True)
    if warm_start is not None and not isinstance(warm_start, Outcome):
        checks.instance("warm_start", warm_start, Result, "an earlier Outcome or Result")
    if timeout is not None:
        timeout = checks.number("timeout", timeout, strict=True)
        if client is None:
            raise InputError("timeout is for regions on workers, so it needs client=", "timeout")
    if threads is not None:
        threads = min(checks.whole_number("threads", threads, 1), 1024)
    manager = _Manager(
        Participants(regions, None if client is None else Cluster(client, timeout), threads),
        Terms(capacity, 1.0, tolerance),
        monitor_for(1, time_limit, callback),
        checks.whole_number("prices_per_round", prices_per_round, 1),
        checks.whole_number("max_rounds", max_rounds, 1),
    )
    if capacity == math.inf:
        return manager.run_without_limit()
    return manager.run(0.0 if warm_start is None else warm_start.price)


class _Changed(Exception):
    """Some region is no longer the one that the price was found for."""


class _Manager:
    """Invariant: `search` and `record` hold only replies of the regions in `identities`."""

    search: PriceSearch
    record: Record

    def __init__(
        self,
        participants: Participants,
        terms: Terms,
        monitor: Monitor,
        width: int,
        max_rounds: int,
    ) -> None:
        self.participants, self.terms, self.monitor = participants, terms, monitor
        self.capacity, self.width, self.max_rounds = terms.capacity, width, max_rounds
        self.identities: list[tuple[object, object]] = []
        self.price = self.minimum = 0.0
        self.late_changes = 0

    def run_without_limit(self) -> Outcome:
        """Offer more than the regions want when it is free; again, if they have grown meanwhile."""
        while True:
            replies = self.participants.ask("demand", self.terms._replace(capacity=AMPLE), [0.0])
            self.capacity = spare(total(reply.shares[0] for reply in replies))
            if not self.capacity < AMPLE:
                raise unbounded()
            self.terms, self.identities = self.terms._replace(capacity=self.capacity), []
            outcome = self.run(0.0)
            if outcome.price == 0:
                return outcome
            if self.must_stop:
                raise RegionError(
                    "the regions' demand was still growing when the search had to end"
                )

    def run(self, price: float) -> Outcome:
        self.price = price if 0 < price < math.inf else 0.0
        self.ask_demand([self.price])
        while True:
            while self.search.clearing.asks_demand:
                if self.pause():
                    self.search.clearing.cut_short()
                else:
                    self.ask_demand(self.search.prices())
            try:
                offer = self.share_tie()
                return self.conclude(offer, self.follow_up("settle", offer))
            except _Changed:
                self.identities = []
                self.ask_demand([self.price])
            except InfeasibleError:
                # An offer that was made for its earlier data may leave a region too little.
                before = self.identities
                self.ask_demand([self.price])
                if self.identities == before:
                    raise

    def pause(self) -> bool:
        """Report the last round, once. True if the search for the price has to end."""
        if self.monitor.iterations < self.participants.rounds:
            self.monitor.step(self.price)
        return self.must_stop

    @property
    def must_stop(self) -> bool:
        return self.monitor.ended or self.participants.rounds >= self.max_rounds

    def ask_demand(self, prices: list[float]) -> None:
        """Hear the demand at some prices. If a region has changed, they start a new search."""
        self.price = prices[0]
        while True:
            if self.participants.rounds:
                self.pause()
            replies: list[Demand] = self.participants.ask("demand", self.terms, prices)
            if self.participants.identities == self.identities:
                break
            asked, self.terms = self.terms, self.begin(replies)
            if asked == self.terms:
                break
        for k, price in enumerate(prices):
            self.record.add(Offer(price, price), [reply.shares[k] for reply in replies])
        self.search.hear([self.add_up(replies, k, price) for k, price in enumerate(prices)])

    def begin(self, replies: Sequence[Demand]) -> Terms:
        """Drop all that was heard before, and return the terms for the regions as they now are."""
        self.count_change()
        self.identities = self.participants.identities
        minimums = [reply.minimum for reply in replies]
        self.minimum = total(minimums)
        _require_room(self.capacity, minimums, self.participants.labels)
        limit = max(self.capacity, self.minimum)
        self.record = Record(self.participants.labels, self.participants.built_in, minimums, limit)
        self.search = PriceSearch(limit, self.minimum, self.price, self.width)
        if no_room(limit, self.minimum) and any(reply.insatiable for reply in replies):
            self.search.clearing.cut_short()
        least_count = min(1.0, *(reply.least_count for reply in replies))
        largest = max(reply.largest_upper for reply in replies)
        return self.terms._replace(capacity=limit, least_count=least_count, largest_upper=largest)

    def count_change(self) -> None:
        """Give up on regions that go on changing after the manager was told to stop."""
        if not (self.identities and self.must_stop):
            return
        self.late_changes += 1
        if self.late_changes > _LATE_CHANGES:
            now, before = self.participants.identities, self.identities
            changed = [i for i in range(len(now)) if now[i : i + 1] != before[i : i + 1]]
            who = self.participants.labels[changed[0]] if changed else "the list of regions"
            raise RegionError(
                f"{who} was still changing after {self.participants.rounds} rounds: all regions "
                "must stand still for a few rounds in a row for their shares to be agreed",
                changed[0] if changed else None,
            )

    def add_up(self, replies: Sequence[Demand], k: int, price: float) -> DemandPoint:
        slopes = (
            self.record.slope(i, price) if reply.slopes is None else reply.slopes[k]
            for i, reply in enumerate(replies)
        )
        return DemandPoint(
            price,
            total(reply.shares[k] for reply in replies),
            total(slopes),
            max(-math.inf if reply.below is None else reply.below[k] for reply in replies),
            min(math.inf if reply.above is None else reply.above[k] for reply in replies),
        )

    def follow_up(self, method: Literal["split", "settle"], subject: Any) -> list[Any]:
        """A round that only makes sense for the regions that the price was found for."""
        self.pause()
        replies = self.participants.ask(method, self.terms, subject)
        if self.participants.identities != self.identities:
            self.count_change()
            raise _Changed
        return replies

    def share_tie(self) -> Offer:
        tie = TieSearch(self.search.clearing, self.terms.capacity, self.width)
        self.record.forget_between(tie.offer.cheaper, tie.offer.price)
        while self.search.clearing.asks_split:
            tie.hear(self.try_offers(tie.offers()))
        if self.record.announced(tie.offer) is None:
            self.try_offers([tie.offer])  # so that each region can be held to its word
        return tie.offer

    def try_offers(self, offers: list[Offer]) -> list[SplitPoint]:
        replies: list[Split] = self.follow_up("split", offers)
        points = []
        for k, offer in enumerate(offers):
            shares = [reply.shares[k] for reply in replies]
            self.record.add(offer, shares)
            slopes = [reply.slopes[k] for reply in replies if reply.slopes is not None]
            slope = total(slopes) if len(slopes) == len(replies) else 0
            points.append(SplitPoint(offer.part, offer.spill, total(shares), slope))
        return points

    def conclude(self, offer: Offer, statements: Sequence[Statement]) -> Outcome:
        shares, promised = [one.used for one in statements], self.record.announced(offer)
        self.record.add(offer, shares)
        price, used = offer.proof_price, total(shares)
        forgone = total(one.slack for one in statements)
        gap, violation, unsold = finish_certificate(self.capacity, price, used, forgone)
        if violation > FEASIBILITY:
            i = int(np.argmax(np.subtract(shares, 0 if promised is None else promised)))
            raise RegionError(
                f"{self.participants.labels[i]} settled for {shares[i]!r}, so that the regions use "
                f"{used!r} of the capacity of {self.capacity!r}: it must keep to what it announced",
                i,
            )
        income, cost = total(s.income for s in statements), total(s.cost for s in statements)
        scale, nothing = total(one.scale or 0 for one in statements), np.empty(0)
        # Cut short, the gap is also held against the turnover, as one huge fee can dwarf it.
        missed = (
            max(gap / (price * used), unsold) if self.must_stop and price * used > 0 else unsold
        )
        totals = price, income, cost, used, gap, scale, violation, missed
        point = Point(nothing, nothing, nothing, *totals)
        optimal = judge(point, self.terms.tolerance, self.capacity - self.minimum, None)
        limited = self.participants.rounds > self.max_rounds
        otherwise = Status.ITERATION_LIMIT if limited else Status.INACCURATE
        return Outcome(
            price=price,
            profit=point.profit,
            income=income,
            cost=cost,
            used=used,
            bound=point.bound,
            gap=point.gap,
            status=status_of(optimal, self.monitor, otherwise),
            rounds=self.participants.rounds,
            seconds=self.monitor.seconds,
            shares=checks.frozen(shares),
            versions=[one.version for one in statements],
            results=self.participants.results(statements),
            _regions=self.participants.members,
        )


def _require_room(capacity: float, minimums: Sequence[float], labels: Sequence[str]) -> None:
    need = total(minimums)
    if need - capacity > FIT * capacity:
        raise over_capacity(capacity, need, sorted(zip(minimums, labels, strict=True))[:-4:-1])
