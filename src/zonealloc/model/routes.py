"""The ways over links that users' traffic may take."""

from collections.abc import Hashable, Iterable
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from zonealloc.model import checks
from zonealloc.model.arrays import Sparse, frozen_rows, rows_from, rows_stored, starts_of_runs
from zonealloc.model.bounded import sized
from zonealloc.model.checks import Floats, Ints, Rows
from zonealloc.model.immutable import Immutable
from zonealloc.model.labels import UNKNOWN, Labels, Order, in_one_order
from zonealloc.model.links import Links
from zonealloc.model.names import require_name
from zonealloc.model.paths import read_paths
from zonealloc.model.routing import find_paths, read_pairs


class Routes(Immutable):
    """The links that traffic crosses. Each user of a scenario is on one route.

    A route has one or more paths, among which its users split their amount freely.

    Args:
        links: The links.
        paths: A list of paths. A path is a list of links, by name or by position, and may be
            empty. It may also be a dict from each link to a factor, which is the load that one
            unit on the path puts on that link. In place of the list, a SciPy sparse matrix of
            paths × links may hold the factors.
        route: Each path's route, by name or by position. By default each path is a route. Named
            routes are in the order of their first paths, or in rising order if the names are
            whole numbers.

    Attributes:
        links: The links.
        names: The routes' names, or None.

    Raises:
        InputError: A link is unknown, a factor is negative, or lengths differ.

    Example:
        >>> import zonealloc as za
        >>> links = za.Links([10, 10, 6], names=["ab", "bc", "ca"])
        >>> za.Routes(links, [["ab", "bc"], ["ca"], ["bc"]], route=["a-c", "a-c", "b-c"])
        <2 Routes: 3 paths over 3 links>
    """

    links: Links
    names: tuple[Hashable, ...] | None = None
    _paths: Sparse
    _route: NDArray[np.int32]
    _size: int
    _order = UNKNOWN
    # Of routes between nodes: the positions of their sources and of their targets.
    _ends: tuple[Ints, Ints] | None = None
    # Whether users may take any path. `_paths` then holds one for each route, to start from.
    _is_any = False

    def __init__(
        self, links: Links, paths: Any, route: Iterable[Hashable] | ArrayLike | None = None
    ) -> None:
        checks.instance("links", links, Links, "a zonealloc.Links")
        matrix = read_paths(links, paths)
        order = in_one_order(paths=paths, route=route)
        if route is None:
            positions = np.arange(matrix.shape[0])
            self._set(_order=order)
        else:
            positions, names = _number_routes(route)
            checks.common_size({"paths": matrix.shape[0], "route": len(positions)})
            self._name(names)
        self._adopt(sized(links, matrix.shape[1]), matrix, positions)

    def _adopt(self, links: Links, paths: Sparse, route: Rows) -> Self:
        route, size = checks.frozen(route.astype(np.int32)), int(route.max(initial=-1)) + 1
        self._set(links=links, _paths=frozen_rows(paths), _route=route, _size=size)
        return self

    def _name(self, names: tuple[Hashable, ...] | None, seen: tuple[Labels, ...] = ()) -> None:
        self._set(
            names=names, _order=Order(None if names is None else Labels("route", names), seen)
        )

    @classmethod
    def between(
        cls,
        links: Links,
        source: Iterable[Hashable] | Hashable,
        target: Iterable[Hashable] | Hashable,
        paths: int | Literal["ecmp", "any"] = 1,
    ) -> Self:
        """A route for each pair of nodes, over the shortest paths by the links' `metric`.

        Paths avoid the links that are down. A pair that cannot avoid them keeps one path through
        them, and its users get nothing. From a node to itself the path is empty.

        Args:
            links: Links that have a `source` and a `target`.
            source, target: Each route's first and last node. A single node stands for the same one
                in every route.
            paths: 1 for the shortest path, or a larger number for up to so many of the shortest
                without loops. "ecmp" splits the traffic at each node equally among the links
                that lie on shortest paths, as routers do. "any" lets `solve` find the best
                routing there is.

        Returns:
            The routes, in the order of the pairs.

        Raises:
            InputError: A node is unknown, or no links lead from a source to its target.

        Example:
            >>> import zonealloc as za
            >>> ring = za.Links(10, source=["a", "b", "c"], target=["b", "c", "a"], two_way=True)
            >>> za.Routes.between(ring, ["a"], ["c"], paths=2).paths.toarray().tolist()
            [[0.0, 0.0, 1.0], [1.0, 1.0, 0.0]]
        """
        checks.instance("links", links, Links, "a zonealloc.Links")
        ends = read_pairs(links, source, target)
        routes = object.__new__(cls)._adopt(links, *find_paths(links, *ends, paths))
        order = in_one_order(source=source, target=target)
        routes._set(_ends=ends, _is_any=paths == "any", _order=order)
        return routes

    @property
    def paths(self) -> Sparse:
        """The factors, as a sparse matrix of paths × links. For "any", the shortest paths."""
        return rows_from(rows_stored(self._paths))  # a sparse matrix cannot refuse new entries

    @property
    def route(self) -> NDArray[np.int32]:
        """The position of each path's route."""
        return self._route.view()

    @property
    def source(self) -> tuple[Hashable, ...] | None:
        """Each route's first node, if the routes come from `between`."""
        return self._nodes(0)

    @property
    def target(self) -> tuple[Hashable, ...] | None:
        """Each route's last node, if the routes come from `between`."""
        return self._nodes(1)

    def _nodes(self, end: int) -> tuple[Hashable, ...] | None:
        if self._ends is None or self.links._graph is None:
            return None
        return tuple(map(self.links._graph.nodes.__getitem__, self._ends[end].tolist()))

    def __len__(self) -> int:
        return self._size

    def __reduce__(self) -> tuple[Any, ...]:
        paths = self.links, rows_stored(self._paths), self._route
        return _restore, (*paths, self.names, self._order.seen, self._ends, self._is_any)

    def __repr__(self) -> str:
        paths = "any paths" if self._is_any else f"{len(self._route)} paths"
        return f"<{self._size} Routes: {paths} over {len(self.links)} links>"


def _number_routes(route: object) -> tuple[Ints, tuple[Hashable, ...] | None]:
    """The position of each path's route, and the routes' names unless those are the positions."""
    entries = checks.labels("route", route)
    if set(map(type, entries)) <= {int}:
        numbers, positions = np.unique(np.array(entries), return_inverse=True)
        are_positions = np.array_equal(numbers, np.arange(len(numbers)))
        return positions, None if are_positions else tuple(numbers.tolist())
    for row, name in enumerate(entries):
        require_name("route", name, row, "route")
    position = {name: index for index, name in enumerate(dict.fromkeys(entries))}
    return np.array([position[name] for name in entries]), tuple(position)


def _restore(
    links: Links,
    paths: tuple[Any, ...],
    route: Rows,
    names: tuple[Hashable, ...] | None,
    seen: tuple[Labels, ...],
    ends: tuple[Ints, Ints] | None,
    is_any: bool,
) -> Routes:
    """Stored pickles call this by name."""
    routes = object.__new__(Routes)._adopt(links, rows_from(paths), route)
    routes._name(names, seen)
    routes._set(_ends=ends, _is_any=is_any)
    return routes


def takes_any_path(routes: Routes) -> bool:
    return routes._is_any


def with_links(routes: Routes, links: Links) -> Routes:
    """The same paths over the same links, which have other limits or costs."""
    return routes._with(links=links)


def with_paths(routes: Routes, paths: Sparse, route: Rows) -> Routes:
    """The same routes with just these paths, of which each route must have one at least."""
    return routes._with(_is_any=False)._adopt(routes.links, paths, route)


def cheapest_paths(
    routes: Routes, link_price: Floats, length: Floats | None = None
) -> tuple[Sparse, Floats]:
    """Each route's cheapest path at some prices, as a matrix of routes × links, and its price.

    A price of inf bars a link. A route that is left without a path has an empty row, at a price
    of inf. Where any path may be taken, ties go to the shortest by `length`, or by the metric.
    """
    graph = routes.links._graph
    if routes._is_any and graph is not None and routes._ends is not None:
        return graph.shortest(
            *routes._ends, link_price, routes.links.metric if length is None else length
        )
    price = np.asarray(routes._paths @ link_price)
    order = np.lexsort((price, routes._route))
    best = order[starts_of_runs(routes._route[order])]
    paths = routes._paths[best]
    paths.data[np.repeat(price[best] == np.inf, np.diff(paths.indptr))] = 0
    paths.eliminate_zeros()
    return paths, price[best]


def route_label(routes: Routes, position: int) -> str:
    """What messages call a route."""
    if routes._ends is not None and (graph := routes.links._graph) is not None:
        source, target = (graph.nodes[end[position]] for end in routes._ends)
        return f"the route from {source!r} to {target!r}"
    return f"route {position if routes.names is None else routes.names[position]!r}"


def links_along(routes: Routes, route: int, links: Iterable[int]) -> list[int]:
    """The links of one of a route's paths, in the order of travel where the nodes tell it."""
    listed = [int(link) for link in links]
    if routes._ends is None or routes.links._graph is None:
        return listed
    return routes.links._graph.walk(int(routes._ends[0][route]), listed)
