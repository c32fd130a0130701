from dataclasses import replace
from typing import Annotated

import numpy as np
import typer

from zonealloc.cli import flags
from zonealloc.cli.flags import flag
from zonealloc.cli.lines import naming_line
from zonealloc.cli.output import Section, check_output, conclude, cut_section, write_output
from zonealloc.cli.solve import block_size, load_network
from zonealloc.cli.terminal import Steps
from zonealloc.io.errors import quoted
from zonealloc.io.parsing.amounts import parse_amount
from zonealloc.io.report import service, summary
from zonealloc.io.report.words import figure
from zonealloc.io.write.targets import CURVE
from zonealloc.model.errors import InputError
from zonealloc.solvers.curve import sweep as sweep_curve


def sweep(
    users: flags.UsersFile,
    *,
    zones: flags.ZonesFile = None,
    capacity: Annotated[str, flag("--capacity", "LOW:HIGH", "The range of capacities.")],
    points: Annotated[
        int, typer.Option(min=2, max=100_000, metavar="N", help="How many, evenly spaced.")
    ] = 21,
    mesh: flags.Mesh,
    output: flags.Output,
    solver: flags.Solver,
    block: flags.Block = None,
    split_rows: flags.SplitRows = False,
    fit_minimums: flags.FitMinimums = False,
    time_limit: flags.TimeLimit = None,
    reading: flags.Reading,
) -> None:
    """Show how profit and price change with capacity."""
    decimal = reading.options().decimal
    ends = [parse_amount(end, "--capacity", decimal) for end in capacity.split(":")]
    if len(ends) != 2 or ends[0].unit == ends[1].unit:
        _range(capacity, [end.value for end in ends])
    size = block_size(block, decimal)
    options = reading.options(*ends, size)
    check_output(output, "sweep", [users, *(zones or ())], options.keep, mesh)
    with naming_line(users, options, zones), Steps() as steps:
        steps.begin("Reading")
        network = load_network(users, zones, ends[1], options, mesh)
        step = size.to(network.unit) if size else None
        network = service.fitted(network, step) if fit_minimums else network
        low, high = _range(capacity, [end.to(network.unit) for end in ends])
        settings = {"block": step, "split_rows": split_rows, "time_limit": time_limit}
        steps.begin("Solving", points)
        capacities, solving = np.linspace(low, high, points), vars(solver) | settings
        curve = sweep_curve(network.scenario, capacities, solving, True, steps.advance)
        if curve.capacity[0] != low:
            start = figure(curve.capacity[0])
            note = f"the sweep starts at {start}, as {figure(low)} is too little"
            network = replace(network, notes=(*network.notes, note))
        written = write_output(output, network, curve, steps)
    statuses = [str(status) for status in curve.status]
    record = {
        "status": next((status for status in statuses if status != "optimal"), "optimal"),
        **{name: getattr(curve, name).tolist() for name in CURVE},
        "cuts": service.cut_records(network) if output.json else [],
    }
    lines = summary.of_curve(curve) + service.cut_line(network)
    sections = [Section(summary.curve_listing(curve), len(statuses)), cut_section(network)]
    conclude(output, record, lines, sections, network, written)


def _range(text: str, ends: list[float]) -> tuple[float, float]:
    if len(ends) == 2 and ends[0] < ends[1]:
        return ends[0], ends[1]
    raise InputError(f"--capacity takes LOW:HIGH, rising, such as 100:500, not {quoted(text)}")
