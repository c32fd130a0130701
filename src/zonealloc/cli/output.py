"""The end that every command shares: files, then the summary, then the exit status."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any, NamedTuple

import typer

from zonealloc.atomic import Writer
from zonealloc.cli import terminal
from zonealloc.cli.flags import Mesh, Output
from zonealloc.io.locations import STANDARD, Location, absolute, locate
from zonealloc.io.read.network import Network
from zonealloc.io.read.origin import Origin
from zonealloc.io.report import links, page, service, summary, upgrades
from zonealloc.io.report.words import Listing, Summary
from zonealloc.io.write import tables, targets
from zonealloc.io.write.files import write_together
from zonealloc.io.write.formats import FORMAT_VERSION
from zonealloc.model.errors import InfeasibleError, InputError
from zonealloc.model.result import Result
from zonealloc.planning.bottlenecks import Upgrade

SHOWN = 12  # rows of a listing
BEST = 5  # rows of the upgrades and of the cuts


class Section(NamedTuple):
    """A listing below the summary. `rest` says how to get the rows that it leaves out."""

    listing: Listing
    total: int
    rest: str = "--out DIR writes"


def check_output(
    output: Output,
    command: str,
    sources: Sequence[str] = (),
    keep: Sequence[str] = (),
    mesh: Mesh | None = None,
    buying: bool = False,
) -> None:
    """Refuse before the work, not after it."""
    mesh = mesh or Mesh()
    sources = [*sources, *mesh.sources]
    if list(sources).count(STANDARD) > 1:
        raise InputError("only one table can come from standard input, unless it is a workbook's")
    if output.out == STANDARD and output.json:
        raise InputError("--json and --out - would both write to standard output")
    if keep and command == "sweep":
        raise InputError("--keep: a sweep has no table of users or zones to keep a column in")
    inputs = [absolute(locate(source)) for source in sources if source != STANDARD]
    if output.out is not None:
        names = tables.table_names(command, mesh.links is not None, buying)
        targets.table_paths(output.out, names, output.format, inputs, keep)
    if output.report is not None:
        page.report_path(output.report, inputs)


def write_output(
    output: Output,
    network: tables.AnyNetwork,
    outcome: tables.AnyResult,
    steps: terminal.Steps,
) -> list[Path | str]:
    writers: dict[Location, Writer] = {}
    if output.report is not None:
        steps.begin("Drawing")
        writers |= page.report_writer(output.report, network, outcome)
    steps.begin("Writing")
    if output.out not in (None, STANDARD):
        writers = tables.table_writers(str(output.out), network, outcome, output.format) | writers
    written = write_together(writers)
    if output.out == STANDARD:
        steps.end()
        tables.print_table(network, outcome, output.format)
    return written


def scalars(result: Result) -> dict[str, Any]:
    return (
        {"status": str(result.status)}
        | {name: float(getattr(result, name)) for name in targets.SCALARS}
        | {"iterations": int(result.iterations), "seconds": float(result.seconds)}
    )


def link_section(load: links.Carried | None) -> list[Section]:
    return [] if load is None else [Section(links.listing(load, SHOWN), len(load.links))]


def upgrade_section(limits: upgrades.Limits, best: list[Upgrade]) -> list[Section]:
    """The summary names the first, so one alone needs no listing."""
    listing = upgrades.listing(limits, best, BEST)
    return [Section(listing, len(best), "--json lists")] if len(best) > 1 else []


def cut_section(network: Network) -> Section:
    return Section(*service.cut_listing(network, BEST), "--json lists")


def conclude(
    output: Output,
    record: dict[str, Any],
    lines: Summary,
    sections: list[Section],
    network: Origin,
    written: list[Path | str],
    failure: InfeasibleError | None = None,
) -> None:
    """A `failure` is of a part of the work, and comes after all that is told of the rest."""
    if output.json:
        told = {"unit": network.unit, "user_unit": network.user_unit, "notes": list(network.notes)}
        terminal.print_json({"format": FORMAT_VERSION, **record, **told})
    else:
        terminal.print_notes(network.notes)
        wrote = [("Written", ", ".join(map(str, written)))] if written else []
        with redirect_stdout(sys.stderr if output.out == STANDARD else sys.stdout):
            terminal.print_summary(lines + summary.of_unit(network) + wrote)
            for section in sections:
                terminal.print_listing(*section)
    raise failure or typer.Exit(0 if record["status"] == "optimal" else 1)
