"""Nodes joined by links, and the shortest ways between them.

A search gives each link one or more lengths. The first decides, the next breaks its ties, and so
on. Ties are the rule here: metrics are round numbers, and most links have a price of 0. A link of
infinite length cannot be used. Paths come back as the rows of a matrix, paths × links.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from zonealloc.model.arrays import Sparse, assemble, running_sum, starts_of_runs
from zonealloc.model.checks import Floats, Ints, Mask

# Lengths this close are equal: 0.1 + 0.2 is as long as 0.3. It covers a sum of 500 roundings.
_TIE = 1e-13
# The searches from several nodes run as one, on copies of the graph with so many arcs in all.
_ARCS_AT_ONCE = 1_000_000
_PATHS_AT_FIRST = 64


class _Arcs(NamedTuple):
    """Steps from a node to a node over a link, sorted by tail, then by head, then by link."""

    tail: Ints
    head: Ints
    link: Ints

    def where(self, kept: Mask | Ints) -> "_Arcs":
        return _Arcs(self.tail[kept], self.head[kept], self.link[kept])

    def in_order(self) -> "_Arcs":
        return self.where(np.lexsort((self.link, self.head, self.tail)))

    def copies(self, count: int, nodes: int) -> "_Arcs":
        offset = nodes * np.arange(count)[:, None]
        tail, head = (offset + self.tail).ravel(), (offset + self.head).ravel()
        return _Arcs(tail, head, np.tile(self.link, count))

    def matrix(self, length: Floats, nodes: int) -> Sparse:
        """For csgraph, which takes one arc from node to node, and reads a stored 0 as an arc."""
        from scipy.sparse import csr_array

        first = np.flatnonzero(starts_of_runs(self.tail, self.head))
        least = np.minimum.reduceat(length, first) if len(first) else length
        start = running_sum(np.bincount(self.tail[first], minlength=nodes)).astype(np.int32)
        return csr_array((least, self.head[first].astype(np.int32), start), shape=(nodes, nodes))

    def shortest(self, length: Floats, roots: Ints, nodes: int) -> tuple["_Arcs", Floats]:
        """The arcs that lie on shortest ways from the roots, and each node's distance."""
        from scipy.sparse.csgraph import dijkstra

        distance = dijkstra(self.matrix(length, nodes), indices=roots, min_only=True)
        before, after = distance[self.tail], distance[self.head]
        reached = before + length
        tight = (reached <= after * (1 + _TIE)) & (before <= after) & (reached < np.inf)
        return self.where(tight), distance

    def onward(self, roots: Ints, nodes: int) -> tuple["_Arcs", Floats]:
        """The same, where the length of a way is its number of arcs."""
        return self.shortest(np.ones(len(self.link)), roots, nodes)


class _Search(NamedTuple):
    """Some pairs, and a copy of the graph for each node that they are searched from."""

    pairs: Ints
    arcs: _Arcs
    nodes: int
    roots: Ints
    ends: Ints  # per pair: its other node, in the copy of its root


def _yen(matrix: Sparse, start: int, end: int, most: int) -> Ints:
    """Each path as the node before each node. SciPy takes memory for all paths that it is asked
    for, so a large number is only asked for while there are that many."""
    from scipy.sparse.csgraph import yen

    asked = min(most, _PATHS_AT_FIRST)
    while True:
        before: Ints = yen(matrix, start, end, asked, return_predecessors=True)[1]
        if len(before) < asked or asked == most:
            return before
        asked = min(most, 8 * asked)


class Graph:
    """`position` numbers the nodes. `tail` and `head` are each link's source and target."""

    def __init__(
        self, source: Sequence[Hashable], target: Sequence[Hashable], two_way: Mask
    ) -> None:
        self.nodes = tuple(dict.fromkeys([*source, *target]))
        self.position = {node: index for index, node in enumerate(self.nodes)}
        self.tail = np.array([self.position[node] for node in source], np.intp)
        self.head = np.array([self.position[node] for node in target], np.intp)
        link = np.arange(len(source))
        arcs = _Arcs(
            np.concatenate([self.tail, self.head[two_way]]),
            np.concatenate([self.head, self.tail[two_way]]),
            np.concatenate([link, link[two_way]]),
        )
        self._arcs = arcs.where(arcs.tail != arcs.head).in_order()

    def _searches(self, arcs: _Arcs, start: Ints, end: Ints) -> Iterator[_Search]:
        nodes = len(self.nodes)
        roots, copy = np.unique(start, return_inverse=True)
        at_once = max(1, _ARCS_AT_ONCE // max(len(arcs.link), nodes, 1))
        for first in range(0, len(roots), at_once):
            some = roots[first : first + at_once]
            pairs = np.flatnonzero((copy >= first) & (copy < first + len(some)))
            yield _Search(
                pairs,
                arcs.copies(len(some), nodes),
                nodes * len(some),
                some + nodes * np.arange(len(some)),
                end[pairs] + nodes * (copy[pairs] - first),
            )

    def _as_paths(self, count: int, entries: list[tuple[Ints, Ints]]) -> Sparse:
        none = np.arange(0)
        rows, links = map(np.concatenate, zip((none, none), *entries, strict=True))
        return assemble(rows, links, (count, len(self.tail)))

    def shortest(self, source: Ints, target: Ints, *lengths: Floats) -> tuple[Sparse, Floats]:
        """One shortest path for each pair, and its first length, which is inf where there is none.

        Among paths that tie in every length it has the fewest links, and its last link is the one
        from the earliest node.
        """
        entries, total = list[tuple[Ints, Ints]](), np.empty(len(source))
        for pairs, arcs, nodes, roots, at in self._searches(self._arcs, source, target):
            arcs, distance = arcs.shortest(lengths[0][arcs.link], roots, nodes)
            total[pairs] = distance[at]
            for length in lengths[1:]:
                arcs, _ = arcs.shortest(length[arcs.link], roots, nodes)
            arcs, _ = arcs.onward(roots, nodes)
            heads, first = np.unique(arcs.head, return_index=True)
            arrival = np.full(nodes, -1)
            arrival[heads] = first
            while (going := arrival[at] >= 0).any():
                pairs, arc = pairs[going], arrival[at[going]]
                entries.append((pairs, arcs.link[arc]))
                at = arcs.tail[arc]
        return self._as_paths(len(source), entries), total

    def equal_splits(self, source: Ints, target: Ints, length: Floats) -> Sparse:
        """The part of each pair's traffic on each link, if every node splits what it gets equally
        among its links on shortest paths to the target. A pair without a path has an empty row.

        Links of length 0 could send traffic in circles, so one is used only if fewer links remain
        after it than before.
        """
        backward = _Arcs(self._arcs.head, self._arcs.tail, self._arcs.link).in_order()
        splits = self._as_paths(len(source), [])
        for pairs, arcs, nodes, roots, at in self._searches(backward, target, source):
            arcs, distance = arcs.shortest(length[arcs.link], roots, nodes)
            _, hops = arcs.onward(roots, nodes)
            nearer = distance[arcs.tail] < distance[arcs.head] * (1 - _TIE)
            next_node, node, link = arcs.where(nearer | (hops[arcs.tail] < hops[arcs.head]))
            part = 1 / np.bincount(node)[node]
            passed_on = assemble(node, next_node, (nodes, nodes), part)
            carried = assemble(node, link, (nodes, len(self.tail)), part)
            traffic = assemble(pairs, at, (len(source), nodes))
            while traffic.nnz:
                splits, traffic = splits + traffic @ carried, traffic @ passed_on
        return splits

    def several_shortest(
        self, source: Ints, target: Ints, length: Floats, most: int
    ) -> tuple[Sparse, Ints]:
        """Up to so many paths without loops for each pair, the shortest first, and their pairs.

        The two nodes of a pair must differ.
        """
        arcs, nodes = self._without_parallels(np.isfinite(length))
        matrix = arcs.matrix(np.append(length, 0)[arcs.link], nodes)
        link_of = {(a, b): link for a, b, link in zip(*(v.tolist() for v in arcs), strict=True)}
        rows, links, pair_of = list[int](), list[int](), list[int]()
        for pair, (start, end) in enumerate(zip(source.tolist(), target.tolist(), strict=True)):
            for before in _yen(matrix, start, end, most):
                at = end
                while at != start:
                    rows.append(len(pair_of))
                    links.append(link_of[before[at], at])
                    at = before[at]
                pair_of.append(pair)
        row, link = np.array(rows, np.intp), np.array(links, np.intp)
        paths = self._as_paths(len(pair_of), [(row[link >= 0], link[link >= 0])])
        return paths, np.array(pair_of, np.intp)

    def _without_parallels(self, usable: Mask) -> tuple[_Arcs, int]:
        """Each further arc between two nodes ends at a node of its own, and goes on as link -1."""
        arcs, nodes = self._arcs.where(usable[self._arcs.link]), len(self.nodes)
        further = ~starts_of_runs(arcs.tail, arcs.head)
        own = nodes + np.arange(further.sum())
        head = arcs.head.copy()
        head[further] = own
        split = _Arcs(
            np.concatenate([arcs.tail, own]),
            np.concatenate([head, arcs.head[further]]),
            np.concatenate([arcs.link, np.full(len(own), -1)]),
        )
        return split.in_order(), nodes + len(own)

    def walk(self, start: int, links: list[int]) -> list[int]:
        """The links of a path in the order in which it crosses them; as given if it branches."""
        left, order, at = list(links), list[int](), start
        while left:
            onward = [link for link in left if at in (self.tail[link], self.head[link])]
            if len(onward) != 1:
                return links
            order.append(link := onward[0])
            left.remove(link)
            at = int(self.tail[link] + self.head[link]) - at
        return order
