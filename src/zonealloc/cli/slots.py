"""Solves a plan's slots, going on past those that are infeasible."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from zonealloc.cli.fitting import fitted
from zonealloc.cli.terminal import Steps
from zonealloc.io.arrow import take
from zonealloc.io.errors import quoted
from zonealloc.io.read.load import LoadNetwork
from zonealloc.io.read.moving import MovingNetwork
from zonealloc.io.read.network import Network
from zonealloc.io.report import service
from zonealloc.io.report.planned import Planned, slot_names
from zonealloc.mobility import Plan, Slot, SlotProblem
from zonealloc.model.errors import FIT_ADVICE, InfeasibleError, InputError


def solve_slots(
    network: MovingNetwork | LoadNetwork,
    problems: Iterable[SlotProblem],
    fit_minimums: bool,
    options: dict[str, Any],
    steps: Steps,
) -> Planned:
    """With the `options` of `solve`. If no slot can be solved, the first says why."""
    solved: list[Slot] = []
    infeasible: dict[int, tuple[float, str]] = {}
    cut: dict[int, Network] = {}
    starved = None
    for problem in problems:
        number, capacity = problem.number, problem.scenario.capacity
        try:
            if fit_minimums and len(service.cut_rows(own := fitted(Network(problem.scenario)))):
                cut[number] = replace(own, user_ids=_ids(network, problem.user))
                problem = replace(problem, scenario=own.scenario)
            solved.append(
                problem.solve(**options, warm_start=solved[-1].result if solved else None)
            )
        except InfeasibleError as error:
            reason = error.reason.removeprefix(f"slot {number}: ").removesuffix(FIT_ADVICE)
            if error.row is not None:
                reason += f" (user {quoted(_ids(network, np.array([error.row]))[0])})"
            starved = starved if infeasible else error.row
            infeasible[number] = capacity, reason
            cut.pop(number, None)
        except InputError as error:
            if error.row is None and error.argument not in (*options, "rule"):
                error.args = (f"{slot_names(network, [number]).labels[0]}: {error}",)
            raise
        del problem  # the largest thing here, to be let go before the next is built
        steps.advance()
    if not solved:
        raise infeasibility(network, infeasible, fit_minimums, starved)
    return Planned(network, Plan(solved), infeasible, cut if fit_minimums else None)


def infeasibility(
    network: MovingNetwork | LoadNetwork,
    slots: dict[int, tuple[float, str]],
    fitted: bool,
    row: int | None = None,
) -> InfeasibleError:
    """The reason of the first of these slots. `row` is the user at fault there, if one is."""
    number, (_, reason) = next(iter(slots.items()))
    more = f" and {len(slots) - 1:,} more" * (len(slots) > 1)
    advise = not fitted and "--fit-minimums" not in reason
    cure = "; --fit-minimums cuts the users' minimums until they fit" * advise
    return InfeasibleError(
        f"{slot_names(network, [number]).labels[0]}{more}: {reason}{cure}", row=row
    )


def _ids(network: MovingNetwork | LoadNetwork, rows: Any) -> pa.ChunkedArray:
    if network.user_ids is None:
        return pa.chunked_array([rows + 1]).cast(pa.string())
    return take(network.user_ids, rows)
