"""Several ways to share a tie in one round, as probing.py has several prices.

They cost a region almost nothing: it has the two prices to answer in any case.
"""

from collections.abc import Sequence
from typing import NamedTuple

from zonealloc._core.engine import Clearing
from zonealloc.regions.protocol import Offer


class Trial(NamedTuple):
    """The total share under an offer, and its slope."""

    part: float
    spill: float
    amount: float
    slope: float


class Sharing:
    """The search for the part of its room that every tied user gets.

    Invariant: `_short` is the largest part known to leave capacity over, and `_full` the least
    known not to.
    """

    def __init__(self, clearing: Clearing, limit: float, width: int) -> None:
        self._clearing, self._limit, self._width = clearing, limit, width
        self._short: Trial | None = None
        self._full: Trial | None = None

    @property
    def offer(self) -> Offer:
        """The offer that the search proposes, or has settled on."""
        return Offer(self._clearing.price, self._clearing.cheaper, *self._clearing.split)

    def offers(self) -> list[Offer]:
        proposed = self.offer
        if proposed.spill:
            return [proposed]
        low = 0.0 if self._short is None else self._short.part
        high = 1.0 if self._full is None else self._full.part
        parts = [proposed.part] if self._full is not None else [proposed.part, 1.0]
        count = self._width - len(parts)
        # The room of a user without an upper bound is vast, so a tiny part may fill the capacity.
        tiny = count // 2 if low == 0 else 0
        even = count - tiny
        parts += [low + (high - low) * k / (even + 1) for k in range(1, even + 1)]
        parts += [high / (even + 1) * 8.0**-k for k in range(1, tiny + 1)]
        return [proposed._replace(part=part) for part in dict.fromkeys(parts)][: self._width]

    def hear(self, trials: Sequence[Trial]) -> None:
        news = list(trials)
        if len(trials) > 1:
            for trial in sorted(trials):
                if self._full is not None and trial.part >= self._full.part:
                    break
                if trial.amount >= self._limit:
                    self._full = trial
                else:
                    self._short = trial
            ends = [end for end in (self._short, self._full) if end is not None]
            news = sorted(ends, key=lambda end: abs(end.amount - self._limit), reverse=True)
        for trial in news:
            self._clearing.tell_split(*trial)
