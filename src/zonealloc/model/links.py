"""Limits that need not nest."""

import math
from collections.abc import Hashable, Iterable
from typing import Any, ClassVar, cast

import numpy as np
from numpy.typing import ArrayLike

from zonealloc.model import checks
from zonealloc.model.bounded import Columns, amount, limit, sized
from zonealloc.model.checks import Floats, Ints, Mask
from zonealloc.model.costs import Cost, Linear
from zonealloc.model.errors import InputError
from zonealloc.model.graph import Graph
from zonealloc.model.labels import labels_of, require_positions
from zonealloc.model.names import index_names, require_name
from zonealloc.model.zones import Zones


class Links(Columns):
    """Limits that need not lie inside each other: fibres, slices, uplinks or quotas.

    A link's load is in the users' own unit, whatever their efficiency. `Routes` says who loads it.

    Args:
        upper: The largest load. A link with a limit of 0 is down.
        cost: What the load costs: a family from `zonealloc.costs`. By default it is free.
        names: A different name for each link, by which paths may refer to it. Labelled data, such
            as a Series, is aligned to them.
        source, target: The nodes at which each link starts and ends, for `Routes.between`.
            Anything hashable names a node.
        metric: Each link's length, by which `Routes.between` finds the shortest paths.
        two_way: Whether a link may also be crossed from its target to its source. Both directions
            then share its limit.

    Raises:
        InputError: A limit or a metric is negative or missing, lengths differ, a name is used
            twice, a node is missing, or labels contradict each other.

    Example:
        >>> import zonealloc as za
        >>> len(za.Links([10, 10, 6], source=["a", "b", "c"], target=["b", "c", "a"]))
        3
    """

    _columns: ClassVar = {"upper": limit, "metric": amount}
    _usual: ClassVar = {"upper": math.inf, "metric": 1.0}
    _optional = ("metric",)
    metric: Floats
    _two_way: Mask
    source: tuple[Hashable, ...] | None = None
    target: tuple[Hashable, ...] | None = None
    _graph: Graph | None = None
    _position: dict[Hashable, int]

    def __init__(
        self,
        upper: ArrayLike = math.inf,
        cost: Cost | None = None,
        names: Iterable[Hashable] | None = None,
        *,
        source: Iterable[Hashable] | None = None,
        target: Iterable[Hashable] | None = None,
        metric: ArrayLike = 1,
        two_way: ArrayLike = False,
    ) -> None:
        cost = Linear(0) if cost is None else cost
        checks.instance("cost", cost, Cost, "a family from zonealloc.costs")
        self._define(cost, names, upper=upper, metric=metric)
        self._set(_position=index_names(self.names or (), "link"))
        self._set_directions(two_way)
        if (source is None) != (target is None):
            lacking = "source" if source is None else "target"
            raise InputError(f"a link has two ends, but {lacking} is not given", lacking)
        if source is not None:
            self._set_ends("source", source)
            self._set_ends("target", target)
        if self.source is not None and self.target is not None:
            self._set(_graph=Graph(self.source, self.target, self.two_way))
        for labels in self._order.seen if self.names is None else ():
            require_positions(labels, "link")

    def _rows_of(self, argument: str, given: object, size: int) -> Ints | None:
        """The entries to take from a further argument with one per link; None if in place."""
        checks.common_size({"the other columns": self._size, argument: size})
        vars(self).update(vars(sized(self, size)))
        rows, order = self._order.place(labels_of(argument, given))
        self._set(_order=order)
        return rows

    def _set_directions(self, given: object) -> None:
        values = checks.column("two_way", given)
        odd = (values != 0) & (values != 1)
        checks.refuse_first("two_way", values, odd, "must be true or false")
        rows = self._rows_of("two_way", given, len(values)) if values.ndim else None
        self._set(_two_way=np.asarray((values if rows is None else values[rows]) != 0))

    def _set_ends(self, argument: str, given: object) -> None:
        nodes = checks.labels(argument, given)
        for row, node in enumerate(nodes):
            require_name(argument, node, row, "node")
        rows = self._rows_of(argument, given, len(nodes))
        self._set(**{argument: tuple(nodes if rows is None else [nodes[row] for row in rows])})

    def _more(self) -> dict[str, Any]:
        ends = {} if self.source is None else {"source": self.source, "target": self.target}
        return {**ends, "two_way": self._two_way.tolist()} if self._two_way.any() else ends

    @property
    def two_way(self) -> Mask:
        return np.broadcast_to(self._two_way, () if self._size is None else self._size)

    @property
    def cost(self) -> Cost:
        return cast(Cost, self._function)


def link_label(links: Links, position: int) -> Hashable:
    """What results call a link: its name, or else its position."""
    return position if links.names is None else links.names[position]


def link_in_words(links: Links, position: int) -> str:
    """For a message. A link without a name is easier to find by its ends."""
    words = f"link {link_label(links, position)!r}"
    if links.names is None and links.source is not None and links.target is not None:
        return f"{words} (from {links.source[position]!r} to {links.target[position]!r})"
    return words


def as_zones(links: Links) -> Zones:
    """The links' costs and limits as zones without parents, for what works on either."""
    zones = sized(Zones(Linear(0)), len(links))
    return zones._with(_function=links.cost, upper=links.upper)
