"""Opening a network's tables together, and accounting for all that was given with them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from zonealloc.io.errors import counted, listed, located, quoted
from zonealloc.io.formats.header import HeaderSearch
from zonealloc.io.formats.sheet import Sheet, concatenate
from zonealloc.io.formats.sources import Source, read_sheets
from zonealloc.io.formats.workbook import sheets_named
from zonealloc.io.options import FILE, ReadOptions, column_flag, given_headers
from zonealloc.io.parsing.amounts import Amount
from zonealloc.io.parsing.rows import drop_empty_rows, drop_totals, take_unit_row
from zonealloc.io.parsing.table import Table
from zonealloc.io.parsing.unused import note_unused, questions
from zonealloc.io.read import families, layouts, libreqos
from zonealloc.io.read.unit_choice import choose_unit
from zonealloc.io.schemas import LOAD, USERS, ZONES, Schema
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


def open_network(
    users: Source, zones: Source | None, options: ReadOptions, amounts: Sequence[Amount] = ()
) -> tuple[Table, Table | None]:
    """The two tables, with one list of notes and their units. A workbook may hold both."""
    user_table, zone_table = open_users_and_zones(users, zones, options)
    tables = [user_table] if zone_table is None else [user_table, zone_table]
    choose_unit(tables, [*amounts, *getattr(options, "amounts", ())])
    return user_table, zone_table


def open_users_and_zones(
    users: Source,
    zones: Source | None,
    options: ReadOptions,
    schemas: tuple[Schema, Schema] = (USERS, ZONES),
    named_zones: bool = True,
) -> tuple[Table, Table | None]:
    """As `open_network`, with the units yet to be chosen.

    `named_zones` are those that the users name. They become a table if --set gives them a column.
    """
    notes: list[str] = []
    user_table = open_table(users, schemas[0], options, notes)
    if zones is None and len(books := user_table.sheet.books) == 1:
        book, taken = books[0]
        if "zones" in options.sheet or set(sheets_named(book, "zones")) - {taken}:
            zones = book
    flags = [column_flag(flag) for flag in options.set]
    of_zones = any(name == ZONES.name or role not in LOAD.roles for name, role, _ in flags)
    if zones is None and of_zones and named_zones:
        named = user_table.has("zone") and pc.unique(user_table.text("zone", required=True))
        zones = {"zone": named or [ONE_ZONE]}
    if zones is None:
        return user_table, None
    zone_table = open_table(zones, schemas[1], options, notes)
    libreqos.add_top_zone(user_table, zone_table)
    _check_constants([user_table, zone_table], range(2))
    return user_table, zone_table


def _check_constants(tables: Sequence[Table], allowed: range) -> None:
    """The number of tables that each --set went to must be `allowed`."""
    for flag in tables[0].options.set:
        names = sorted({t.schema.name for t in tables if f"--set {flag}" in t.flags_used})
        if len(names) not in allowed:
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
    _check_constants(tables, range(1, 2))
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
    zones = next((table for table in tables if table.schema.name == ZONES.name), None)
    for table in tables:
        for question in questions(table, zones):
            raise question
        note_unused(table)
    books = [pair for table in tables for pair in table.sheet.books]
    read = {(book.file, name) for book, name in books}
    for book in list({book.file: book for book, _ in books}.values())[:5]:
        if unread := [name for name in book.sheets if (book.file, name) not in read]:
            cure = "; if one has the zones, pass --sheet zones=NAME"
            names = [table.schema.name for table in tables]
            lacks = names[0] == USERS.name and ZONES.name not in names
            notes.append(f"{book.file}: sheets not read: {listed(unread)}{cure * lacks}")
