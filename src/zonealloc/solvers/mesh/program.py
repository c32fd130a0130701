"""A mesh as a tree of zones with side constraints, which the general method solves.

Each class of users is a leaf below its zone. The side limits are the routes with several open
paths, the zones' airtime and the links, in that order. A class on any other route loads the links
of its path itself.
"""

import math
from typing import NamedTuple

import numpy as np

from zonealloc._core.engine import (
    AMPLE,
    CostColumns,
    GroupedUsers,
    Problem,
    most_used,
    solve_with_side,
    spare,
)
from zonealloc._core.monitor import Monitor
from zonealloc.model.arrays import running_sum
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.native.classes import cost_columns
from zonealloc.solvers.mesh.core import core_solver
from zonealloc.solvers.mesh.network import Network, room_above, sums
from zonealloc.solvers.mesh.paths import Paths

# A bound that only stands in for the limits is this many times what they allow, and never binds.
LOOSE = 2


class Side(NamedTuple):
    """The fields of za_side in csrc/base/side.h."""

    size: Floats
    minimum: Floats
    local: int
    of_zones: tuple[Ints, Ints, Floats]
    suppliers: CostColumns
    of_suppliers: tuple[Ints, Ints, Floats]
    enough: float


class Solution(NamedTuple):
    """What the method found. A limit without room still has the price inf, or none."""

    allocation: Floats | None  # None stands for the response to the prices
    share: Floats
    zone_price: Floats
    price: float
    airtime_price: Floats | None
    link_price: Floats
    path_flow: Floats
    served: Floats  # per class


def _rows(count: int, *entries: tuple[Ints, Ints, Floats]) -> tuple[Ints, Ints, Floats]:
    """Sparse rows from lists of (row, column, value). Those of an earlier list come first."""
    row, column, value = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(row, kind="stable")
    start = running_sum(np.bincount(row, minlength=count)).astype(np.int64)
    return start, column[order].astype(np.int32), value[order]


def _entries_of(paths: Paths, chosen: Ints) -> tuple[Ints, Ints]:
    """For each entry of the chosen paths: its path's place among them, and the entry."""
    start = paths.matrix.indptr
    length = start[chosen + 1] - start[chosen]
    place = np.repeat(np.arange(len(chosen)), length)
    return place, np.arange(len(place)) + (start[chosen] - running_sum(length)[:-1])[place]


class Program:
    """A network on some paths. With `enough` above 0, a solve ends at a barrier of that much.

    Attributes:
        most: Per class, a bound on its amount that never binds. It is the class's floor if a limit
            holds it to that.
        airtime_room: Per zone, what the minimums leave; empty if nobody takes any.
    """

    def __init__(self, network: Network, paths: Paths, enough: float = 0) -> None:
        self.network, self.paths, self.enough = network, paths, enough
        classes, zones = network.classes, network.scenario.zones
        self._is_open = paths.closed == math.inf
        self._split = np.flatnonzero(paths.ways > 1)
        self._choices = np.flatnonzero(self._is_open & (paths.ways > 1)[paths.route])
        # Minimums may pass a limit by what is forgiven, and the method forgives nothing.
        self._top = network.top
        if network.need[self._split].any():
            self._top = np.maximum(self._top, network.stated.minimums.load)
        self._path_room = paths.room(room_above(self._top, paths.base))
        route_room = paths.by_route(np.where(self._is_open, self._path_room, 0))
        room = route_room[classes.route] / classes.efficiency
        self.airtime_room = self._airtime_floor = np.empty(0)
        if network.native.has_airtime:
            self._airtime_floor = sums(classes.zone, classes.airtime * classes.floor, len(zones))
            self.airtime_room = room_above(zones.airtime, self._airtime_floor)
            room = np.fmin(room, self.airtime_room[classes.zone] / classes.airtime)
        self.most = classes.floor + LOOSE * room
        self._first_link = len(self._split) + len(self.airtime_room)
        self._side = self._state_side()
        # Zones that neither cost nor limit anything would only add a dense row to the system.
        self._skips_zones = network.has_free_zones
        self._costs = self._tree()

    def _tree(self, rate: Floats | None = None) -> CostColumns:
        classes, zones = self.network.classes, self.network.scenario.zones
        above = np.full(len(classes), -1) if self._skips_zones else len(classes) + classes.zone
        parent = np.concatenate(
            [above, np.where(zones.parent < 0, -1, len(classes) + zones.parent)]
        )
        lower = np.concatenate([np.zeros(len(classes)), zones.lower])
        return cost_columns(zones, lower, np.concatenate([self.most, zones.upper]), parent, rate)

    def _state_side(self) -> Side:
        network, paths, choices = self.network, self.paths, self._choices
        limit_of_route = np.cumsum(paths.ways > 1) - 1
        # A link is free up to its cheapest load. Beyond that, its supplier raises it at a cost.
        has_cost = network.marginal_costs(network.top) > 0
        bottom = np.maximum(np.where(has_cost, network.cheapest, self._top), paths.base)
        is_supplied = has_cost & (paths.filled == math.inf)
        links, (place, entry) = np.arange(len(bottom)), _entries_of(paths, choices)
        flows = np.arange(len(choices))
        return Side(
            size=np.concatenate(
                [-network.need[self._split], self.airtime_room, room_above(bottom, paths.base)]
            ),
            minimum=np.concatenate([network.need[self._split], self._airtime_floor, paths.base]),
            enough=self.enough,
            local=self._first_link,
            of_zones=self._class_loads(limit_of_route),
            suppliers=cost_columns(
                network.links,
                np.concatenate([np.zeros(len(choices)), np.where(is_supplied, bottom, 0)]),
                np.concatenate(
                    [LOOSE * self._path_room[choices], np.where(is_supplied, self._top, 0)]
                ),
            ),
            of_suppliers=_rows(
                len(choices) + len(links),
                (flows, limit_of_route[paths.route[choices]], np.full(len(flows), -1.0)),
                (place, self._first_link + paths.link[entry], paths.factor[entry]),
                (len(choices) + links, self._first_link + links, np.full(len(links), -1.0)),
            ),
        )

    def _class_loads(self, limit_of_route: Ints) -> tuple[Ints, Ints, Floats]:
        classes, paths = self.network.classes, self.paths
        ways, on_air = paths.ways[classes.route], np.flatnonzero(classes.airtime)
        direct, choosing = np.flatnonzero(ways == 1), np.flatnonzero(ways > 1)
        only_path = np.empty(len(paths.ways), np.intp)
        only_path[paths.route[self._is_open]] = np.flatnonzero(self._is_open)
        place, entry = _entries_of(paths, only_path[classes.route[direct]])
        load = paths.factor[entry] * classes.efficiency[direct][place]
        return _rows(
            len(classes) + len(self.network.scenario.zones),
            (choosing, limit_of_route[classes.route[choosing]], classes.efficiency[choosing]),
            (on_air, len(self._split) + classes.zone[on_air], classes.airtime[on_air]),
            (direct[place], self._first_link + paths.link[entry], load),
        )

    def spare_capacity(self, monitor: Monitor) -> float:
        """A capacity that does not bind; not below AMPLE if no bound on the amounts is found."""
        network, classes = self.network, self.network.classes
        costs = self._costs
        if self.most.max(initial=0) == math.inf:
            cheapest = self.paths.route_prices(network.marginal_costs(self.paths.base))
            costs = self._tree(classes.efficiency * np.minimum(cheapest, AMPLE)[classes.route])
        elif self._skips_zones:
            return spare(float(self.most.sum()))
        return spare(most_used(Problem(classes.grouped, costs, AMPLE), monitor))

    def problem(self, capacity: float, users: GroupedUsers | None = None) -> Problem:
        return Problem(users or self.network.classes.grouped, self._costs, capacity)

    def solve(
        self, capacity: float, is_ample: bool, monitor: Monitor, users: GroupedUsers | None = None
    ) -> Solution:
        """`is_ample` says that the capacity cannot bind. `users` stand in for the classes' own."""
        classes, first_link = self.network.classes, self._first_link
        problem = self.problem(capacity, users)
        allocation, share, zone_price, price, amount, side_price = solve_with_side(
            problem, is_ample, self._side, core_solver, monitor
        )
        served, share = share[: len(classes)], share[len(classes) :]
        if self._skips_zones:
            share = sums(classes.zone, served, len(share))
        carried = self.network.by_route(served)[self.paths.route]
        flow = np.where(self._is_open, carried, self.paths.fixed)
        flow[self._choices] = amount[: len(self._choices)]
        airtime_price = side_price[len(self._split) : first_link]
        return Solution(
            allocation,
            share,
            zone_price[len(classes) :],
            price,
            airtime_price if len(airtime_price) else None,
            side_price[first_link:],
            flow,
            served,
        )
