"""Opening a network's tables together, and accounting for all that was given with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from zonealloc.io.arrow import blank
from zonealloc.io.errors import counted, listed, located, quoted
from zonealloc.io.formats.header import HeaderSearch
from zonealloc.io.formats.sheet import Sheet, concatenate
from zonealloc.io.formats.sources import Source, read_sheets
from zonealloc.io.formats.workbook import sheets_named
from zonealloc.io.options import FILE, ReadOptions, check_choice, column_flag, given_headers
from zonealloc.io.parsing.amounts import Amount
from zonealloc.io.parsing.rows import drop_empty_rows, drop_totals, take_unit_row
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.unused import note_unused, questions
from zonealloc.io.read import families, layouts, libreqos
from zonealloc.io.read.unit_choice import choose_unit
from zonealloc.io.schemas import (
    CAPACITY,
    LINKS,
    LOAD,
    NODES,
    ROUTED,
    ROUTES,
    TRACES,
    UPGRADES,
    USERS,
    WEIGHTS,
    ZONES,
    Schema,
    unit,
)
from zonealloc.io.units import units_within
from zonealloc.model.errors import InputError

ONE_ZONE = "all"


def open_tables(
    source: Source, schema: Schema, options: ReadOptions, notes: list[str]
) -> list[Table]:
    """One table for all the files that have the same columns."""
    sheets = read_sheets(source, search := HeaderSearch(schema, options), notes)
    for i, sheet in enumerate(sheets):
        drop_empty_rows(sheet)
        take_unit_row(sheet, search, notes)
        drop_totals(sheet, notes)
        if search.wide:
            sheets[i] = layouts.lengthened(sheet, options, notes if i < 3 else [])
    if len(sheets) > 1 and schema is not TRACES:  # files of traces may differ in any way
        _spell_alike(sheets)
    layouts.add_file_names(sheets, schema, options)
    alike: dict[tuple[str, ...], list[Sheet]] = {}
    for sheet in sheets:
        alike.setdefault(tuple(sorted(sheet.headers)), []).append(sheet)
    tables = []
    for own in alike.values():
        name = f"{own[0].name} and {counted(len(own) - 1, 'more file')}"
        tables.append(Table(concatenate(own, name), schema, options, notes))
        layouts.add_constants(tables[-1])
    return tables


def _spell_alike(sheets: list[Sheet]) -> None:
    """Files have the same columns whatever their headers' letter case or trailing separators."""
    spelt: dict[tuple[str | None, ...], str] = {}
    for sheet in sheets:
        while sheet.headers[1:][-1:] == [""] and blank(sheet.columns[-1]).to_numpy().all():
            del sheet.headers[-1], sheet.columns[-1]
        for i, header in enumerate(sheet.headers):
            # In a unit, the letter case tells bits from bytes.
            usual = spelt.setdefault(
                (header.casefold(), unit(header), *units_within(header)), header
            )
            if usual not in sheet.headers:
                sheet.headers[i] = usual


def open_table(source: Source, schema: Schema, options: ReadOptions, notes: list[str]) -> Table:
    table, *others = open_tables(source, schema, options, notes)
    for other in others:
        odd = sorted(set(table.sheet.headers) ^ set(other.sheet.headers))
        reason = f"its columns are not those of {table.name}: only one has {listed(odd)}"
        raise located(reason, other.sheet.files[0].name)
    if schema.name == ZONES.name:
        libreqos.open_virtual_nodes(table)
    elif schema.name == USERS.name:
        libreqos.merge_circuits(table)
        if options.empty == "drop":
            table.drop_empty(np.any([*families.empty_cells(table).values()], axis=0))
    return table


@dataclass(frozen=True)
class Mesh:
    """The readers' arguments of these names: the tables of links, and how to route over them."""

    links: Source | None = None
    routes: Source | None = None
    nodes: Source | None = None
    paths: int | str | None = None
    direction: str | None = None

    def __post_init__(self) -> None:
        check_choice("direction", self.direction, ["one-way", "each-way", "shared"])
        text = str(self.paths).lower()
        if not (self.paths is None or text in ("ecmp", "any") or (text.isdecimal() and int(text))):
            raise InputError(f"--paths takes a number from 1, 'ecmp' or 'any', not {quoted(text)}")
        given = [name for name, value in vars(self).items() if value is not None]
        if given and self.links is None:
            raise InputError(f"--{given[0]} needs --links")
        if self.routes is not None and self.paths is not None:
            raise InputError("--routes gives the paths and --paths finds them, so pass only one")


class Tables(NamedTuple):
    """All the tables of a network. They share one list of notes."""

    users: Table
    zones: Table | None
    capacity: Table | None
    traces: list[Table]
    links: Table | None = None
    routes: Table | None = None
    nodes: Table | None = None
    upgrades: Table | None = None
    weights: Table | None = None

    @property
    def given(self) -> list[Table]:
        return [table for table in (*self, *self.traces) if isinstance(table, Table)]


def open_network(
    users: Source,
    zones: Source | None,
    options: ReadOptions,
    amounts: Sequence[Amount] = (),
    schemas: tuple[Schema, Schema] = (USERS, ZONES),
    capacity: Source | None = None,
    traces: Source | None = None,
    mesh: Mesh | None = None,
    upgrades: Source | None = None,
    weights: Source | None = None,
) -> Tables:
    """The tables, with their units. A workbook may hold both the users and the zones."""
    notes: list[str] = []
    mesh, own = mesh or Mesh(), schemas[0]
    own = own if mesh.links is None else Schema(own.name, {**own.roles, **ROUTED.roles})
    user_table = open_table(users, own, options, notes)
    zones = _in_same_book(user_table, ZONES) if zones is None else zones
    # The zones that the users name become a table if --set gives them a column.
    flags = map(column_flag, options.set if zones is None and traces is None else ())
    taken = {*LOAD.roles, *own.roles, *(LINKS.roles if mesh.links is not None else ())}
    taken |= UPGRADES.roles.keys() - ZONES.roles.keys()
    if any(name == ZONES.name or not (name or role in taken) for name, role, _ in flags):
        named = user_table.has("zone") and pc.unique(user_table.text("zone", required=True))
        zones = {"zone": named or [ONE_ZONE]}
    zone_table = None if zones is None else open_table(zones, schemas[1], options, notes)
    if zone_table is not None:
        libreqos.add_top_zone(user_table, zone_table)
    supply = None if capacity is None else open_table(capacity, CAPACITY, options, notes)
    tables = Tables(user_table, zone_table, supply, [], *_open_mesh(mesh, options, notes))
    choose_unit(tables.given, [*amounts, *getattr(options, "amounts", ())])
    # These come after the choice, so that a network has the same unit with and without them.
    for source, schema in (upgrades, UPGRADES), (weights, WEIGHTS):
        if source is not None:
            table = open_table(source, schema, options, notes)
            table.converter = user_table.converter.resource
            tables = tables._replace(**{schema.name: table})  # type: ignore[arg-type]
    tables.traces.extend([] if traces is None else open_tables(traces, TRACES, options, notes))
    check_constants(tables.given)
    return tables


def _in_same_book(table: Table, other: Schema) -> Source | None:
    """The workbook that `table` came from, if that has a sheet for the `other` table too."""
    if len(books := table.sheet.books) == 1:
        book, taken = books[0]
        if other.name in table.options.sheet or set(sheets_named(book, other.name)) - {taken}:
            return book
    return None


def _open_mesh(mesh: Mesh, options: ReadOptions, notes: list[str]) -> list[Table | None]:
    """The links, the routes and the nodes. The links' workbook may hold the other two."""
    if mesh.links is None:
        return []
    links = open_table(mesh.links, LINKS, options, notes)
    routes = mesh.routes
    if routes is None and mesh.paths is None:
        routes = _in_same_book(links, ROUTES)
    nodes = _in_same_book(links, NODES) if mesh.nodes is None else mesh.nodes
    return [links] + [
        None if source is None else open_table(source, schema, options, notes)
        for source, schema in ((routes, ROUTES), (nodes, NODES))
    ]


def check_constants(tables: Sequence[Table]) -> None:
    """Each --set must have gone to one table."""
    for flag in tables[0].options.set:
        names = sorted({t.schema.name for t in tables if f"--set {flag}" in t.flags_used})
        if len(names) != 1:
            raise InputError(
                f"--set {flag}: name the table, as {' or '.join(f'{n}.{flag}' for n in names)}"
                if names
                else f"--set {flag}: no table here lacks such a column; to replace one, --ignore it"
            )


def account_for_rest(tables: Sequence[Table]) -> None:
    """Tell of the columns and sheets that were not read, and of flags that applied to nothing."""
    options, notes = tables[0].options, tables[0].notes
    for flag, named in options.column.items():
        if not any(flag in table.flags_used for table in tables):
            cure = f"; name its table, as in --column users.{flag}={FILE}" * (named == FILE)
            raise InputError(
                f"--column {flag}: no table here has a column {quoted(named)} for it{cure}"
            )
    for name in given_headers(options):
        if not any(table.sheet.header_flag == name for table in tables):
            raise InputError(
                f"--header {name}: no such table here is a text file or a workbook"
                if name
                else "--header: no table here that these names fit lacks a header; "
                "to replace one, name its table, as in --header traces=lat,lon,time"
            )
    for name, sheet in options.sheet.items():
        if not any(table.schema.name == name and table.sheet.books for table in tables):
            notes.append(f"--sheet {name}={sheet} is unused: no workbook of {name} is read")
    for question in questions(tables):
        raise question
    for table in tables:
        note_unused(table)
    books = [pair for table in tables for pair in table.sheet.books]
    read = {(book.file, name) for book, name in books}
    for book in list({book.file: book for book, _ in books}.values())[:5]:
        if unread := [name for name in book.sheets if (book.file, name) not in read]:
            cure = "; if one has the zones, pass --sheet zones=NAME"
            names = [table.schema.name for table in tables]
            lacks = names[0] == USERS.name and ZONES.name not in names
            if set(sheets_named(book, LINKS.name)) & set(unread) and LINKS.name not in names:
                cure, lacks = "; solve, sweep and plan read links if --links names the file", True
            notes.append(f"{book.file}: sheets not read: {listed(unread)}{cure * lacks}")
