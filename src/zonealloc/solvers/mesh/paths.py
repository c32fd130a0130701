"""Some paths for each route, and the room that the minimums leave on them."""

import math
from functools import cached_property

import numpy as np

from zonealloc.model.arrays import Sparse, entry_rows
from zonealloc.model.checks import Floats, Ints
from zonealloc.solvers.mesh.network import Network, largest, least, room_above, sums


def fingerprints(matrix: Sparse) -> Floats:
    """Equal for equal paths only: their lengths by numbers that are as good as random."""
    return np.asarray(matrix @ np.sin(np.arange(1, matrix.shape[1] + 1) ** 2.0))


class Paths:
    """A matrix of paths × links, with each path's route.

    A link is full if its limit is 0, or is taken up by minimums that have no other path. A path
    over a full link is closed. That may leave another route with one path, whose minimums fill
    further links, and so links fill in rounds.

    Attributes:
        path, link, factor: The entries of the matrix.
        fixed: Per path, the minimums that have no other.
        base: Per link, the load of those.
        filled: Per link, the round in which it fills, or inf.
        closed: Per path, the round in which it closes, or inf.
        ways: Per route, the number of open paths.
    """

    def __init__(self, network: Network, matrix: Sparse, route: Ints) -> None:
        self.matrix, self.route, self._routes = matrix, route, len(network.routes)
        self.path, self.link, self.factor = entry_rows(matrix), matrix.indices, matrix.data
        self.fixed = np.zeros(len(route))
        self.filled = np.where(network.top == 0, 0, math.inf)
        for turn in range(1, len(network.top) + 2):
            self.closed = least(self.path, self.filled[self.link], len(route))
            is_open = self.closed == math.inf
            self.ways = np.bincount(route[is_open], minlength=self._routes)
            self.fixed = np.where(
                is_open & (self.ways[route] == 1), network.need[route], self.fixed
            )
            self.base = self.loads(self.fixed)
            fills = (room_above(network.top, self.base) == 0) & (self.filled == math.inf)
            if not fills.any():
                break
            self.filled[fills] = turn

    def __len__(self) -> int:
        return len(self.route)

    @cached_property
    def fingerprints(self) -> Floats:
        return fingerprints(self.matrix)

    def loads(self, flow: Floats) -> Floats:
        return sums(self.link, self.factor * flow[self.path], len(self.filled))

    def prices(self, link_price: Floats) -> Floats:
        return np.asarray(self.matrix @ link_price)

    def route_prices(self, link_price: Floats) -> Floats:
        return least(self.route, self.prices(link_price), self._routes)

    def room(self, link_room: Floats) -> Floats:
        """What each path could carry on its own."""
        return 1 / largest(self.path, self.factor / link_room[self.link], len(self))

    def by_route(self, values: Floats) -> Floats:
        return sums(self.route, values, self._routes)
