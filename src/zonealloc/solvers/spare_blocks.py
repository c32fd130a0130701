"""Hands out the whole blocks that the minimums leave, along the zones' tree."""

import math

import numpy as np

from zonealloc.model.checks import Floats
from zonealloc.model.scenario import Scenario
from zonealloc.model.tree import gathered, of_tops


class SpareBlocks:
    """What each limit has left, in a scenario whose amounts are numbers of blocks.

    The lists have an entry for each zone, and a last one for the capacity, which is therefore the
    parent −1 of the top zones.
    """

    def __init__(self, whole: Scenario, taken: Floats) -> None:
        """`taken` is what each single user has so far."""
        zones = whole.zones
        own = np.bincount(whole.zone_of, whole.users.count * taken, len(zones)).astype(float)
        need = gathered(zones, own, zones.lower)
        total = of_tops(zones, np.maximum(need, zones.lower))
        self._parent: list[int] = zones.parent.tolist()
        # The blocks that a zone holds anyway, for its own lower bound, cost its parent nothing.
        self._held: list[float] = [*np.maximum(zones.lower - need, 0).tolist(), 0]
        self._left: list[float] = [*(zones.upper - need).tolist(), whole.capacity - total]

    @property
    def is_overdrawn(self) -> bool:
        return min(self._left) < 0

    def take(self, zone: int, count: float, most: float) -> float:
        """Give as many blocks as fit, up to `most`, to each of `count` users. Returns how many."""
        if self._left[zone] < count:  # the usual refusal, which needs no walk up the tree
            return 0
        path = [zone]
        while path[-1] >= 0:
            path.append(self._parent[path[-1]])
        room = math.inf
        for k in reversed(path):
            room = min(self._left[k], self._held[k] + room)
        each = most if room >= most * count else room // count
        blocks = each * count
        for k in path if each else ():
            held = min(self._held[k], blocks)
            self._left[k] -= blocks
            self._held[k] -= held
            blocks -= held
        return each


def topped_up(whole: Scenario, kept: Floats, asked: Floats) -> Floats:
    """`kept` raised towards `asked`, until no row can have one more block for each of its users.

    Those who keep the smallest fraction come first. The rounds offer 1, 2, 4 and so on blocks, as
    a row of many users that cannot be served may leave a great many to the others.
    """
    spare, short = SpareBlocks(whole, kept), np.flatnonzero(kept < asked)
    kept, offer = kept.copy(), 1
    while len(short):
        short = short[np.argsort(kept[short] / asked[short], kind="stable")]
        wanted = np.minimum(asked[short] - kept[short], offer)
        rows = whole.zone_of[short].tolist(), whole.users.count[short].tolist(), wanted.tolist()
        given = np.array(list(map(spare.take, *rows)))
        kept[short] += given
        short, offer = short[(given == wanted) & (kept[short] < asked[short])], 2 * offer
    return kept
