"""The paths of routes between pairs of nodes."""

from collections.abc import Hashable, Iterable

import numpy as np

from zonealloc.model import checks
from zonealloc.model.arrays import Sparse
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError
from zonealloc.model.graph import Graph
from zonealloc.model.links import Links
from zonealloc.model.names import look_up


def _graph_of(links: Links) -> Graph:
    if links._graph is None:
        message = "routes between nodes need links that have a source and a target"
        raise InputError(message, "links")
    return links._graph


def read_pairs(links: Links, source: object, target: object) -> tuple[Ints, Ints]:
    """The positions of each pair's two nodes."""
    position, ends, sizes = _graph_of(links).position, [], {}
    for argument, given in ("source", source), ("target", target):
        is_single = isinstance(given, str) or not isinstance(given, Iterable)
        if isinstance(given, tuple) and all(isinstance(part, Hashable) for part in given):
            is_single = given in position and not all(part in position for part in given)
        nodes = checks.labels(argument, [given] if is_single else given)
        ends.append(look_up(position, argument, nodes, "node"))
        sizes[argument] = None if is_single else len(nodes)
    checks.common_size(sizes)
    first, last = np.broadcast_arrays(*ends)
    return first.astype(np.intp), last.astype(np.intp)


def find_paths(links: Links, source: Ints, target: Ints, paths: object) -> tuple[Sparse, Ints]:
    """The paths that `Routes.between` describes, and the pair of each."""
    from scipy.sparse import vstack

    most = _read_choice(paths)
    graph, is_down = _graph_of(links), links.upper == 0
    shortest, links_down = graph.shortest(source, target, is_down.astype(float), links.metric)
    if (links_down == np.inf).any():
        raise _unconnected(graph, source, target, np.flatnonzero(links_down == np.inf))
    if most == 1 and paths != "ecmp":
        return shortest, np.arange(len(source))

    has_choice = (links_down == 0) & (source != target)
    ends, kind = np.unique(np.stack([source, target])[:, has_choice], axis=1, return_inverse=True)
    length = np.where(is_down, np.inf, links.metric)
    if paths == "ecmp":
        found, kind_of = graph.equal_splits(ends[0], ends[1], length), np.arange(ends.shape[1])
    else:
        found, kind_of = graph.several_shortest(ends[0], ends[1], length, most)
    # Each pair takes a run of rows: those found for its two nodes, or else its shortest path.
    first, count = len(kind_of) + np.arange(len(source)), np.ones(len(source), np.intp)
    first[has_choice] = np.searchsorted(kind_of, kind.ravel())
    count[has_choice] = np.bincount(kind_of)[kind.ravel()]
    pair = np.repeat(np.arange(len(source)), count)
    rows = first[pair] + np.arange(len(pair)) - np.searchsorted(pair, pair)
    return vstack([found, shortest], format="csr")[rows], pair


def _read_choice(paths: object) -> int:
    """The most paths that a route holds."""
    if isinstance(paths, str) and paths in ("ecmp", "any"):
        return 1
    if isinstance(paths, int | np.integer) and not isinstance(paths, bool) and paths >= 1:
        return int(paths)
    message = f'paths must be a whole number of at least 1, "ecmp" or "any", but is {paths!r:.60}'
    raise InputError(message, "paths", value=paths)


def _unconnected(graph: Graph, source: Ints, target: Ints, pairs: Ints) -> InputError:
    row = int(pairs[0])
    ends = graph.nodes[source[row]], graph.nodes[target[row]]
    others = f" (the first of {len(pairs):,} such pairs)" if len(pairs) > 1 else ""
    links = len(graph.tail)
    both_ways = Graph(graph.tail.tolist(), graph.head.tolist(), np.ones(links, bool))
    _, hops = both_ways.shortest(source[[row]], target[[row]], np.ones(links))
    hint = "; some would if they were two_way" if hops[0] < np.inf else ""
    message = f"no links lead from {ends[0]!r} to {ends[1]!r}{others}{hint}"
    return InputError(message, "target", row, ends)
