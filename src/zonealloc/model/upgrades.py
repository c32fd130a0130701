"""What can be bought to raise a network's limits."""

import math
import reprlib
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from zonealloc.model import checks
from zonealloc.model.checks import Floats, Mask
from zonealloc.model.errors import InputError
from zonealloc.model.immutable import Immutable
from zonealloc.model.labels import UNKNOWN, in_one_order, labels_of
from zonealloc.model.names import require_name
from zonealloc.model.raising import KINDS, Limits, read_scenarios
from zonealloc.model.scenario import Scenario


class Upgrades(Immutable):
    """Offers, of which each raises one limit in every scenario. `dimension` chooses among them.

    Each argument is one value for all offers, or has one per offer. Several offers may be for one
    limit. A limit that is 0 in some scenarios but not in all is down there, and stays 0.

    Args:
        kind: "zone" for a zone's `upper`, "airtime" for its airtime, "link" for a link's `upper`,
            or "capacity".
        at: The zone or the link: its name, or its position if it has none. It is not read for the
            capacity.
        cost: What a unit costs, once.
        adds: By how much a unit raises the limit.
        most: The most units that can be bought.
        whole: Whether only whole units can be bought.

    Raises:
        InputError: A kind is unknown, a number is negative or missing, lengths differ, or labels
            contradict each other.

    Example:
        >>> import zonealloc as za
        >>> za.Upgrades("zone", ["north", "south"], cost=[4000, 2500], adds=600, whole=True)
        <2 Upgrades at ('north', 'south'): cost=[4000, 2500], adds=600, most=inf, 2 whole>
    """

    kind: tuple[str, ...]
    at: tuple[Hashable, ...]
    cost: Floats
    adds: Floats
    most: Floats
    whole: Mask
    _order = UNKNOWN

    def __init__(
        self,
        kind: str | Iterable[str],
        at: Hashable | Iterable[Hashable],
        cost: ArrayLike,
        adds: ArrayLike = 1,
        *,
        most: ArrayLike = math.inf,
        whole: ArrayLike = False,
    ) -> None:
        numbers = {
            "cost": checks.column("cost", cost, 0),
            "adds": checks.column("adds", adds, 0),
            "most": checks.column("most", most, 0, infinite=True),
            "whole": checks.column("whole", whole),
        }
        flag = numbers["whole"]
        checks.refuse_first("whole", flag, (flag != 0) & (flag != 1), "must be true or false")
        words = {"kind": kind, "at": at}
        listed = {name: checks.labels(name, v) for name, v in words.items() if _is_listed(v)}
        sizes = {name: checks.length(values) for name, values in numbers.items()}
        size = checks.common_size({**{name: len(v) for name, v in listed.items()}, **sizes})
        size = 1 if size is None else size
        kinds, places = (listed.get(name, [_plain(v)] * size) for name, v in words.items())
        for row, (what, place) in enumerate(zip(kinds, places, strict=True)):
            if not isinstance(what, str) or what not in KINDS:
                message = f"kind must be one of {', '.join(KINDS)}, but is {what!r:.60}"
                raise InputError(message, "kind", row, what)
            if what == "capacity":
                places[row] = None
            else:
                require_name("at", place, row, "link" if what == "link" else "zone")
        columns = {name: np.array(np.broadcast_to(v, size)) for name, v in numbers.items()}
        columns["whole"] = columns["whole"] != 0
        self._set(
            **{name: checks.frozen(values) for name, values in columns.items()},
            kind=tuple(kinds),
            at=tuple(places),
            _order=in_one_order(kind=kind, at=at, cost=cost, adds=adds, most=most, whole=whole),
        )

    def apply(
        self, scenarios: Scenario | Iterable[Scenario], bought: ArrayLike
    ) -> tuple[Scenario, ...]:
        """The scenarios after a purchase.

        Args:
            scenarios: All of them, as only that tells which limits are down.
            bought: The units of each offer. They need not be whole, or within `most`.

        Returns:
            The scenarios with their limits raised, in their order.

        Raises:
            InputError: The scenarios' zones or links differ, an offer is for one that they lack,
                or `bought` is not one amount per offer.
        """
        units = checks.column("bought", bought, 0)
        checks.common_size({"the offers": len(self), "bought": checks.length(units)})
        self._order.require(labels_of("bought", bought))
        limits = Limits(read_scenarios(scenarios), self.kind, self.at)
        return limits.raised(limits.total(self.adds * units))

    def __len__(self) -> int:
        return len(self.kind)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"_order": self._order} if self._order.seen else None
        return _restore, (self.kind, self.at, self.cost, self.adds, self.most, self.whole), state

    def __repr__(self) -> str:
        shown = [
            f"{name}={checks.describe(values[0, ...] if len(set(values)) == 1 else values)}"
            for name, values in (("cost", self.cost), ("adds", self.adds), ("most", self.most))
        ]
        places = reprlib.repr(self.at)
        return f"<{len(self)} Upgrades at {places}: {', '.join(shown)}, {self.whole.sum()} whole>"


def _is_listed(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes)


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def _restore(kind: Any, at: Any, cost: Floats, adds: Floats, most: Floats, whole: Mask) -> Upgrades:
    """Stored pickles call this by name."""
    return Upgrades(kind, at, cost, adds, most=most, whole=whole)
