"""The outer approximation: every limit as it is, and tangents in place of the fees and costs.

Each class of users has a variable for its income, and each zone and link one for its cost. Every
plan that is solved adds a tangent to each of those. The programme's optimum is so a bound, and it
is exact at those plans.
"""

import math
from typing import NamedTuple

import numpy as np

from zonealloc._core.engine import FEASIBILITY
from zonealloc.model.arrays import entry_rows
from zonealloc.model.bounded import families_of
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.family import has_custom, response_to, slopes_at, values_at
from zonealloc.model.links import as_zones
from zonealloc.model.raising import limits_of, links_of
from zonealloc.model.result import Result
from zonealloc.model.routes import Routes, cheapest_paths, takes_any_path
from zonealloc.model.scenario import Scenario, compiled
from zonealloc.model.tree import of_parents
from zonealloc.model.users import paid_by, reachable
from zonealloc.model.zones import Zones, poles_of
from zonealloc.planning.buying.market import Market, Plan
from zonealloc.planning.buying.mixed_integer import Outcome, Programme
from zonealloc.solvers.mesh.network import sums, times

# HiGHS's tolerances are absolute, and about 1e-6. So a usual amount and the gain are this large.
_SIZE = 1e3
# The slope of a `Custom` cost at its limit is that of a chord over this part of the amount.
_CHORD = 1e-6
# Where whole units have no bound, a plan is ruled out among those with up to so many times as many.
_FAR = 1000


class _Tangents(NamedTuple):
    """Of each class's income, and then of each zone's and each link's cost with a minus."""

    amount: Floats
    value: Floats
    slope: Floats


def _cost_tangents(rows: Zones, amount: Floats, margin: Floats) -> _Tangents:
    """A margin is a slope of the cost, unless the amount is at a bound."""
    slope = np.array(margin)
    for own, cost in families_of(rows):
        at, low = amount[own], rows.lower[own]
        if has_custom(cost):
            before = np.maximum(at * (1 - _CHORD), low)
            chord = (values_at(cost, at) - values_at(cost, before)) / (at - before)
            slope[own] = np.where(at >= rows.upper[own] * (1 - _CHORD), chord, margin[own])
        else:
            ends = (slopes_at(cost, at * (1 + side * FEASIBILITY)) for side in (-1, 1))
            slope[own] = np.fmin(np.fmax(margin[own], next(ends)), next(ends))
    return _Tangents(amount, -values_at(rows.cost, amount), -slope)


def _paid_for(links: Zones, result: Result) -> Floats:
    """A link whose cost falls carries more than its load."""
    amount = np.array(result.link_load)
    for own, cost in families_of(links):
        if not has_custom(cost):
            amount[own] = response_to(cost, np.zeros(len(own)), amount[own], links.upper[own])
    return np.maximum(amount, result.link_load)


class _Block:
    """One scenario's columns and rows. Amounts are in `unit`, and money in `money`."""

    def __init__(
        self, programme: Programme, scenario: Scenario, weight: float, unit: float, money: float
    ) -> None:
        self._programme, self._weight, self._unit, self._money = programme, weight, unit, money
        users, zones, links = reachable(scenario.users), scenario.zones, links_of(scenario)
        route_of = 0 * scenario.zone_of if scenario.route_of is None else scenario.route_of
        self._classes = classes = compiled(scenario).classes(route_of, users.efficiency)
        most = sums(classes.class_of, times(users.count, users.upper), len(classes))
        most = np.maximum(most / classes.efficiency, classes.floor) if weight else classes.floor
        poles = [poles_of(rows) * (1 - FEASIBILITY) / unit for rows in (zones, as_zones(links))]
        served = programme.add_columns(len(classes), classes.floor / unit, most / unit)
        share = programme.add_columns(len(zones), zones.lower / unit, poles[0])
        carried = programme.add_columns(len(links), 0, poles[1])
        self._amounts = np.concatenate([served, share, carried])
        self._origin: Floats | None = None
        self._known: set[tuple[int, float]] = set()

        own, child, count = np.arange(len(zones)), zones.parent >= 0, len(zones)
        within = (classes.zone, served, 1), (zones.parent[child], share[child], 1)
        programme.add_rows(np.zeros(count), (own, share, -1), *within)
        self.scale = np.full(2 * count + len(links) + 1, 1 / unit)
        self.scale[count : 2 * count] = _SIZE
        self.first_limit = programme.add_rows(
            limits_of(scenario) * self.scale,
            (own, share, 1),
            (count + classes.zone, served, classes.airtime * unit * _SIZE),
            (2 * count + np.arange(len(links)), carried, 1),
            (2 * count + len(links), share[~child], 1),
        )
        if scenario.routes is not None:
            add = self._add_arcs if takes_any_path(scenario.routes) else self._add_paths
            add(scenario.routes, served, carried)

    def _add_paths(self, routes: Routes, served: Ints, carried: Ints) -> None:
        programme, classes, paths = self._programme, self._classes, routes.paths
        flow = programme.add_columns(len(routes.route), 0, math.inf)
        sent = classes.route, served, classes.efficiency
        programme.add_rows(np.zeros(len(routes)), sent, (routes.route, flow, -1))
        loads = paths.indices, flow[entry_rows(paths)], paths.data
        programme.add_rows(np.zeros(len(carried)), loads, (np.arange(len(carried)), carried, -1))

    def _add_arcs(self, routes: Routes, served: Ints, carried: Ints) -> None:
        """For each source, a flow on each way over a link. No node sends more than it gets."""
        programme, classes, links = self._programme, self._classes, routes.links
        ends = [links.source, links.target, routes.source, routes.target]
        named = dict.fromkeys(name for names in ends for name in names or ())
        node = {name: position for position, name in enumerate(named)}
        tail, head, source, target = (np.array([node[n] for n in v or ()], int) for v in ends)
        link = np.append(np.arange(len(links)), np.flatnonzero(links.two_way))
        tail, head = np.append(tail, head[links.two_way]), np.append(head, tail[links.two_way])
        sources, origin = np.unique(source, return_inverse=True)
        flow = programme.add_columns(len(sources) * len(link), 0, math.inf).reshape(-1, len(link))
        first = len(node) * np.arange(len(sources))
        limit = np.zeros(len(sources) * len(node))
        limit[first + sources] = math.inf
        taken = (first[origin] + target)[classes.route], served, classes.efficiency
        sent, got = (first[:, None] + tail, flow, 1), (first[:, None] + head, flow, -1)
        programme.add_rows(limit, taken, sent, got)
        programme.add_rows(np.zeros(len(links)), (link, flow, 1), (link[: len(links)], carried, -1))

    def _tangents(self, scenario: Scenario, result: Result) -> _Tangents:
        classes, users, zones = self._classes, reachable(scenario.users), scenario.zones
        price = result.zone_price[classes.zone]
        price = price + times(classes.airtime, result.airtime_price[classes.zone])
        margin = result.zone_price - of_parents(zones, result.zone_price, result.price)
        parts = [_cost_tangents(zones, result.share, margin)]
        if (routes := scenario.routes) is not None:
            price += (
                classes.efficiency * cheapest_paths(routes, result.link_price)[1][classes.route]
            )
            links = as_zones(routes.links)
            parts.append(_cost_tangents(links, _paid_for(links, result), result.link_price))
        served = sums(classes.class_of, users.count * result.allocation, len(classes))
        income = sums(classes.class_of, paid_by(users, result.allocation), len(classes))
        own = _Tangents(served / classes.efficiency, income, price)
        return _Tangents(*map(np.concatenate, zip(own, *parts, strict=True)))

    def add_tangents(self, scenario: Scenario, result: Result) -> float:
        """Values are measured from those of the first result, whose weighted sum this returns.

        That must be of the widest limits. What has no tangent there can never move.
        """
        if not self._weight:
            return 0.0
        with np.errstate(all="ignore"):
            amount, value, slope = self._tangents(scenario, result)
        has_one, factor = np.isfinite(slope) & np.isfinite(value), self._weight / self._money
        if self._origin is None:
            self._origin, reach = value, np.where(has_one, math.inf, 0)
            self._values = self._programme.add_columns(len(value), -reach, reach, 1)
        keys = set(zip(np.flatnonzero(has_one).tolist(), slope[has_one].tolist(), strict=True))
        new = np.array(sorted(position for position, _ in keys - self._known), int)
        self._known |= keys
        rows, slope = np.arange(len(new)), factor * slope[new]
        self._programme.add_rows(
            factor * (value - self._origin)[new] - slope * amount[new],
            (rows, self._values[new], 1),
            (rows, self._amounts[new], -slope * self._unit),
        )
        return self._weight * math.fsum(self._origin)


class OuterApproximation:
    """Starts from the plan with the `widest` limits. `gain` is about the money at stake."""

    def __init__(self, market: Market, widest: Plan, gain: float) -> None:
        self._market, self._programme = market, (programme := Programme())
        limits, cost = market.limits, market.cost
        self._money = money = gain / _SIZE
        amounts = np.concatenate([v for r in widest.results for v in (r.share, r.link_load)])
        unit = float(np.median(amounts[amounts > 0]) if amounts.any() else 1) / _SIZE
        self._step = np.where(market.whole | (widest.bought == 0), 1, widest.bought / _SIZE)
        self._bought = programme.add_columns(
            len(cost), 0, market.most / self._step, -cost * self._step / money, market.whole
        )
        self._per_money = _SIZE / market.budget if 0 < market.budget < math.inf else 1 / money
        self._budget = programme.add_rows(
            market.budget * self._per_money, (0, self._bought, cost * self._step * self._per_money)
        )
        self._blocks = []
        for index, scenario in enumerate(limits.scenarios):
            block = _Block(programme, scenario, float(market.weights[index]), unit, money)
            place = limits.place[index, limits.of_offer]
            adds = np.where(
                market.whole,
                np.minimum(market.adds, market.usable[index, limits.of_offer]),
                market.adds,
            )
            adds *= limits.rises[index, limits.of_offer] * self._step * block.scale[place]
            programme.add_terms((block.first_limit + place, self._bought, -adds))
            self._blocks.append(block)
        self.add(widest)
        # HiGHS measures its gap against the objective, which should so be the gain.
        self._zero = market.reference if market.reference > -math.inf else self._origin
        constant = (self._origin - self._zero) / money
        programme.add_columns(1, constant, constant, 1)

    def add(self, plan: Plan) -> None:
        each = zip(self._blocks, plan.scenarios, plan.results, strict=True)
        self._origin = math.fsum(block.add_tangents(s, result) for block, s, result in each)

    def rule_out(self, bought: Floats) -> None:
        """Some whole offer must be bought more often than this, or less often."""
        programme, whole = self._programme, np.flatnonzero(self._market.whole)
        units, column, rows = bought[whole], self._bought[whole], np.arange(len(whole))
        most = np.minimum(self._market.most[whole], _FAR * (units + 1))
        more = programme.add_columns(len(whole), 0, units < most, whole=True)
        fewer = programme.add_columns(len(whole), 0, units > 0, whole=True)
        programme.add_rows(0 * units, (rows, more, units + 1), (rows, column, -1))
        programme.add_rows(most, (rows, fewer, most - units + 1), (rows, column, 1))
        programme.add_rows(-1, (0, more, -1), (0, fewer, -1))

    def solve(self, seconds: float, gap: float) -> Outcome:
        """The purchase that looks best, and a bound on the profit of all that are not ruled out."""
        point, bound, is_unbounded = self._programme.solve(seconds, gap)
        if point is not None:
            point = np.clip(point[self._bought] * self._step, 0, self._market.most)
            point = np.where(self._market.whole, np.round(point), point)
        return Outcome(point, self._zero + bound * self._money, is_unbounded)

    def budget_price(self, bought: Floats) -> float:
        whole = self._market.whole
        price = self._programme.price_of(self._budget, self._bought[whole], bought[whole])
        return max(price, 0) * self._money * self._per_money
