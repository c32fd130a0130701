"""Results as tables, with the users' own ids and in their order."""

from __future__ import annotations

import io
import sys
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pyarrow as pa

from zonealloc.atomic import Writer
from zonealloc.io.arrow import CHUNK_BYTES, is_text, take
from zonealloc.io.locations import STANDARD, Location, PathLike, Url
from zonealloc.io.read.network import Network
from zonealloc.io.read.users_and_zones import zone_names
from zonealloc.io.report import loads, purchases, service, summary, upgrades
from zonealloc.io.report.invested import Invested, invested
from zonealloc.io.report.planned import Planned, planned, routes_of
from zonealloc.io.write import formats
from zonealloc.io.write.columns import (
    Escape,
    at_limit,
    kept_columns,
    load_columns,
    with_kept,
    zone_columns,
)
from zonealloc.io.write.files import write_together
from zonealloc.io.write.links import link_table, path_table, route_column
from zonealloc.io.write.plans import plan_tables
from zonealloc.io.write.targets import CURVE, table_paths
from zonealloc.model.result import Result
from zonealloc.model.scenario import Scenario
from zonealloc.planning.buying.investment import Investment
from zonealloc.solvers.curve import CapacityCurve

if TYPE_CHECKING:
    from zonealloc.io.read.load import LoadNetwork
    from zonealloc.io.read.moving import MovingNetwork
    from zonealloc.mobility import Plan

AnyNetwork: TypeAlias = "Network | Scenario | MovingNetwork | LoadNetwork"
AnyResult: TypeAlias = "Result | CapacityCurve | Plan | Planned | Investment | Invested"

_TABLES = {"solve": ("users", "zones"), "sweep": ("curve",), "plan": ("slots", "zones", "users")}


def table_names(command: str, links: bool, buying: bool = False) -> tuple[str, ...]:
    """An investment has its purchases, and then the tables of `solve` or of `plan`."""
    mesh = ("links", "paths") * (links and command != "sweep")
    return ("purchases",) * buying + _TABLES[command] + mesh


def result_tables(network: AnyNetwork, outcome: AnyResult) -> dict[str, pa.Table]:
    """Arrow tables by name, for `table.to_pandas()` or `polars.from_arrow(table)`.

    Args:
        network: What was read or solved: a `Scenario`, or a network from one of the readers.
        outcome: Its `Result`, `CapacityCurve`, `Plan` or `Investment`.

    Returns:
        For a result, "users" and "zones"; for a curve, "curve"; for a plan, "slots", "zones" and
        "users". With routes, a result or a plan also has "links" and "paths". An investment
        has "purchases", and the tables of the upgraded network's result or plan. docs/files.md
        lists their columns.

    Raises:
        InputError: `outcome` is not of `network`.
    """
    return _tables(network, outcome, lambda text: text)


def write_tables(
    folder: PathLike, network: AnyNetwork, outcome: AnyResult, *, format: str = "csv"
) -> list[Any]:
    """Write `result_tables`: all of them or none.

    Args:
        folder: A path or a URL, made if it is missing. Earlier results in it are replaced. A name
            that ends in .xlsx is the workbook itself, and "-" is standard output.
        network: What was read or solved: a `Scenario`, or a network from one of the readers.
        outcome: Its `Result`, `CapacityCurve`, `Plan` or `Investment`.
        format: "csv", "parquet", or "xlsx" for one workbook, results.xlsx, with a sheet per table.

    Returns:
        The paths of the files, and for URLs their text.

    Raises:
        FileError: A file cannot be written, or would replace an input or anything but a result.
        InputError: The format is unknown, or `outcome` is not of `network`.

    Example:
        >>> import zonealloc as za
        >>> from zonealloc import io
        >>> network = io.read_network({"zone": ["a", "b"], "demand": [30, 50]}, capacity=60)
        >>> [path.name for path in io.write_tables("results", network, za.solve(network.scenario))]
        ['users.csv', 'zones.csv']
    """
    if folder == STANDARD:
        print_table(network, outcome, format)
        return []
    return write_together(table_writers(folder, network, outcome, format))


def table_writers(
    folder: PathLike | Url, network: AnyNetwork, outcome: AnyResult, format: str
) -> dict[Location, Writer]:
    kept = [header for own in (getattr(network, "_kept", None) or {}).values() for header in own]
    if isinstance(outcome, Investment):
        outcome = invested(network, outcome)
    solved = outcome.after.outcome if isinstance(outcome, Invested) else outcome
    command = "solve" if isinstance(solved, Result) else "plan"
    command = "sweep" if isinstance(outcome, CapacityCurve) else command
    names = table_names(command, routes_of(network) is not None, isinstance(outcome, Invested))
    paths = table_paths(folder, names, format, getattr(network, "_inputs", ()), kept)
    format = paths[0].suffix[1:].lower()
    return dict(zip(paths, _writers(network, outcome, format).values(), strict=True))


def print_table(network: AnyNetwork, outcome: AnyResult, format: str) -> None:
    """To standard output: the workbook, or else the purchases, the users or the curve."""
    table_paths(STANDARD, (), format)
    writers = _writers(network, outcome, format)
    write = writers.get("purchases") or writers.get("users") or next(iter(writers.values()))
    if not hasattr(sys.stdout, "buffer"):  # as in a notebook
        write(content := io.BytesIO())
        print(content.getvalue().decode(errors="replace"), end="")
        return
    sys.stdout.flush()
    write(sys.stdout.buffer)
    sys.stdout.buffer.flush()


def _writers(network: AnyNetwork, outcome: AnyResult, format: str) -> dict[str, Writer]:
    if format == "xlsx":
        return {"results": partial(formats.write_xlsx, _tables(network, outcome, formats.flat))}
    if format == "csv":
        tables, write = _tables(network, outcome, _for_csv), formats.write_csv
    else:
        tables, write = result_tables(network, outcome), formats.write_parquet
    return {name: partial(write, table) for name, table in tables.items()}


def _for_csv(column: pa.ChunkedArray) -> pa.ChunkedArray:
    column = formats.flat(column)
    return formats.defused(column) if is_text(column) else column


def _tables(network: AnyNetwork, outcome: AnyResult, escape: Escape) -> dict[str, pa.Table]:
    if isinstance(outcome, CapacityCurve):
        return {"curve": pa.table({name: getattr(outcome, name) for name in CURVE})}
    if isinstance(outcome, Result):
        return _solve_tables(summary.fixed(network, outcome), outcome, escape)
    if isinstance(outcome, Investment | Invested):
        return _investment_tables(invested(network, outcome), escape)
    return plan_tables(planned(network, outcome), escape)


def _investment_tables(whole: Invested, escape: Escape) -> dict[str, pa.Table]:
    columns, tables = purchases.columns(whole), _tables(*whole.after, escape)
    columns |= {c: escape(pa.chunked_array([columns[c]], pa.string())) for c in ("zone", "link")}
    columns["loss"] = pa.array(whole.loss, mask=np.isnan(whole.loss))
    if "slots" in tables:
        tables["slots"] = tables["slots"].append_column("weight", pa.array(whole.found.weights))
    return {
        "purchases": with_kept(columns, kept_columns(whole.network, "upgrades", escape))
    } | tables


def _solve_tables(network: Network, result: Result, escape: Escape) -> dict[str, pa.Table]:
    scenario = network.scenario
    users, zones, zone_of = scenario.users, scenario.zones, scenario.zone_of
    names = escape(pa.chunked_array([zone_names(zones)], pa.string()))
    income = summary.income(users, result)
    ids = network.user_ids
    if ids is not None and ids.nbytes > CHUNK_BYTES:
        ids = take(ids, np.arange(len(ids)))
    by_user = {
        "user": np.arange(1, len(users) + 1) if ids is None else escape(ids),
        "zone": take(names, zone_of),
        "allocation": result.allocation,
        **({"count": np.ascontiguousarray(users.count)} if (users.count != 1).any() else {}),
        "income": income,
        "at_limit": at_limit(*loads.at_limits(result.allocation, users)),
    }
    if (cuts := service.cuts(network)) is not None:
        by_user["minimum_cut"] = cuts
    mesh = {}
    if (routes := scenario.routes) is not None and scenario.route_of is not None:
        by_user["route"] = take(route_column(routes, escape), scenario.route_of)
        mesh["links"] = link_table(
            network, routes, result, upgrades.gains_in(scenario, result), escape
        )
        mesh["paths"] = path_table(routes, result, escape)
    present = np.bincount(zone_of, users.count, len(zones))
    by_zone = {
        **zone_columns(names, result.share, result.zone_price, present),
        "income": np.bincount(zone_of, income, len(zones)),
        "cost": zones.cost.value(result.share),
        "at_limit": at_limit(*loads.at_limits(result.share, zones)),
    }
    if not loads.is_plain(users, zones):
        load, gains = loads.of_scenario(scenario, result), upgrades.gains_in(scenario, result)
        by_zone |= load_columns(loads.has_airtime(users), zones, names, result, load, gains)
    return {
        "users": with_kept(by_user, kept_columns(network, "users", escape)),
        "zones": with_kept(by_zone, kept_columns(network, "zones", escape)),
        **mesh,
    }
