"""What raising each limit of one optimum would earn, alone and together with others.

The profit is concave in the limits, and its slope as some of them rise is the least that their
prices add up to, over all the optimal prices. A solver returns just one set of prices, and a
limit's price in that set is only an upper bound on its gain.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError
from zonealloc.model.result import Result
from zonealloc.model.routes import takes_any_path
from zonealloc.model.scenario import Scenario, compiled, routes_in, within_reach
from zonealloc.planning.conditions import PriceSystem
from zonealloc.planning.limits import Gains, Joint, Kind, Limit, no_gains
from zonealloc.planning.margins import CLOSE, Margins, margins_at
from zonealloc.planning.price_ranges import PriceRanges, highest, nodes_of, price_ranges
from zonealloc.planning.route_gains import gains_on_routes
from zonealloc.solvers.solve import solve


def gains_of(scenario: Scenario, result: Result, block: float | None = None) -> Gains | None:
    """None unless the result is a proven optimum of the scenario, in whole blocks if of `block`."""
    zones = scenario.zones
    if scenario.routes is not None:
        return _with_routes(within_reach(scenario), result)
    if not compiled(scenario).has_airtime and np.isinf(zones.upper).all():
        return no_gains(len(zones))
    if result.status != "optimal" or (result.share > zones.upper * (1 + 1e-6)).any():
        return None
    scenario = within_reach(scenario)
    with np.errstate(invalid="ignore", over="ignore"):
        optimum = _Optimum(scenario, result, block)
        if not optimum.are_met:
            if (exact := _solved_again(scenario, result, block)) is None:
                return None
            optimum = _Optimum(scenario, exact, block)
        return optimum.gains()


def _with_routes(scenario: Scenario, result: Result) -> Gains | None:
    routes = routes_in(scenario)[0]
    if result.status != "optimal" or len(result.link_load) != len(routes.links):
        return None
    own = routes.paths
    if not takes_any_path(routes) and (own.shape != result.paths.shape or (own - result.paths).nnz):
        return None
    limits = np.append(scenario.zones.upper, routes.links.upper)
    if (np.append(result.share, result.link_load) > limits * (1 + 1e-6)).any():
        return None
    with np.errstate(invalid="ignore", over="ignore"):
        if not (system := PriceSystem(scenario, result)).is_met():
            if (exact := _solved_again(scenario, result, None)) is None:
                return None
            system = PriceSystem(scenario, exact)
        return gains_on_routes(system)


def _solved_again(scenario: Scenario, result: Result, block: float | None) -> Result | None:
    """The exact optimum, if `result` is a rough one, as from a method that works to a tolerance."""
    with suppress(InputError):
        exact = solve(scenario, block=block, split_rows=bool(block))
        rounding = CLOSE * (abs(exact.income) + abs(exact.cost))
        is_same = result.profit - rounding <= exact.profit <= result.bound + rounding
        if exact.status == "optimal" and is_same:
            return exact
    return None


class _Demand(NamedTuple):
    """Per limit of one kind: the best use of a unit that it would let through.

    Attributes:
        worth, error: What that unit would earn, or −inf if the limit is not full; and its error.
        source: The node from which the unit must come.
    """

    worth: Floats
    error: Floats
    source: list[int]


class _Optimum:
    def __init__(self, scenario: Scenario, result: Result, block: float | None) -> None:
        self.scenario, self.allocation = scenario, result.allocation
        self.margins: Margins = margins_at(scenario, result, block)
        self.ranges: PriceRanges = price_ranges(scenario, self.margins, widest=False)
        widest = price_ranges(scenario, self.margins, widest=True)
        self.are_met = widest.are_met
        self.worth_error = _distance(self.ranges.worth, widest.worth)
        self.supply_error = _distance(self.ranges.supply, widest.supply)
        self.parent, self.order = nodes_of(scenario.zones)

    def gains(self) -> Gains:
        found = no_gains(len(self.scenario.zones))
        demands: dict[Kind, _Demand] = {"zone": self._behind_limits()}
        if self.margins.out_of_airtime.any():
            demands["airtime"], found.step["airtime"] = self._behind_airtime()
        for kind, (worth, error, source) in demands.items():
            gain = worth - self.ranges.supply[source]
            found.alone[kind] = np.where(gain > error + self.supply_error[source], gain, 0.0)
        found.joint.update(self._joint_gains(demands))
        return found

    def _behind_limits(self) -> _Demand:
        cost = self.margins.cost
        worth = np.where(cost.at_upper, self.ranges.worth[:-2] - cost.above, -np.inf)
        return _Demand(worth, self.worth_error[:-2] + cost.above_error, self.parent[:-1])

    def _behind_airtime(self) -> tuple[_Demand, Floats]:
        """More airtime goes to the users who earn most with it. The step is what they need."""
        users, fee, size = self.scenario.users, self.margins.fee, len(self.scenario.zones)
        wants = ~fee.at_upper & (users.count > 0) & (users.link_rate < np.inf)
        rows = np.flatnonzero(wants & self.margins.out_of_airtime[self.scenario.zone_of])
        zone, offer, error = self.scenario.zone_of[rows], fee.above[rows], fee.above_error[rows]
        airtime, lowest = (users.efficiency / users.link_rate)[rows], np.full(size, -np.inf)
        price = np.minimum(self.ranges.supply[:-2], highest(zone, offer, lowest))[zone]
        surplus = np.where(offer == np.inf, np.inf, offer - price)
        best = highest(zone, np.where(np.isnan(surplus), -np.inf, surplus) / airtime, lowest)
        is_best = (surplus + 2 * error + self.supply_error[zone]) / airtime >= best[zone]
        # Those who tie share it as they do now, or if they have nothing, the fastest link gets it.
        weight = is_best * (users.count * self.allocation / users.efficiency)[rows]
        fastest = -highest(zone[is_best], -airtime[is_best], lowest)
        unserved = np.bincount(zone, weight, size)[zone] == 0
        weight = np.where(unserved, is_best & (airtime == fastest[zone]), weight)
        total, kept = np.bincount(zone, weight, size), weight > 0

        def mean(values: Floats, otherwise: float) -> Floats:
            sums = np.bincount(zone[kept], (weight * values)[kept], size)
            return np.where(total > 0, sums / total, otherwise)

        return _Demand(mean(offer, -np.inf), mean(error, 0.0), [*range(size)]), mean(airtime, 1.0)

    def _joint_gains(self, demands: dict[Kind, _Demand]) -> Iterator[tuple[Limit, Joint]]:
        """Follows each limit's unit upwards, opening the full limits that it alone could use.

        The walk ends at a limit behind which some other use already pays as much, since raising
        that one serves the other use, and is no better for being done together.
        """
        cost, size = self.margins.cost, len(self.scenario.zones)
        worth, supply = self.ranges.worth.tolist(), self.ranges.supply.tolist()
        worth_error, supply_error = self.worth_error.tolist(), self.supply_error.tolist()
        rate, root = [*cost.above.tolist(), 0.0], size + 1
        # Per node: the nearest full limit at or above it, and the cost of the way from there.
        is_full = [*cost.at_upper.tolist(), self.margins.capacity_is_full]
        gate, toll = [*range(size + 2)], [0.0] * (size + 2)
        for node in self.order:
            if not is_full[node]:
                gate[node], toll[node] = (
                    gate[self.parent[node]],
                    toll[self.parent[node]] + rate[node],
                )

        def walk(offer: float, error: float, node: int) -> Joint | None:
            cheapest, way, opened, best = supply[node], 0.0, list[Limit](), None
            error += supply_error[node]
            while gate[node] != root:
                way, node = way + toll[node], gate[node]
                if not min(offer, cheapest) - way > worth[node] + worth_error[node] + error:
                    break
                opened.append(("zone", node) if node < size else ("capacity", 0))
                way, node = way + rate[node], self.parent[node]
                if (price := supply[node] + way) + supply_error[node] + error < min(
                    offer, cheapest
                ):
                    cheapest, best = price, len(opened)
            return None if best is None else Joint(tuple(opened[:best]), offer - cheapest)

        for kind, (offers, errors, source) in demands.items():
            for k in np.flatnonzero(offers > -np.inf).tolist():
                if (joint := walk(float(offers[k]), float(errors[k]), source[k])) is not None:
                    yield (kind, k), joint


def _distance(prices: Floats, others: Floats) -> Floats:
    """An infinite price has no error."""
    apart = np.abs(prices - others)
    return np.where(np.isfinite(apart), apart, 0.0)
