"""The end that every command shares: files, then the summary, then the exit status."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import typer

from zonealloc.cli import terminal
from zonealloc.cli.flags import Output
from zonealloc.io import findings, parties, report, results
from zonealloc.io.output import Writer, write_together
from zonealloc.model.result import Result

SHOWN = 12  # rows of a listing


def check(output: Output, command: str, *sources: Path | None) -> None:
    """Refuse before the work, not after it."""
    inputs = parties.input_paths(*sources)
    if output.out is not None:
        results.table_paths(output.out, results.TABLES[command], output.format, inputs)
    if output.report is not None:
        report.report_path(output.report, inputs)


def write(
    output: Output,
    network: results.Subject,
    outcome: results.Outcome,
    steps: terminal.Steps,
    block: float | None = None,
) -> list[Path]:
    writers: dict[Path, Writer] = {}
    if output.report is not None:
        steps.begin("Drawing")
        writers |= report.report_writer(output.report, network, outcome, block)
    steps.begin("Writing")
    if output.out is not None:
        writers = results.table_writers(output.out, network, outcome, output.format) | writers
    write_together(writers)
    return list(writers)


def scalars(result: Result) -> dict[str, Any]:
    return (
        {"status": str(result.status)}
        | {name: float(getattr(result, name)) for name in results.SCALARS}
        | {"iterations": int(result.iterations), "seconds": float(result.seconds)}
    )


def conclude(
    output: Output,
    record: dict[str, Any],
    answers: findings.Findings,
    listing: tuple[findings.Listing, int],
    notes: tuple[str, ...],
    written: list[Path],
) -> None:
    if output.json:
        terminal.print_json({"format": results.FORMAT_VERSION, **record, "notes": list(notes)})
    else:
        terminal.print_notes(notes)
        wrote = [("Written", ", ".join(map(str, written)))] if written else []
        terminal.print_findings(answers + wrote)
        terminal.print_listing(*listing)
    raise typer.Exit(0 if record["status"] == "optimal" else 1)
