from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated

from zonealloc.cli import flags
from zonealloc.cli.flags import flag
from zonealloc.cli.lines import naming_line
from zonealloc.cli.output import (
    SHOWN,
    Section,
    check_output,
    conclude,
    cut_section,
    scalars,
    upgrade_section,
    write_output,
)
from zonealloc.cli.terminal import Steps
from zonealloc.io import Network, ReadOptions, read_network
from zonealloc.io.parsing.amounts import Amount, parse_amount
from zonealloc.io.report import service, summary, upgrades
from zonealloc.model.result import with_split_rows
from zonealloc.solvers.solve import solve as solve_scenario


def solve(
    users: flags.UsersFile,
    *,
    zones: flags.ZonesFile = None,
    capacity: Annotated[
        str, flag("--capacity", "AMOUNT", "What there is to share: 1400, 1.4Gbps, inf.")
    ],
    output: flags.Output,
    solver: flags.Solver,
    block: flags.Block = None,
    split_rows: flags.SplitRows = False,
    fit_minimums: flags.FitMinimums = False,
    time_limit: flags.TimeLimit = None,
    reading: flags.Reading,
) -> None:
    """Allocate a capacity to the users and zones of your tables."""
    decimal = reading.options().decimal
    total = parse_amount(capacity, "--capacity", decimal, infinite=True)
    size = block_size(block, decimal)
    options = reading.options(total, size)
    check_output(output, "solve", [users, *(zones or ())], options.keep)
    with naming_line(users, options, zones):
        load = partial(load_network, users, zones, total, options)
        run(load, output, solver, size, split_rows, time_limit, fit_minimums)


def block_size(text: str | None, decimal: str | None = None) -> Amount | None:
    return None if text is None else parse_amount(text, "--block", decimal)


def load_network(
    users: str, zones: list[str] | None, capacity: Amount, options: ReadOptions
) -> Network:
    """`capacity` is among the amounts of `options`, and is converted once the unit is known."""
    network = read_network(users, zones or None, capacity=capacity.value, options=options)
    if (total := capacity.to(network.unit)) == capacity.value:
        return network
    return replace(network, scenario=network.scenario.replace(capacity=total))


def run(
    load: Callable[[], Network],
    output: flags.Output,
    solver: flags.Solver,
    size: Amount | None,
    split_rows: bool,
    time_limit: float | None,
    fit_minimums: bool = False,
) -> None:
    with Steps() as steps:
        steps.begin("Reading")
        network = load()
        block = size.to(network.unit) if size else None
        network = service.fitted(network, block) if fit_minimums else network
        scenario = network.scenario
        steps.begin("Solving")
        result = solve_scenario(
            scenario, block=block, split_rows=split_rows, time_limit=time_limit, **vars(solver)
        )
        result = with_split_rows(result, block) if block else result
        written = write_output(output, network, result, steps)
    zones, best = scenario.zones, upgrades.best_of(upgrades.gains_in(scenario, result))
    record = scalars(result) | {"capacity": scenario.capacity}
    if output.json:
        record |= {"upgrades": upgrades.records(zones, best), "cuts": service.cut_records(network)}
    sections = [
        Section(summary.zone_listing(scenario, result, SHOWN), len(zones)),
        *upgrade_section(zones, best, network.unit),
        cut_section(network),
    ]
    conclude(output, record, summary.of_result(network, result), sections, network, written)
