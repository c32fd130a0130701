"""The limits of a network, and what raising them earns."""

from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from zonealloc.model.checks import Floats

Kind: TypeAlias = Literal["zone", "airtime", "link", "capacity"]
# A kind, and a position among the limits of that kind. The capacity is at 0.
Limit: TypeAlias = tuple[Kind, int]


class Joint(NamedTuple):
    """The other limits to raise with one, the nearest first, and what all of them then earn."""

    others: tuple[Limit, ...]
    gain: float


class Gains(NamedTuple):
    """Each gain is per unit that the raised limit lets through: of the resource, or of load.

    The kind "link" is there only with routes.

    Attributes:
        alone: By kind, what raising each limit alone earns.
        step: By kind, how far each limit must rise to let one more unit through.
        joint: For each limit that earns more with others than they do one by one.
        capacity: What more capacity earns, where that may be less than the result's price.
    """

    alone: dict[Kind, Floats]
    step: dict[Kind, Floats]
    joint: dict[Limit, Joint]
    capacity: float | None = None


def no_gains(zones: int) -> Gains:
    nothing, one = np.broadcast_to(0.0, zones), np.broadcast_to(1.0, zones)
    return Gains({"zone": nothing, "airtime": nothing}, {"zone": one, "airtime": one}, {})
