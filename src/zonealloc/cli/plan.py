from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from zonealloc.cli import flags
from zonealloc.cli.forecast import Forecast
from zonealloc.cli.lines import naming_line
from zonealloc.cli.output import (
    BEST,
    SHOWN,
    Section,
    check_output,
    conclude,
    link_section,
    scalars,
    write_output,
)
from zonealloc.cli.slots import infeasibility, solve_slots
from zonealloc.cli.solve import block_size, require_limits
from zonealloc.cli.terminal import Steps
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.amounts import Amount
from zonealloc.io.read import load
from zonealloc.io.read.capacity import per_slot, stated_amounts
from zonealloc.io.read.moving import read_and_hold_out
from zonealloc.io.report import links, plans, upgrades
from zonealloc.io.report.planned import Planned, routes_of
from zonealloc.io.write.targets import SCALARS
from zonealloc.mobility import TooManyPairsError, slot_problems
from zonealloc.mobility.holdout import judge_forecasts
from zonealloc.mobility.memory import check_memory
from zonealloc.model.errors import InputError


class _Job(NamedTuple):
    """What both kinds of plan are given."""

    users: str
    zones: list[str] | None
    amounts: list[Amount]
    options: ReadOptions
    block: Amount | None
    settings: dict[str, Any]
    needs_limits: bool  # as no capacity was given

    def solving(self, unit: str | None) -> dict[str, Any]:
        """The options of `plan_slots`, for a network in this unit."""
        return self.settings | {"block": self.block and self.block.to(unit)}


def plan(
    users: flags.UsersFile,
    *,
    zones: flags.ZonesFile = None,
    capacity: flags.Capacities = None,
    mesh: flags.Mesh,
    forecast: Forecast,
    times: flags.Times,
    output: flags.Output,
    solver: flags.Solver,
    block: flags.Block = None,
    split_rows: flags.SplitRows = False,
    fit_minimums: flags.FitMinimums = False,
    time_limit: flags.TimeLimit = None,
    reading: flags.Reading,
) -> None:
    """Plan slot by slot: for a table of load by time, or for moving users from their traces."""
    forecast.check_flags()
    if forecast.traces and (given := [name for name, value in vars(mesh).items() if value]):
        raise InputError(
            f"--{given[0]} does not go with --traces, as a moving user has no one route; "
            "a table of load by time can be planned over links"
        )
    decimal, needs_limits = reading.options().decimal, capacity is None
    capacity = "inf" if capacity is None else capacity
    amounts, size = stated_amounts(capacity, "--capacity", decimal), block_size(block, decimal)
    options = reading.options(*amounts, size, **vars(times))
    supply = None if amounts else capacity
    sources = [users, *(zones or ()), *(forecast.traces or ()), *filter(None, [supply])]
    check_output(output, "plan", sources, options.keep, mesh)
    settings = {"split_rows": split_rows, "fit_minimums": fit_minimums, "time_limit": time_limit}
    job = _Job(users, zones or None, amounts, options, size, vars(solver) | settings, needs_limits)
    with Steps() as steps, naming_line(users, options, None if forecast.traces else zones):
        if forecast.traces:
            planned = _from_traces(job, supply, forecast, steps)
        else:
            planned = _from_load(job, supply, mesh, steps)
        written = write_output(output, planned.network, planned, steps)
    best = plans.best_upgrades(planned)
    sections = [
        Section(plans.slot_listing(planned, 2 * SHOWN), len(planned.numbers)),
        Section(plans.upgrade_listing(planned, best, BEST), len(best), "--json lists"),
        Section(*plans.cut_listing(planned, BEST), "--json lists"),
    ]
    if len(best) < 2:  # the summary names the first
        del sections[1]
    sections[1:1] = link_section(planned.carried)
    record: dict[str, Any] = {"status": str(planned.plan.status)}
    if output.json:
        record = _record(planned) | {"upgrades": upgrades.records(plans.limits_of(planned), best)}
    failure = None
    if planned.infeasible:
        failure = infeasibility(planned.network, planned.plan, fit_minimums)
    conclude(
        output, record, plans.lines(planned, best), sections, planned.network, written, failure
    )


def _from_load(job: _Job, supply: str | None, mesh: flags.Mesh, steps: Steps) -> Planned:
    steps.begin("Reading")
    capacity = job.amounts or supply
    network = load.read_load(
        job.users, job.zones, capacity=capacity, options=job.options, **vars(mesh)
    )
    if job.needs_limits:
        require_limits(network.users, network.zones, routes_of(network))
    steps.begin("Planning", len(network.times))
    problems = load.slot_problems(network, range(len(network.times)))
    return solve_slots(network, problems, job.solving(network.unit), steps)


def _from_traces(job: _Job, supply: str | None, forecast: Forecast, steps: Steps) -> Planned:
    assert forecast.traces and forecast.slots
    users, zones, amounts, options, *_ = job
    slots, rule = forecast.slots, forecast.chosen_rule(options.decimal)
    if amounts:
        per_slot(amounts, None, slots)
    steps.begin("Reading and fitting")
    fitting = forecast.fitting(options.decimal) | {"capacity": amounts or supply}
    network, trial = read_and_hold_out(
        users, zones, forecast.traces, options, forecast.check, **fitting
    )
    if job.needs_limits:
        require_limits(network.users, network.zones, None)
    model, solving = (network.users, network.zones, network.mobility), job.solving(network.unit)
    try:
        steps.begin("Planning", slots)
        check_memory(network.mobility, range(slots), rule, None, keep=True)
        problems = slot_problems(*model, network.capacity, slots, rule, memory_limit=np.inf)
        planned = solve_slots(network, problems, solving, steps)
        if trial is None:
            return planned
        steps.begin("Checking")
        held = trial.held
        check = judge_forecasts(held, network.users, trial.zones, trial.capacity, rule, **solving)
    except TooManyPairsError as error:
        if error.cutoff is None:
            raise
        raise InputError(f"{error}. Pass --rule expected:{error.cutoff:g}") from None
    notes = *network.notes, *plans.check_notes(check, held)
    return replace(planned, network=replace(network, notes=notes), check=check)


def _record(planned: Planned) -> dict[str, Any]:
    plan, slots = planned.plan, plans.slot_records(planned)
    for at, slot in zip(planned.solved, plan.slots, strict=True):
        slots[at] |= scalars(slot.result) | {"capacity": slot.capacity, "left_out": slot.left_out}
    unknown = dict.fromkeys([*SCALARS, "iterations", "seconds", "left_out"])
    for number, (capacity, reason) in planned.infeasible.items():
        told = {"status": "infeasible", "reason": reason, "capacity": capacity}
        slots[planned.position[number]] |= told | unknown
    record = {
        "status": "infeasible" if planned.infeasible else str(plan.status),
        "profit": plan.profit,
        "bound": plan.bound,
        "slots": slots,
        "cuts": plans.cut_records(planned),
    }
    if planned.carried is not None:
        record["links"] = links.records(planned.carried)
    if planned.check is not None:
        record["check"] = {name: getattr(planned.check, name) for name in plans.FORECASTS}
    return record
