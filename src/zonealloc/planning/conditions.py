"""The linear conditions that prices must meet to prove an optimum with routes.

The unknowns, none of them negative, are the prices of the zones, the capacity, airtime, the links
and the routes, and the premium of each full zone or link: what its price exceeds its cost by. A
price that must be 0 has no unknown. Each condition holds a sum of unknowns between two slopes.
"""

from typing import NamedTuple

import numpy as np

from zonealloc.model.arrays import (
    Sparse,
    assemble,
    entry_rows,
    indicator,
    reduce_rows,
    starts_of_runs,
)
from zonealloc.model.checks import Floats, Ints, Mask, Rows
from zonealloc.model.result import Result
from zonealloc.model.routes import cheapest_paths, takes_any_path
from zonealloc.model.scenario import Scenario, routes_in
from zonealloc.planning.margins import Slopes, link_margins, margins_at

# From a user's slope, an error passes to its route's price, a link's price and that link's premium.
_NOISE_STEPS = 3


class Conditions(NamedTuple):
    """low ≤ rows @ unknowns ≤ high. `error` is how far the rounding of a slope may move a bound."""

    rows: Sparse
    low: Floats
    high: Floats
    error: Floats


class Classes(NamedTuple):
    """Users who pay the same price, as they have the same zone, route, efficiency and link rate.

    Attributes:
        zone, route: Their positions.
        resource, airtime: What one unit takes of each.
        gained, lost: The most that one of them gains by a unit more, and the least that one loses
            by a unit less.
        error: Of those two.
        taken: The resource that the users who would take more have now.
    """

    zone: Ints
    route: Ints
    resource: Floats
    airtime: Floats
    gained: Floats
    lost: Floats
    error: Floats
    taken: Floats


class PriceSystem:
    """`at[kind]` holds the position of each such price's unknown, or −1 if it has none.

    The kinds "zone", "link", "airtime" and "capacity" are what the limits earn: the two premiums
    and the two prices. `found` has the result's own value of each unknown, and `unit` a factor
    that turns the unknown into a price for one of the users' units.
    """

    def __init__(self, scenario: Scenario, result: Result) -> None:
        self.scenario, self.routes = scenario, routes_in(scenario)[0]
        margins = margins_at(scenario, result, None)
        link, is_idle = link_margins(self.routes.links, result.link_load, margins.close)
        self.close, self.classes = margins.close, _classes(scenario, result, margins.fee)
        cheapest, route_price = cheapest_paths(self.routes, result.link_price)
        self.paths, self.path_route, in_use = _paths(
            scenario, result, cheapest, route_price < np.inf, margins.close
        )

        with_capacity = np.append(result.zone_price, result.price)
        margin = result.zone_price - with_capacity[scenario.zones.parent]
        resource = float(np.median(self.classes.resource)) if len(self.classes.zone) else 1.0
        airtime, factor = np.zeros(len(scenario.zones)), np.zeros(len(link.above))
        np.maximum.at(airtime, self.classes.zone, self.classes.airtime)
        np.maximum.at(factor, self.paths.indices, self.paths.data)
        has_users = np.bincount(self.classes.route, minlength=len(self.routes)) > 0
        self.at: dict[str, Ints] = {}
        self.found, self.unit = np.empty(0), np.empty(0)
        self._add("zone_price", ~margins.idle, result.zone_price, resource)
        self._add("zone", margins.cost.at_upper, margin - margins.cost.above, resource)
        self._add("capacity", np.array([margins.capacity_is_full]), with_capacity[-1:], resource)
        self._add("airtime", margins.out_of_airtime, result.airtime_price, airtime)
        self._add("link_price", ~is_idle, result.link_price, factor)
        self._add("link", link.at_upper, result.link_price - link.above, factor)
        self._add("route_price", has_users, route_price, 1.0)

        above = np.append(self.at["zone_price"], self.at["capacity"])[scenario.zones.parent]
        zones = self._terms("zone_price") - indicator(above, len(self.found)) - self._terms("zone")
        self.conditions = joined(
            self._of_users(),
            _of_costs(zones, margins.cost),
            _of_costs(self._terms("link_price") - self._terms("link"), link),
            self.of_paths(self.paths, self.path_route, in_use),
        )

    @property
    def dearest_slope(self) -> float:
        slopes = np.abs(np.append(self.classes.gained, self.classes.lost))
        return float(slopes.max(initial=0, where=np.isfinite(slopes)))

    def is_met(self) -> bool:
        """Whether the result's own prices meet the conditions, as they do unless it is a rough one.

        An infinite slope or price is passed over.
        """
        rows, low, high, error = self.conditions
        value, size = rows @ self.found, abs(rows) @ self.found
        missed = np.maximum(np.where(low < np.inf, low, -np.inf) - value, value - high)
        return not (missed > error + 10 * self.close * size).any()

    def noise(self) -> Floats:
        """Per unknown: a value below which it is only the rounding of the slopes that it meets.

        A user who has all that it wants has a slope of 0, but for such rounding.
        """
        rows, low, high, error = self.conditions
        is_tight = (np.minimum(rows @ self.found - low, high - rows @ self.found) <= error) * 1.0
        noise, doubt = np.zeros(len(self.found)), error * is_tight
        for _ in range(_NOISE_STEPS):
            np.maximum.at(noise, rows.indices, doubt[entry_rows(rows)] / np.abs(rows.data))
            reached = reduce_rows(np.maximum, noise[rows.indices] * np.abs(rows.data), rows.indptr)
            doubt = np.maximum(error, reached) * is_tight
        return noise

    def _add(self, kind: str, exists: Mask, found: Floats, unit: Floats | float) -> None:
        self.at[kind] = np.where(exists, len(self.found) + np.cumsum(exists) - 1, -1)
        self.found = np.append(self.found, np.fmax(found[exists], 0))
        units = np.broadcast_to(unit, len(exists))[exists]
        self.unit = np.append(self.unit, np.where(units > 0, units, 1))

    def values(self, kind: str, unknowns: Floats) -> Floats:
        """The prices of one kind."""
        return np.asarray(np.append(unknowns, 0)[self.at[kind]])

    def _terms(
        self, kind: str, of: Rows | slice = slice(None), factor: Floats | float = 1.0
    ) -> Sparse:
        """A row for each of these prices, which holds the price times its factor."""
        column = self.at[kind][of]
        row, factors = np.flatnonzero(column >= 0), np.broadcast_to(factor, len(column))
        return assemble(row, column[row], (len(column), len(self.found)), factors[row])

    def _of_users(self) -> Conditions:
        zone, route, resource, airtime, gained, lost, error, _ = self.classes
        price = self._terms("zone_price", zone, resource) + self._terms("airtime", zone, airtime)
        return Conditions(price + self._terms("route_price", route), gained, lost, error)

    def of_paths(self, paths: Sparse, route: Ints, in_use: Mask) -> Conditions:
        """No path is cheaper than its route, and one that is in use is no dearer."""
        column = self.at["link_price"][paths.indices]
        has, shape = column >= 0, (len(route), len(self.found))
        price = assemble(entry_rows(paths)[has], column[has], shape, paths.data[has])
        nothing, high = np.zeros(len(route)), np.where(in_use, 0, np.inf)
        return Conditions(price - self._terms("route_price", route), nothing, high, nothing)

    def undercutting(self, unknowns: Floats) -> Conditions | None:
        """The conditions of paths that have none yet, and are cheaper than their routes."""
        if not takes_any_path(self.routes):
            return None
        link_price, route_price = (self.values(k, unknowns) for k in ("link_price", "route_price"))
        paths, price = cheapest_paths(self.routes, link_price)
        known = np.array(route_price)
        np.minimum.at(known, self.path_route, np.asarray(self.paths @ link_price))
        route = np.flatnonzero(price < known * (1 - self.close))
        if not len(route):
            return None
        self.paths = stacked([self.paths, paths[route]])
        self.path_route = np.append(self.path_route, route)
        return self.of_paths(paths[route], route, np.zeros(len(route), bool))


def stacked(parts: list[Sparse]) -> Sparse:
    from scipy.sparse import vstack

    return vstack(parts, format="csr")


def joined(*parts: Conditions) -> Conditions:
    rows, *bounds = zip(*parts, strict=True)
    return Conditions(stacked(list(rows)), *map(np.concatenate, bounds))


def _of_costs(rows: Sparse, cost: Slopes) -> Conditions:
    """What a zone or a link charges, less any premium, lies between the slopes of its cost."""
    low = np.where(cost.at_lower, -np.inf, np.minimum(cost.below, cost.above))
    return Conditions(rows, low, cost.above, cost.above_error + cost.below_error)


def _classes(scenario: Scenario, result: Result, fee: Slopes) -> Classes:
    users, route_of = scenario.users, routes_in(scenario)[1]
    rows = np.flatnonzero(users.count)
    keys = [key[rows] for key in (users.link_rate, users.efficiency, route_of, scenario.zone_of)]
    order = np.lexsort(keys)
    rows, first = rows[order], np.flatnonzero(starts_of_runs(*(key[order] for key in keys)))
    one = rows[first]

    def of_each(operation: np.ufunc, values: Floats) -> Floats:
        """`values` are per unit of the resource, and the outcome is per unit of the users'."""
        return np.asarray(operation.reduceat(values[rows], first) / users.efficiency[one])

    return Classes(
        scenario.zone_of[one],
        route_of[one],
        1 / users.efficiency[one],
        1 / users.link_rate[one],
        of_each(np.maximum, np.where(fee.at_upper, -np.inf, fee.above)),
        of_each(np.minimum, np.where(fee.at_lower, np.inf, fee.below)),
        of_each(np.maximum, fee.above_error * ~fee.at_upper + fee.below_error * ~fee.at_lower),
        of_each(np.add, users.count * result.allocation * ~fee.at_upper),
    )


def _paths(
    scenario: Scenario, result: Result, cheapest: Sparse, has_way: Mask, close: float
) -> tuple[Sparse, Ints, Mask]:
    """The result's paths and the cheapest at its prices, their routes, and which are in use."""
    routes = routes_in(scenario)[0]
    carried = np.bincount(result.path_route, result.path_flow, len(routes))
    in_use = result.path_flow > close * carried[result.path_route]
    if not takes_any_path(routes):
        return result.paths, result.path_route, in_use
    more = np.flatnonzero(has_way)  # where every path costs infinitely much, none is the cheapest
    route: Ints = np.concatenate([result.path_route, more])
    return (
        stacked([result.paths, cheapest[more]]),
        route,
        np.append(in_use, np.zeros(len(more), bool)),
    )
