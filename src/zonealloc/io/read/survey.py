"""Once one fault has stopped the reading, looks for the others, so that one run tells them all."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from zonealloc.io.errors import FileError
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.time_column import read_when
from zonealloc.io.parsing.unused import questions
from zonealloc.io.read import families, places
from zonealloc.io.read.slots import read_slots, require_times, who_in
from zonealloc.io.read.users_and_zones import DEFAULTS
from zonealloc.model.errors import InputError

_MOST = 12  # lines


@contextmanager
def all_faults(tables: list[Table], *steps: Callable[[], object]) -> Iterator[None]:
    """Add to a `FileError` what else is wrong with the tables, or stops one of the `steps`."""
    try:
        yield
    except FileError as error:
        found = [error]
        for step in [*steps, *(step for table in tables for step in _steps(table))]:
            with suppress(InputError):
                try:
                    step()
                except FileError as other:
                    found.append(other)
        with suppress(InputError):
            found.extend(questions(tables))
        if len(lines := list(dict.fromkeys(map(str, found)))) > 1:
            error.args = ("\n- ".join([f"{len(lines)} things need settling:", *lines[:_MOST]]),)
        raise


def _steps(table: Table) -> Iterator[Callable[[], object]]:
    """Parts of reading the table that do not depend on one another."""
    name = table.schema.name
    if len(table) and name not in ("capacity", "weights"):
        yield partial(table.has, table.schema.id_role)
    if len(table) and name == "traces":
        yield partial(read_when, table, names=False)
        yield partial(places.require_places, table)
    elif len(table) and name in DEFAULTS:
        yield partial(families.read_fees if name == "users" else families.read_costs, table)
        for role, default in DEFAULTS[name].items():
            yield partial(_optional, table, role, default)
        if name == "users":
            yield partial(_required, table, parse=True)
            yield partial(_required, table, parse=False)
        if name == "users" and "slot" in table.schema.roles:
            yield lambda: read_slots(require_times(table), who_in(table))


def _optional(table: Table, role: str, default: float) -> object:
    return table.has(role) and table.numbers(role, default)


def _required(table: Table, parse: bool) -> None:
    """Raises for a required number that cannot be parsed, or else for one that is empty."""
    for role, empty in families.empty_cells(table).items():
        if parse:
            table.numbers(role, 0.0)
        elif empty.any() and table.has(role):
            raise table.error(table.lacks_default(role), int(empty.argmax()), role)
