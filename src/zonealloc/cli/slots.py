"""Plans the slots of a network, and words the errors by the slots' names."""

from collections.abc import Iterable
from typing import Any

from zonealloc.cli.terminal import Steps
from zonealloc.io.read.load import LoadNetwork
from zonealloc.io.read.moving import MovingNetwork
from zonealloc.io.report.planned import Planned, reason_of, slot_names
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.planning.loop import plan_slots
from zonealloc.planning.slots import Plan, SlotProblem


def solve_slots(
    network: MovingNetwork | LoadNetwork,
    problems: Iterable[SlotProblem],
    options: dict[str, Any],
    steps: Steps,
) -> Planned:
    """With the `options` of `plan_slots`. If no slot can be solved, the first says why."""
    try:
        plan = plan_slots(problems, skip_infeasible=True, on_slot=steps.advance, **options)
    except InputError as error:
        if error.row is None and error.argument not in (*options, "rule"):
            done = vars(error)["plan"]
            number = len(done.slots) + len(done.infeasible)
            error.args = (f"{slot_names(network, [number]).labels[0]}: {error}",)
        raise
    if not plan.slots:
        raise infeasibility(network, plan, options["fit_minimums"])
    return Planned(network, plan)


def infeasibility(
    network: MovingNetwork | LoadNetwork, plan: Plan, fitted: bool
) -> InfeasibleError:
    """The reason of the plan's first infeasible slot."""
    (number, error), *others = plan.infeasible.items()
    label, reason = slot_names(network, [number]).labels[0], reason_of(network, error)
    more = f" and {len(others):,} more" * bool(others)
    advise = not fitted and "--fit-minimums" not in reason
    cure = "; --fit-minimums cuts the users' minimums until they fit" * advise
    return InfeasibleError(f"{label}{more}: {reason}{cure}", row=None if plan.slots else error.row)
