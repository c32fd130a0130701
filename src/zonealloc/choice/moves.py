"""Improve a choice by letting users move, a few at a time."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from zonealloc.choice.problem import NOISE, Candidate, ChoiceProblem, finite_prices, size_of_terms
from zonealloc.model.checks import Floats, Ints
from zonealloc.model.users import paid_by, take_users


def improve(problem: ChoiceProblem, last_round: int) -> None:
    """Try moves from the best choice until none is left that could gain, or the rounds end.

    By duality a move gains at most the mover's gain in surplus at the present prices, so only
    those who want to move need be tried. Moves between different zones meet only through the price
    of capacity, so one round tests many, each by the earnings of its own two zones.
    """
    refused = np.zeros(len(problem.user), dtype=bool)
    stale = False
    while problem.best is not None and problem.rounds < last_round:
        current = problem.best
        price, zone_price = finite_prices(current.result)
        surplus = problem.dual(price, zone_price).surplus
        scale = size_of_terms(current.result)
        if problem.is_closed(current.result):
            return
        gain = surplus - surplus[current.chosen][problem.user]
        wanted = (gain > NOISE * scale) & _has_room(problem, current.chosen)
        batch = _disjoint(problem, current.chosen, np.flatnonzero(wanted & ~refused), gain)
        if not len(batch):
            if not stale:
                return
            # Prices have changed since some moves were refused.
            refused[:], stale = False, False
            continue
        refused[batch] = True
        _try_batch(problem, current, batch, price, last_round)
        stale |= problem.best is not current


def _try_batch(
    problem: ChoiceProblem, current: Candidate, batch: Ints, price: float, last_round: int
) -> None:
    candidate = problem.attempt(_moved(problem, current.chosen, batch))
    if len(batch) == 1:
        return
    if candidate is None:
        parts = np.array_split(batch, 2)
    else:
        change = _earnings(problem, candidate, price) - _earnings(problem, current, price)
        source = problem.zone[current.chosen[problem.user[batch]]]
        good = batch[change[source] + change[problem.zone[batch]] > 0]
        if len(good) < len(batch):
            parts = [good]
        else:
            parts = np.array_split(batch, 2) if problem.best is current else []
    for part in parts:
        if len(part) and problem.rounds < last_round:
            _try_batch(problem, current, part, price, last_round)


def _moved(problem: ChoiceProblem, chosen: Ints, batch: Ints) -> Ints:
    moved = chosen.copy()
    moved[problem.user[batch]] = batch
    return moved


def _has_room(problem: ChoiceProblem, chosen: Ints) -> NDArray[np.bool_]:
    load = np.bincount(problem.zone[chosen], problem.need[chosen], len(problem.room))
    return load[problem.zone] + problem.need <= problem.room[problem.zone] * (1 + 1e-12)


def _disjoint(problem: ChoiceProblem, chosen: Ints, wanted: Ints, gain: Floats) -> Ints:
    """The most promising of the wanted moves, no two of which touch the same zone."""
    wanted = wanted[np.argsort(-gain[wanted], kind="stable")]
    source, target = problem.zone[chosen[problem.user[wanted]]], problem.zone[wanted]
    route = source.astype(np.int64) * len(problem.room) + target
    leaders = np.sort(np.unique(route, return_index=True)[1])
    busy: set[int] = set()
    batch = []
    for pair, *ends in np.column_stack([wanted, source, target])[leaders].tolist():
        if busy.isdisjoint(ends):
            busy.update(ends)
            batch.append(pair)
    return np.array(batch, dtype=np.int64)


def _earnings(problem: ChoiceProblem, candidate: Candidate, price: float) -> Floats:
    """Each zone's profit, were it to buy its share at `price`."""
    users, share = take_users(problem.rows, candidate.chosen), candidate.result.share
    fees = paid_by(users, candidate.result.allocation)
    income = np.bincount(problem.zone[candidate.chosen], fees, len(share))
    return income - problem.zones.cost.value(share) - price * share
