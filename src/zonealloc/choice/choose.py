"""Users who choose their zone (the paper's preliminary time slot)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from zonealloc._core.monitor import Monitor
from zonealloc.choice.branching import branch_and_bound
from zonealloc.choice.dual_search import minimise_dual
from zonealloc.choice.enumeration import can_enumerate, enumerate_near
from zonealloc.choice.moves import improve
from zonealloc.choice.packing import pack, repair
from zonealloc.choice.problem import Candidate, ChoiceProblem, finite_prices, size_of_terms
from zonealloc.choice.relaxation import ascend, round_split
from zonealloc.model import arrays, checks
from zonealloc.model.bounded import unchecked_copy
from zonealloc.model.checks import Floats, Ints, Mask
from zonealloc.model.errors import InputError
from zonealloc.model.family import values_at
from zonealloc.model.pairs import ByZone, Pairs, matrix_pairs, pair_users, zone_per_user
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario, compiled, from_positions
from zonealloc.model.users import Users, out_of_reach, reachable, stranded, take_users
from zonealloc.model.zones import Zones
from zonealloc.solvers.feasibility import stranded_error
from zonealloc.solvers.unlimited import with_finite_capacity


@dataclass(frozen=True, repr=False, eq=False)
class Choice:
    """The best choice of zones that was found.

    Attributes:
        zone_of: The position of each user's zone.
        result: The optimal allocation for that choice. Its own bound and status speak of that
            choice only.
        bound: The most that any choice could earn.
        rounds: The number of allocations solved, and of prices tried for the bound.
    """

    zone_of: Ints
    result: Result
    bound: float
    rounds: int

    @property
    def gap(self) -> float:
        """How far the profit may be from the best choice's, relative to income plus cost."""
        excess, size = self.bound - self.result.profit, size_of_terms(self.result)
        return 0.0 if not excess > 0 else excess / size if size else np.inf

    def __repr__(self) -> str:
        outcome = f"profit={self.result.profit:.6g}, bound={self.bound:.6g}"
        return f"Choice({len(self.zone_of):,} users, {outcome})"


def choose_zones(
    users: Users | ByZone,
    zones: Zones,
    options: Any,
    capacity: float,
    *,
    start: Any = None,
    tolerance: float = 1e-6,
    rounds: int = 400,
    threads: int | None = None,
) -> Choice:
    """Let each user take the zone that leaves it the most surplus, U(x) − y x.

    A preliminary round, with every user split evenly among its options, sets the prices. Users
    then drift to better zones, slowly enough that crowds do not swing; each takes one zone; and
    moves and swaps are tried for as long as they raise the profit. Branch and bound takes the
    rounds that are left. The best choice is as hard to find as the best bin packing, so the answer
    comes with a bound. A row with a count moves as one.

    A zone in which a user is out of range is no option for it if it has a minimum there. Nor is it
    if its fee is minus infinity at 0, and another of its zones is in range.

    Args:
        users: One row per user, or a `ByZone` where fees or bounds depend on the zone.
        zones: The zones, in the order of the columns of `options` unless those have their names.
        options: A users × zones 0/1 matrix, dense or sparse, with at least one zone for each user.
        capacity: The most that the zones' shares may add up to.
        start: A zone per user, by position or by name, such as the nearest site. If it is feasible,
            the answer is no worse.
        tolerance: The `gap` at which to stop.
        rounds: About how many allocations may be solved, or prices tried for the bound. They are
            all used unless the gap closes.
        threads: As for `zonealloc.solve`.

    Returns:
        The best choice that was found, its allocation, and a bound on every choice's profit.

    Raises:
        InfeasibleError: No choice meets the minimums.
        InputError: An argument cannot be used, or a minute's search neither found a choice that
            meets the minimums nor ruled one out. Zones with a `parent` and users with a `link_rate`
            are refused.

    Example:
        >>> import zonealloc as za
        >>> users = za.Users(za.fees.Quadratic([30, 42, 25]), lower=2, upper=40)
        >>> zones = za.Zones(za.costs.Linear([2, 5]), upper=35)
        >>> za.choose_zones(users, zones, [[1, 1], [1, 1], [0, 1]], 60).zone_of.tolist()
        [1, 0, 1]
    """
    rounds = checks.whole_number("rounds", rounds, 1)
    tolerance = checks.number("tolerance", tolerance, 0, 1)
    pairs, population, zones = matrix_pairs(options, users, zones, "options")
    if not population:
        raise InputError("options has no users", "options")
    per_user = np.bincount(pairs.user, minlength=population)
    if not per_user.all():
        message = f"every user needs a zone to choose, but {np.sum(per_user == 0):,} have none"
        raise InputError(message, "options", int(np.argmin(per_user)))
    rows = pair_users(users, pairs, population)
    scenario = from_positions(rows, zones, pairs.zone, capacity)
    _refuse_other_limits(scenario)
    offered, is_open = pairs, _open_pairs(scenario, pairs)
    if not is_open.all():
        rows = take_users(rows, np.flatnonzero(is_open))
        pairs = Pairs(pairs.user[is_open], pairs.zone[is_open])
    rows, capacity = reachable(rows), scenario.capacity
    if capacity == np.inf:  # no choice wants more than all the pairs together, plus their minimums
        everyone = from_positions(
            unchecked_copy(rows, lower=0 * rows.lower), zones, pairs.zone, capacity
        )
        capacity = with_finite_capacity(everyone, Monitor()).capacity + 2 * float(
            rows.count @ (rows.lower / rows.efficiency)
        )
    problem = ChoiceProblem(rows, pairs, zones, capacity, tolerance, threads)
    if start is not None:
        zone = zone_per_user("start", start, users, zones, options)
        first = _read_start(zone, offered, population)
        if is_open[first].all():
            problem.attempt(np.cumsum(is_open)[first] - 1)

    _search(problem, rounds)
    chosen, result = _feasible(problem)
    problem.dual(*finite_prices(result))
    # The two meet where the choice is the best, and rounding may then put the bound just below.
    bound = max(problem.bound, result.profit)
    return Choice(checks.frozen(problem.zone[chosen]), result, bound, problem.rounds)


def _refuse_other_limits(scenario: Scenario) -> None:
    native = compiled(scenario)
    if native.is_tree or native.has_airtime:
        what, argument = ("a parent", "zones") if native.is_tree else ("a link_rate", "users")
        raise InputError(
            f"choose_zones cannot take {argument} with {what}, as its search and its bound know "
            "one limit for each zone and one for them all. Fix each user's zone and use solve; "
            "how well a zone reaches a user can be stated as its efficiency, with ByZone",
            argument,
        )


def _open_pairs(scenario: Scenario, pairs: Pairs) -> Mask:
    """The pairs that may be chosen.

    Out of range a user pays 0, and a fair fee is often below that, so the search would otherwise
    gain by sending such users where they get nothing.
    """
    rows = scenario.users
    if not (out := out_of_reach(rows)).any():
        return ~out

    def of_any(marked: Mask) -> Mask:
        """Per pair: whether any of its user's pairs is marked."""
        return np.asarray(np.bincount(pairs.user, marked)[pairs.user] > 0)

    unbearable = values_at(rows.fee, rows.lower) == -np.inf
    is_open: Mask = ~stranded(rows) & ~(out & unbearable & of_any(~out))
    if (lost := ~of_any(is_open)).any():
        first = np.flatnonzero(arrays.starts_of_runs(pairs.user))
        each = from_positions(take_users(rows, first), scenario.zones, pairs.zone[first], 0)
        raise stranded_error(each, lost[first], "; no other zone that it may choose reaches it")
    return is_open


def _search(problem: ChoiceProblem, rounds: int) -> None:
    weight, preliminary = _preliminary_round(problem)
    surplus = problem.dual(*finite_prices(preliminary)).surplus
    problem.attempt(repair(problem, problem.favourite(surplus), surplus))

    weight = ascend(problem, weight, preliminary, rounds // 3)
    for chosen in problem.favourite(weight), round_split(problem, weight):
        problem.attempt(repair(problem, chosen, weight))
    _feasible(problem)
    # The ascent stalls where minimums are tight, and the rest of its rounds then go to the dual.
    if problem.bound > problem.cutoff and not can_enumerate(problem, problem.usable):
        start = problem.dual(*problem.bound_prices)
        if (point := minimise_dual(problem, start, problem.usable, rounds // 3)) is not start:
            problem.attempt(repair(problem, problem.favourite(point.surplus), point.surplus))
    improve(problem, 2 * rounds // 3)
    enumerate_near(problem, _feasible(problem), rounds)
    improve(problem, rounds)
    branch_and_bound(problem, rounds)


def _preliminary_round(problem: ChoiceProblem) -> tuple[Floats, Result]:
    """Split users evenly among their zones, or as nearly so as the minimums allow."""
    options = np.bincount(problem.user, problem.usable)
    even = problem.usable / np.maximum(options, 1)[problem.user]
    if options.all() and (result := problem.attempt_split(even)) is not None:
        return even, result
    chosen, result = _feasible(problem)
    whole = np.bincount(chosen, minlength=len(even)).astype(np.float64)
    for part in 0.3, 0.03, 0.001:
        weight = whole + part * (even - whole)
        if (outcome := problem.attempt_split(weight)) is not None:
            return weight, outcome
    return whole, result


def _feasible(problem: ChoiceProblem) -> Candidate:
    """The best choice so far, or else the first to be found that meets the minimums."""
    if problem.best is None:
        thrift = np.where(problem.usable, -problem.need, -np.finfo(np.float64).max)
        problem.attempt(repair(problem, problem.favourite(thrift), -problem.need))
    return problem.best or pack(problem)


def _read_start(zone: Ints, pairs: Pairs, population: int) -> Ints:
    checks.common_size({"options": population, "start": len(zone)})
    chosen = np.flatnonzero(pairs.zone == zone[pairs.user])
    allowed = np.bincount(pairs.user[chosen], minlength=population) > 0
    checks.refuse_first("start", zone, ~allowed, "must be one of the user's options")
    return chosen
