from collections.abc import Callable
from dataclasses import replace
from typing import Annotated

import numpy as np

from zonealloc.cli import flags
from zonealloc.cli.flags import flag
from zonealloc.cli.lines import naming_line
from zonealloc.cli.output import (
    SHOWN,
    Section,
    check_output,
    conclude,
    cut_section,
    link_section,
    scalars,
    upgrade_section,
    write_output,
)
from zonealloc.cli.terminal import Steps
from zonealloc.io import Network, ReadOptions, read_network
from zonealloc.io.parsing.amounts import Amount, parse_amount
from zonealloc.io.read.by_time import VaryingZones
from zonealloc.io.report import links, loads, service, summary, upgrades
from zonealloc.io.write.links import path_table
from zonealloc.model.errors import InputError
from zonealloc.model.links import as_zones
from zonealloc.model.routes import Routes
from zonealloc.model.users import Users
from zonealloc.model.zones import Zones, poles_of
from zonealloc.solvers.solve import solve as solve_scenario


def solve(
    users: flags.UsersFile,
    *,
    zones: flags.ZonesFile = None,
    capacity: Annotated[
        str | None,
        flag(
            "--capacity",
            "AMOUNT",
            "What there is to share: 1400, 1.4Gbps, inf. Optional if zones or links have limits.",
        ),
    ] = None,
    mesh: flags.Mesh,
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
    total = parse_amount(
        "inf" if capacity is None else capacity, "--capacity", decimal, infinite=True
    )
    size = block_size(block, decimal)
    options = reading.options(total, size)
    check_output(output, "solve", [users, *(zones or ())], options.keep, mesh)

    def load() -> Network:
        network = load_network(users, zones, total, options, mesh)
        if capacity is None:
            require_limits(network.scenario.users, network.scenario.zones, network.scenario.routes)
        return network

    with naming_line(users, options, zones):
        run(load, output, solver, size, split_rows, time_limit, fit_minimums)


def block_size(text: str | None, decimal: str | None = None) -> Amount | None:
    return None if text is None else parse_amount(text, "--block", decimal)


def require_limits(users: Users, zones: Zones, routes: Routes | None) -> None:
    """With nothing else to hold the users back, --capacity was more likely forgotten than meant."""
    every = zones.by_slot if isinstance(zones, VaryingZones) else [zones]
    every = every + ([] if routes is None else [as_zones(routes.links)])
    limits = (np.minimum(own.upper, poles_of(own)) for own in every)
    if not (loads.has_airtime(users) or any(np.isfinite(own).any() for own in limits)):
        raise InputError(
            "--capacity is needed, as no zone or link has a limit; for none at all, pass "
            "--capacity inf"
        )


def load_network(
    users: str, zones: list[str] | None, capacity: Amount, options: ReadOptions, mesh: flags.Mesh
) -> Network:
    """`capacity` is among the amounts of `options`, and is converted once the unit is known."""
    network = read_network(
        users, zones or None, capacity=capacity.value, options=options, **vars(mesh)
    )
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
        written = write_output(output, network, result, steps)
    zones, best = scenario.zones, upgrades.best_of(upgrades.gains_in(scenario, result))
    limits, carried = upgrades.limits_of(network), summary.carried(scenario, result)
    record = scalars(result) | {"capacity": scenario.capacity}
    if output.json:
        record |= {"upgrades": upgrades.records(limits, best), "cuts": service.cut_records(network)}
    if output.json and carried and scenario.routes is not None:
        paths = path_table(scenario.routes, result, lambda text: text)
        record |= {"links": links.records(carried), "paths": paths.to_pylist()}
    zoned = summary.tells_zones(scenario.users, zones, scenario.routes)
    sections = [
        *link_section(carried),
        *[Section(summary.zone_listing(scenario, result, SHOWN), len(zones))] * zoned,
        *upgrade_section(limits, best),
        cut_section(network),
    ]
    conclude(output, record, summary.of_result(network, result), sections, network, written)
