"""How much the links can carry for routes that have a choice of paths.

This is the maximum concurrent flow: a linear programme with a variable for each path. Where any
path may be taken, each route's cheapest path at the programme's prices joins it, until none is
cheaper than those that it has.
"""

from typing import NamedTuple

import numpy as np

from zonealloc.model.arrays import Sparse, assemble, entry_rows, reduce_rows
from zonealloc.model.checks import Floats, Ints, Mask
from zonealloc.model.routes import Routes, cheapest_paths, takes_any_path
from zonealloc.solvers.linear import minimise

# A link's dual below this part of the largest is rounding, as is a saving on a path's price.
_NOISE = 1e-12
# A path that costs this part more than another is dearer beyond any doubt.
_DEARER = 1e-6


class Routing(NamedTuple):
    """Some paths, as a matrix of paths × links, with each one's route and flow."""

    paths: Sparse
    route: Ints
    flow: Floats

    @property
    def load(self) -> Floats:
        return np.asarray(self.flow @ self.paths)


class Carried(NamedTuple):
    """The most that can be carried, and the proof that no more can.

    Attributes:
        level: How far the growing amounts got.
        routing: Flows that carry them.
        link_price: Above 0 only for links that every such routing fills.
        route_price: That of each route's cheapest path. A route that pays anything cannot grow.
    """

    level: float
    routing: Routing
    link_price: Floats
    route_price: Floats


def has_choice(routes: Routes) -> bool:
    return takes_any_path(routes) or len(routes.route) > len(routes)


def avoiding(routes: Routes, barred: Mask) -> Mask:
    """The routes that have a path without any of these links."""
    if not barred.any():
        return np.ones(len(routes), bool)
    return np.asarray(cheapest_paths(routes, np.where(barred, np.inf, 0))[1] == 0)


def widest_paths(routes: Routes, room: Floats) -> Sparse:
    """For each route, the path on which a unit takes the least part of the links' room."""
    with np.errstate(divide="ignore", over="ignore"):
        return cheapest_paths(routes, 1 / room)[0]


class Carrier:
    """Some routes, over links that have so much `room`. It keeps the paths that it has found."""

    def __init__(self, routes: Routes, room: Floats, start: Routing | None = None) -> None:
        self._routes, self._room = routes, room
        self._paths: Sparse = routes.paths if start is None else start.paths
        self._route: Ints = routes.route if start is None else start.route
        if takes_any_path(routes):
            widest = widest_paths(routes, room)
            differs = np.diff((widest - routes.paths).indptr) > 0
            self._add(widest, differs & avoiding(routes, room == 0))

    def _add(self, paths: Sparse, routes: Mask) -> None:
        from scipy.sparse import vstack

        self._paths = vstack([self._paths, paths[np.flatnonzero(routes)]], format="csr")
        self._route = np.append(self._route, np.flatnonzero(routes))

    def most(self, fixed: Floats, growing: Floats, enough: float) -> Carried:
        """The highest level, up to `enough`, at which the routes carry fixed + level × growing.

        The `fixed` amounts must fit the paths found so far, and a route that grows must have a path
        with room.
        """
        while True:
            level, flow, link_price = self._solve(fixed, growing, enough)
            barring = np.where(self._room > 0, link_price, np.inf)
            known = np.full(len(fixed), np.inf)
            np.minimum.at(known, self._route, self._paths @ barring)
            carried = Carried(level, Routing(self._paths, self._route, flow), link_price, known)
            if level >= enough or not takes_any_path(self._routes):
                return carried
            # Among paths of one price, those that avoid the fuller links will be needed next.
            used = np.divide(
                carried.routing.load, self._room, out=0 * link_price, where=self._room > 0
            )
            cheapest, price = cheapest_paths(self._routes, barring, used**8 + 0.01)
            if not (better := (price < known * (1 - _NOISE)) & (fixed + growing > 0)).any():
                return carried
            self._add(cheapest, better)

    def settle(self, carried: Carried) -> None:
        """Forget the paths that no routing can use once this level is kept: the dearer ones."""
        price = np.asarray(self._paths @ carried.link_price)
        is_dearer = price > carried.route_price[self._route] * (1 + _DEARER)
        kept = np.flatnonzero(~is_dearer | (carried.routing.flow > 0))
        self._paths, self._route = self._paths[kept], self._route[kept]

    def _solve(self, fixed: Floats, growing: Floats, enough: float) -> tuple[float, Floats, Floats]:
        """Over the paths so far. Each variable and row is a part of the most that it can be."""
        from scipy.sparse import hstack, vstack

        paths, route, room = self._paths, self._route, self._room
        with np.errstate(divide="ignore", over="ignore"):
            width = 1 / reduce_rows(np.maximum, paths.data / room[paths.indices], paths.indptr)
            grows = growing > 0
            reach = np.bincount(route, width, len(fixed))[grows] / growing[grows]
        top = min(enough, float(reach.min(initial=np.inf)))
        amount = fixed + top * growing
        width = np.minimum(width, amount[route])
        used, asked = np.flatnonzero(width), np.flatnonzero(amount)
        limited = np.flatnonzero((room > 0) & (room < np.inf))

        own, number = paths[used][:, limited], np.arange(len(used))
        part = own.data * width[used][entry_rows(own)] / room[limited][own.indices]
        loads = assemble(own.indices, entry_rows(own), (len(limited), len(used) + 1), part)
        part = width[used] / amount[route[used]]
        served = assemble(route[used], number, (len(fixed), len(used)), part)[asked]
        rise = -top * growing[asked] / amount[asked]
        level = assemble(np.arange(len(asked)), 0 * asked, (len(asked), 1), rise)
        rows = vstack([loads, hstack([served, level], format="csr")], format="csr")
        held = fixed[asked] / amount[asked]
        low, high = (
            np.append(np.full(len(limited), -np.inf), held),
            np.append(np.ones(len(limited)), held),
        )
        cost, most = np.zeros(len(used) + 1), np.full(len(used) + 1, np.inf)
        cost[-1], most[-1] = -1, 1 if top == enough else np.inf
        x, dual = minimise(cost, rows, low, high, most)

        flow, price, worth = np.zeros(len(route)), np.zeros(len(room)), -dual[: len(limited)]
        flow[used] = x[:-1] * width[used]
        price[limited] = np.where(worth > _NOISE * worth.max(initial=0), worth, 0) / room[limited]
        return float(x[-1] * top), flow, price
