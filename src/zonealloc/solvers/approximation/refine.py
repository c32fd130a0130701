"""Solves for functions that the compiled code cannot evaluate: `Custom` ones, or on whole blocks.

Each round replaces them by their chords, solves that scenario, and puts the next points closer
around its answer. The certificate is for the true functions.
"""

import math
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from zonealloc._core.engine import gap_scale
from zonealloc._core.monitor import Monitor
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats
from zonealloc.model.links import as_zones
from zonealloc.model.routes import with_links
from zonealloc.model.scenario import Scenario, routes_in
from zonealloc.model.zones import Zones
from zonealloc.solvers.approximation.side import Account, Side, typical
from zonealloc.solvers.point import Point, Traffic, audit, prices_above, user_prices

Inner: TypeAlias = Callable[[Scenario, Point | None], Point]
Audit: TypeAlias = Callable[[Scenario, Monitor, Point], Point]
# Fees or costs, each with their account at a point and the money that each row is measured against.
_Sides: TypeAlias = list[tuple[Side, Account, Floats]]

# Each round gains a factor of 8, so this crosses the whole range of doubles.
_MOST_ROUNDS = 400
# Once the gap is down to rounding, this many more rounds may sharpen the allocation.
_EXTRA_ROUNDS = 6
# A method that compares values gets this many to close a zone's gap that the total no longer shows.
_IDLE_ROUNDS = 20


def _worst_row(side: Side, account: Account, turnover: Floats) -> float:
    """The largest gap of one row, relative to its own terms and its zone's turnover.

    A row that dwarfs the others may also be so large that its values hardly show how it changes.
    """
    size, stake = np.abs(account.values), turnover / side.count
    # A row at its minimum, in a zone that trades nothing, has only the terms that it could have.
    own = np.where((account.swing == 0) & (stake == 0), account.spread, account.swing)
    gap = account.forgone / (size + own + stake)
    blur = account.rounding / (account.spread + 1e3 * typical(size) + stake)
    return float(np.fmax.reduce(np.fmax(gap, blur), where=side.count > 0, initial=0))


def audit_tree(scenario: Scenario, monitor: Monitor, point: Point) -> Point:
    return audit(scenario, monitor, *point[:4], point.airtime_price)


def with_link_rows(scenario: Scenario, rows: Zones) -> Scenario:
    """The scenario with the costs and limits of these rows for its links."""
    routes = routes_in(scenario)[0]
    links = unchecked_copy(routes.links, rows.cost, upper=rows.upper)
    return scenario.replace(routes=with_links(routes, links))


def link_rows(scenario: Scenario) -> Zones:
    return as_zones(routes_in(scenario)[0].links)


class Approximation:
    """A scenario's bounds, which must be confined, its counts and its capacity, with its sides.

    `links` is None without routes. `audit` certifies a point for built-in fees and costs.
    """

    def __init__(
        self,
        scenario: Scenario,
        users: Side,
        zones: Side,
        links: Side | None = None,
        audit: Audit = audit_tree,
    ) -> None:
        self.scenario, self.users, self.zones = scenario, users, zones
        self.links, self.audit = links, audit

    def prices(self, point: Point) -> tuple[Floats, Floats]:
        """What each user pays for a unit, and what each zone makes on one."""
        margin = point.zone_price - prices_above(self.scenario, point)
        return user_prices(self.scenario, point), margin

    def accounts(self, point: Point) -> tuple[Account, Account]:
        y, margin = self.prices(point)
        margin[np.isinf(margin)] = math.nan  # at an infinite price, the share is at a bound
        return self.users.account(point.allocation, y), self.zones.account(point.share, margin)

    def for_true_functions(self, point: Point, paid: Account, spent: Account, rough: bool) -> Point:
        """Completes a certificate that covers all but the fitted rows."""
        users, zones, zone_of = self.users, self.zones, self.scenario.zone_of
        above = point.allocation - self.scenario.users.lower
        trade = users.total(np.nan_to_num(user_prices(self.scenario, point) * above, posinf=0))
        # It is the prices that one huge fee distorts. A tiny share needs no digits of its own.
        share = np.where(point.share > 0, point.share + point.used / max(len(point.share), 1), 0)
        turnover = (point.zone_price + prices_above(self.scenario, point)) * share
        if point.airtime_price is not None:
            turnover += point.airtime_price * self.scenario.zones.airtime
        turnover = np.nan_to_num(turnover, posinf=0)
        sides = [(users, paid, turnover.take(zone_of)), (zones, spent, turnover)]
        if self.links is not None and (traffic := point.traffic) is not None:
            sides = self._with_links(sides, self.links, traffic)
        size = sum(side.total(np.abs(account.values)) for side, account, _ in sides)
        # Fees such as -(x - d)² can all be zero at the optimum, and still have a scale.
        swing = sum(side.total(account.swing) for side, account, _ in sides)
        scale = max(gap_scale(size, trade), swing)
        cost = sum(side.total(account.values) for side, account, _ in sides[1:])
        point = point._replace(income=users.total(paid.values), cost=cost, scale=scale)
        # With terms of zero, an error that is down to the functions' own noise is none.
        if scale == 0 and not (rough or any(account.seen for _, account, _ in sides)):
            return point
        worst = max(_worst_row(*each) for each in sides)
        forgone = sum(side.total(account.forgone) for side, account, _ in sides)
        if worst > 1e-13:  # then rounding is not forgiven, as a gap of 0 would end all doubt
            forgone += sum(side.total(account.rounding) for side, account, _ in sides)
        return point._replace(abs_gap=point.abs_gap + forgone, zone_gap=max(point.zone_gap, worst))

    def _with_links(self, sides: _Sides, links: Side, traffic: Traffic) -> _Sides:
        """Adds the links, and adds to each user's stake the money that passes through its route."""
        (users, paid, stakes), zones = sides
        price = np.where(traffic.link_price < math.inf, traffic.link_price, math.nan)
        flow = np.bincount(traffic.path_route, traffic.path_flow, len(traffic.route_price))
        on_route = np.nan_to_num(traffic.route_price * flow, posinf=0)[self.scenario.route_of]
        spent, turnover = links.account(traffic.link_amount, price), price * traffic.link_amount
        return [(users, paid, stakes + on_route), zones, (links, spent, np.nan_to_num(turnover))]

    def certify(self, point: Point, monitor: Monitor) -> Point:
        """The certificate of any amounts at any prices, by the chords of the last round."""
        rest = self.scenario.replace(
            users=self.users.pinned(self.scenario.users, point.allocation),
            zones=self.zones.pinned(self.scenario.zones, point.share),
        )
        if self.links is not None and point.traffic is not None:
            rest = with_link_rows(
                rest, self.links.pinned(link_rows(rest), point.traffic.link_amount)
            )
        point = self.audit(rest, monitor.unhurried(), point)
        return self.for_true_functions(point, *self.accounts(point), False)

    def rounds(self, inner: Inner, precision: float) -> Iterator[Point]:
        """The point of each round, until all chords near the answer are within `precision`."""
        scenario, users, zones, last = self.scenario, self.users, self.zones, None
        links = self.links
        fits = users.fits + zones.fits + (links.fits if links else [])
        for _ in range(_MOST_ROUNDS):
            scenario = scenario.replace(
                users=unchecked_copy(scenario.users, users.stand_in()) if users.fits else None,
                zones=unchecked_copy(scenario.zones, zones.stand_in()) if zones.fits else None,
            )
            if links is not None and links.fits:
                scenario = with_link_rows(
                    scenario, unchecked_copy(link_rows(scenario), links.stand_in())
                )
            last = inner(scenario, last)
            paid, spent = self.accounts(last)
            y, margin = self.prices(last)
            users.follow(last.allocation, paid.values, y, scenario.zone_of, precision)
            zones.follow(last.share, spent.values, margin, np.arange(len(margin)), precision)
            if links is not None and last.traffic is not None:
                amount, price = last.traffic.link_amount, last.traffic.link_price
                links.follow(amount, links.values(amount), price, np.arange(len(price)), precision)

            # A user buys whatever is worth far more than any price, and how much more only drowns
            # the values that golden compares. If that limit was felt, it rises for another round.
            dearest = float(y[np.isfinite(y)].max(initial=0))
            rough = dearest > 0.5 * users.steepest or any(fit.rough for fit in fits)
            point = self.for_true_functions(last, paid, spent, rough)
            rough |= point.scale == math.inf and 0 < dearest < 1e290 and scenario.capacity > 0
            if dearest > 0:
                users.steepest = 1e3 * dearest
            yield point
            if not rough:
                return

    def refine(self, inner: Inner, monitor: Monitor, enough: float, precision: float) -> Point:
        """Refine until the gap is below `enough`, or the chords are within `precision`.

        A round counts as one iteration, and `inner` must not cut it short.
        """
        best, extra, idle = None, 0, 0
        for point in self.rounds(inner, precision):
            # Gaps at the level of rounding do not rank points; the later one has the finer chords.
            if (
                best is None
                or point.abs_gap <= best.abs_gap
                or not best.abs_gap < math.inf
                or point.gap <= np.clip(best.gap, 1e-13, 1e-3)
            ):
                best = point
            extra += point.gap <= 1e-13
            idle += enough > 0 and point.abs_gap <= 1e-13 * point.scale
            stop = monitor.step(point.price) and math.isfinite(best.profit)
            if stop or point.gap < enough or extra > _EXTRA_ROUNDS or idle > _IDLE_ROUNDS:
                break
        assert best is not None
        return best
