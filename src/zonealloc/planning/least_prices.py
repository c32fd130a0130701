"""The least that some prices can add up to, among all the prices that prove an optimum.

The equations among the conditions usually leave no choice, and the result's own prices are then
the answer. The prices that they leave open fall into groups that share no condition, and one
linear programme answers a question about each group.
"""

from collections.abc import Sequence

import numpy as np

from zonealloc.model.arrays import Sparse, assemble, entry_rows, reduce_rows
from zonealloc.model.checks import Floats, Ints, Mask
from zonealloc.model.routes import takes_any_path
from zonealloc.planning.conditions import Conditions, PriceSystem, joined
from zonealloc.solvers.linear import minimise

# Of a random direction, whose entries are about 1: more than what rounding leaves of them.
_MOVES = 1e-8
# Of the largest price in a programme: below this, a price is the programme's rounding.
_NOTHING = 1e-11
# Prices so many times any user's slope stand for infinity, and their differences mean nothing.
_IN_RANGE = 1e6


def _scaled(rows: Sparse, unit: Floats) -> tuple[Sparse, Floats]:
    """For unknowns in the users' unit, with each row divided by its largest entry; and those."""
    data, row = rows.data / unit[rows.indices], entry_rows(rows)
    largest = reduce_rows(np.maximum, np.abs(data), rows.indptr)
    largest[largest == 0] = 1
    return assemble(row, rows.indices, rows.shape, data / largest[row]), largest


def left_open(equations: Sparse, unit: Floats) -> Mask:
    """The unknowns that can change while the equations hold.

    A random direction is projected onto their null space. LSQR never alters that part of it, so if
    it ends early, a few more unknowns count as open, which costs only time.
    """
    from scipy.sparse.linalg import lsqr

    rows, steps = _scaled(equations, unit)[0], 10 * len(unit) + 100
    direction = np.random.default_rng(0).standard_normal(len(unit))
    fixed = lsqr(
        rows, np.asarray(rows @ direction), atol=1e-15, btol=1e-15, conlim=0, iter_lim=steps
    )[0]
    return np.asarray(np.abs(direction - fixed) > _MOVES)


class LeastPrices:
    """Answers for one system. `is_open` marks its unknowns that the equations do not fix.

    A user who gets nothing may have an infinite slope, which no finite prices meet. So each
    question is asked twice: first of the prices' infinite parts, and then of their finite parts.
    """

    def __init__(self, system: PriceSystem) -> None:
        self._system, (rows, low, high, error) = system, system.conditions
        is_equation = (high - low <= error) & np.isfinite(low)
        self.is_open = left_open(rows[np.flatnonzero(is_equation)], system.unit)
        self.found = np.where(self.is_open, 0, system.found)
        # Slopes are known only to their rounding. Moving each bound as far as the result's prices
        # need makes the conditions consistent.
        value, size = np.asarray(rows @ system.found), abs(rows) @ system.found
        value[np.asarray(size) > _IN_RANGE * system.dearest_slope] = np.nan
        low = np.where(is_equation & ~np.isnan(value), value, np.fmin(low, value))
        high = np.where(is_equation, low, np.fmax(high, value))
        low[system.conditions.low == np.inf] = np.inf
        self._conditions = Conditions(rows, low, high, error)
        self.has_infinite = bool((low == np.inf).any())
        self.group = self._groups()
        # Where any path may be taken, conditions that are still to be found may join any groups.
        self._apart = 0 * self.group if takes_any_path(system.routes) else self.group

    def _groups(self) -> Ints:
        """Each unknown's group. Open unknowns in one condition are in one group."""
        from scipy.sparse.csgraph import connected_components

        rows, low, high, _ = self._conditions
        row, size = entry_rows(rows), len(self.is_open)
        kept = self.is_open[rows.indices] & ((low > -np.inf) | (high < np.inf))[row]
        graph = assemble(size + row[kept], rows.indices[kept], (size + len(low),) * 2)
        return connected_components(graph, directed=False)[1][:size]

    def sums(self, questions: Sequence[dict[int, float]]) -> Floats:
        """The least weighted sums. Each question weighs some open unknowns of one group."""
        least, turns, asked = np.zeros(len(questions)), list[list[int]](), dict[int, int]()
        for index, weights in enumerate(questions):
            group = int(self._apart[next(iter(weights))])
            turn = asked[group] = asked.get(group, -1) + 1
            turns += [[]] if turn == len(turns) else []
            turns[turn].append(index)
        for indices in turns:
            weight = np.zeros(len(self.is_open))
            for index in indices:
                weight[list(questions[index])] = list(questions[index].values())
            prices = self._prices(weight)
            for index in indices:
                least[index] = sum(prices[at] * part for at, part in questions[index].items())
        return least

    def finite_prices(self, weight: Floats) -> Floats:
        """Prices at which the weighted sum in each group is least, without their infinite parts."""
        return self._least(weight, infinite=False)

    def _prices(self, weight: Floats) -> Floats:
        finite = self.finite_prices(weight)
        if not self.has_infinite:
            return finite
        return np.where(self._least(weight, infinite=True) > 0, np.inf, finite)

    def _least(self, weight: Floats, infinite: bool) -> Floats:
        group = self._apart
        chosen = np.flatnonzero(self.is_open & np.isin(group, group[weight > 0]))
        while True:
            prices = self._solve(weight, chosen, group[chosen], infinite)
            if (more := self._system.undercutting(prices)) is None:
                return prices
            self._conditions = joined(self._conditions, more)

    def _solve(self, weight: Floats, chosen: Ints, group: Ints, infinite: bool) -> Floats:
        """Each group's prices are measured in the largest that its conditions ask for."""
        rows, low, high, _ = self._conditions
        prices = np.zeros(len(weight)) if infinite else np.array(self.found)
        if infinite:
            low = np.where(np.isfinite(low), 0, np.where(low > 0, 1, low))
            high = np.where(np.isfinite(high), 0, high)
        else:
            known = rows @ prices
            low, high = np.where(low == np.inf, -np.inf, low) - known, high - known
        own, unit = rows[:, chosen], self._system.unit[chosen]
        kept = np.flatnonzero((np.diff(own.indptr) > 0) & ((low > -np.inf) | (high < np.inf)))
        own, largest = _scaled(own[kept], unit)
        low, high, of_row = (
            low[kept] / largest,
            high[kept] / largest,
            group[own.indices[own.indptr[:-1]]],
        )
        scale, heaviest = np.zeros((2, len(weight) + len(rows.indptr)))
        np.maximum.at(scale, of_row, np.maximum(low, -high))
        np.maximum.at(heaviest, group, weight[chosen] / unit)
        scale[scale == 0] = 1
        cost, most = weight[chosen] / unit / heaviest[group], np.full(len(chosen), np.inf)
        x, _ = minimise(cost, own, low / scale[of_row], high / scale[of_row], most)
        prices[chosen] = np.where(x > _NOTHING, x * scale[group] / unit, 0)
        return prices
