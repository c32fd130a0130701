"""The one loop over slots, wherever their scenarios come from."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from zonealloc.cluster import spread
from zonealloc.model import checks
from zonealloc.model.errors import InputError
from zonealloc.model.pairs import Pairs
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.planning.slots import Plan, Slot, SlotInfeasibleError, SlotProblem

Scenarios: TypeAlias = Iterable[Scenario | SlotProblem]
Outcome: TypeAlias = Slot | SlotInfeasibleError


def plan_slots(
    scenarios: Scenarios,
    *,
    fit_minimums: bool = False,
    skip_infeasible: bool = False,
    on_slot: Callable[[Slot], object] | None = None,
    client: Any = None,
    **options: Any,
) -> Plan:
    """Solve one scenario for each time slot, such as each hour of a day's load.

    No constraint joins two slots, so each is solved alone, starting from the prices of the one
    before. The scenarios may differ in anything. They are not kept, so a generator may make them.

    Args:
        scenarios: The slots' scenarios, which get the numbers 0, 1, 2 and so on. The problems of
            `zonealloc.mobility.slot_problems` will do too, and keep their own numbers.
        fit_minimums: Cut the minimums of each slot in which they do not fit, as
            `zonealloc.fit_minimums` does.
        skip_infeasible: Go on past a slot whose minimums cannot be met, and list it in the plan's
            `infeasible`.
        on_slot: Called with each slot as soon as it is solved.
        client: A Dask client, whose workers then solve runs of slots.
        options: As for `zonealloc.solve`. They apply to each slot.

    Returns:
        The solved slots, in order. A slot's `result` is that of its scenario.

    Raises:
        SlotInfeasibleError: With the number as `.slot` and the slots already solved as `.plan`.
            Any other exception in mid-plan, an interrupt included, also carries `.plan`.
        InputError: There are no scenarios, or an argument cannot be used.

    Example:
        >>> import zonealloc as za
        >>> zones = za.Zones(za.costs.Linear(0))
        >>> demands = [[30, 10], [50, 40]]  # of two users, in the morning and in the evening
        >>> day = [za.Scenario(za.Users(za.fees.Quadratic(d)), zones, [0, 0], 60) for d in demands]
        >>> za.plan_slots(day).prices.round(6).tolist()
        [0.0, 30.0]
    """
    problems = as_problems(scenarios)
    solver = SlotSolver(options, fit_minimums, skip_infeasible)
    if client is None:
        plan = collect(solver.in_turn(problems), on_slot)
    else:
        given = scenarios if isinstance(scenarios, Sequence) else list(scenarios)
        outcomes = solver.on_workers(
            client, lambda some: as_problems(given[some], some.start), len(given)
        )
        plan = collect(outcomes if given else (), on_slot)
    if not plan.slots and not plan.infeasible:
        raise InputError("scenarios is empty", "scenarios")
    return plan


def as_problems(scenarios: Scenarios, first: int = 0) -> Iterator[SlotProblem]:
    """Each scenario as the problem of a slot, in which every user is one pair."""

    def as_problem(number: int, given: Scenario | SlotProblem) -> SlotProblem:
        if isinstance(given, SlotProblem):
            return given
        checks.instance(f"scenarios[{number}]", given, Scenario, "a zonealloc.Scenario")
        users = np.arange(len(given.users), dtype=np.int32)
        return SlotProblem(number, Pairs(users, given.zone_of), len(users), given)

    if isinstance(scenarios, str | Mapping) or not isinstance(scenarios, Iterable):
        kind = type(scenarios).__name__
        message = f"scenarios must be a sequence with a scenario for each slot, not a {kind}"
        raise InputError(message, "scenarios")
    return map(as_problem, count(first), scenarios)


@dataclass(frozen=True)
class SlotSolver:
    """How each slot is solved. The fields are arguments of `plan_slots`."""

    options: dict[str, Any]
    fit_minimums: bool = False
    skip_infeasible: bool = False

    def in_turn(self, problems: Iterable[SlotProblem]) -> Iterator[Outcome]:
        """Each slot when it is asked for, or in its place the error of one that is skipped."""
        last = None
        for problem in problems:
            options = self.options
            if last is not None:
                options = {**options, "warm_start": _start_for(problem.scenario, last)}
            outcome: Outcome
            try:
                with naming_slot(problem.number):
                    outcome = problem.solve(fit_minimums=self.fit_minimums, **options)
                last = outcome.result
            except SlotInfeasibleError as error:
                if not self.skip_infeasible:
                    raise
                # A traceback would keep the slot's scenario alive for as long as the plan.
                error.__context__, outcome = None, error.with_traceback(None)
            # The scenario is the largest thing here: let it go before the next is built.
            del problem
            yield outcome

    def on_workers(
        self, client: Any, problems: Callable[[slice], Iterable[SlotProblem]], slots: int
    ) -> Iterator[Outcome]:
        """The same from a cluster, where `problems` builds each run of slots."""
        each = SlotSolver({"threads": 1, **self.options}, self.fit_minimums, self.skip_infeasible)
        return spread(client, lambda some: each.in_turn(problems(some)), slots)


def _start_for(scenario: Scenario, last: Result) -> Result | None:
    """Prices only carry over to as many zones and links."""
    links = 0 if scenario.routes is None else len(scenario.routes.links)
    return last if (len(last.share), len(last.link_price)) == (len(scenario.zones), links) else None


def collect(outcomes: Iterable[Outcome], on_slot: Callable[[Slot], object] | None = None) -> Plan:
    """The plan of these slots. An exception carries the part that was done before it."""
    solved, infeasible = [], {}
    try:
        for outcome in outcomes:
            if isinstance(outcome, SlotInfeasibleError):
                infeasible[outcome.slot] = outcome
                continue
            solved.append(outcome)
            if on_slot is not None:
                on_slot(outcome)
    except BaseException as error:
        vars(error)["plan"] = Plan(solved, infeasible)
        raise
    return Plan(solved, infeasible)


@contextlib.contextmanager
def naming_slot(number: int) -> Iterator[None]:
    try:
        yield
    except SlotInfeasibleError:
        raise
    except Exception as error:
        error.add_note(f"in slot {number}")
        raise
