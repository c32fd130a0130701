"""What the commands print. Users' text is never read as markup or as control codes."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from zonealloc.io.errors import printable
from zonealloc.io.report.words import Listing, Summary, without_empty_columns


class Steps:
    """A progress bar on a terminal, gone when the work is; nothing in a pipe."""

    def __init__(self) -> None:
        self._shown = sys.stderr.isatty()
        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("Starting", total=None)

    def __enter__(self) -> Steps:
        if self._shown:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.end()

    def end(self) -> None:
        if self._shown:
            self._bar.stop()
        self._shown = False

    def begin(self, what: str, total: int | None = None) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(what, total=total)

    def tell(self, what: str) -> None:
        self._bar.update(self._task, description=what)

    def advance(self, *_: object) -> None:
        self._bar.advance(self._task)


def print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        print(f"note: {printable(note)}", file=sys.stderr)


def print_summary(lines: Summary) -> None:
    console, width = Console(soft_wrap=True), max(len(label) for label, _ in lines)
    for label, answer in lines:
        console.print(Text.assemble((label.ljust(width + 2), "bold"), printable(answer)))


def print_listing(listing: Listing, total: int, rest: str = "--out DIR writes") -> None:
    headers, rows = without_empty_columns(listing)
    if not rows:
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, header in enumerate(headers):
        table.add_column(Text(header), justify="right" if i else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell, 36)) for cell in row))
    print()
    Console().print(table)
    if total > len(rows):
        print(f"... and {total - len(rows):,} more; {rest} them all")


def print_json(record: dict[str, Any]) -> None:
    """Strict JSON, which has no infinity: a number that is not finite is null."""
    print(json.dumps(_finite(record), indent=2, allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _finite(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
