"""Fees and costs from a table: a family per row, and its parameters under their own names."""

from __future__ import annotations

from types import ModuleType
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from zonealloc.io.arrow import CellError, first, floats, simple, take
from zonealloc.io.errors import counted, listed, quoted, suggestion
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.table import Table, split_list
from zonealloc.io.schemas import LINKS, LIST_ROLES, all_parameters, key, parameters
from zonealloc.model import costs, fees
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InputError

_OTHER_NAMES = {"tiered": "piecewiselinear", "piecewise": "piecewiselinear", "logarithmic": "log"}


def read_fees(table: Table) -> Any:
    return _read(table, "fee", fees, table.options.fee)


def read_costs(table: Table) -> Any:
    """A table that says nothing of costs has none."""
    if {"share", "zoneprice", "atlimit"} <= set(
        map(key, table.sheet.headers + table.sheet.skipped)
    ):
        # In an earlier result, this is what each zone cost in all.
        for index in table.find("cost") if "cost" not in table.mapped else ():
            table.ignore(index)
    roles = all_parameters(costs.FAMILIES.values())
    if key(table.options.cost) == "linear" and not (
        any(map(table.offers, roles)) or table.has("cost") or table.has("rate")
    ):
        if table.schema is LINKS:
            return None
        table.notes.append(f"{table.name} has no column 'rate', so the zones cost nothing")
        return costs.Linear(0.0)
    return _read(table, "cost", costs, table.options.cost)


def empty_cells(table: Table) -> dict[str, NDArray[np.bool_]]:
    """For each parameter that a user's fee requires, the rows in which it is empty."""
    found: dict[str, NDArray[np.bool_]] = {}
    for name, rows in _groups(table, "fee", fees.FAMILIES, table.options.fee).items():
        for column, default in parameters(fees.FAMILIES[name]).items():
            if default is None and column not in LIST_ROLES and table.offers(column):
                own, empty = slice(None) if rows is None else rows, ~table.filled(column)
                found.setdefault(column, np.zeros(len(table), bool))[own] = empty[own]
    return found


def _groups(
    table: Table, role: str, families: dict[str, type[Any]], default: str
) -> dict[str, Rows | None]:
    """The rows of each family, or None for all."""
    if (fallback := _family(default, families)) is None:
        raise InputError(f"--{role}: {_unknown(default, role, families)}")
    if not (table.has(role) and len(table)):
        return {fallback: None}
    encoded = table.text(role).fill_null(fallback).combine_chunks().dictionary_encode()
    codes, names = encoded.indices.to_numpy(), []
    for code, name in enumerate(encoded.dictionary.to_pylist()):
        if (family := _family(name, families)) is None:
            metric = table.schema is LINKS and name[:1].isdigit()
            cure = "; if paths go by it, pass --column metric=cost" * metric
            row = int(np.argmax(codes == code))
            raise table.error(_unknown(name, role, families) + cure, row, role)
        names.append(family)
    distinct, of_code = np.unique(names, return_inverse=True)
    return {
        str(name): np.flatnonzero(of_code[codes] == i) if len(distinct) > 1 else None
        for i, name in enumerate(distinct)
    }


def _read(table: Table, role: str, module: ModuleType, default: str) -> Any:
    families: dict[str, type[Any]] = module.FAMILIES
    groups, fallback = _groups(table, role, families, default), _family(default, families) or ""
    parts = [(rows, _build(table, role, name, families, rows)) for name, rows in groups.items()]
    if fallback in groups and fallback == getattr(ReadOptions, role):
        _refuse_other_parameters(table, role, fallback, families)
    if len(parts) == 1:
        return parts[0][1]
    _note_stray_values(table, groups, families)
    return module.Mixed(parts)


def _family(name: str, families: dict[str, type[Any]]) -> str | None:
    family = _OTHER_NAMES.get(key(name), key(name))
    return family if family in families else None


def _unknown(name: str, role: str, families: dict[str, type[Any]]) -> str:
    reason = f"{quoted(name)} is not one of the {role} families {listed(list(families))}"
    if name[:1].isdigit():
        parameter = next(iter(parameters(families["linear"])))
        return (
            f"{reason}; if this column is the {role} per unit, "
            f"pass --{role} linear --column {parameter}={role}, "
            f"and if it is a total, --ignore {role}"
        )
    return reason + suggestion(name, families)


def _fitting(table: Table, families: dict[str, type[Any]]) -> list[str]:
    """The families that the table has the columns for."""
    return [
        name
        for name, family in families.items()
        if all(table.offers(p) for p, d in parameters(family).items() if d is None)
        and any(map(table.offers, parameters(family)))
    ]


def _refuse_other_parameters(
    table: Table, role: str, default: str, families: dict[str, type[Any]]
) -> None:
    """A row that states no family, but has a parameter of another, may not mean the default."""
    for column in all_parameters(families.values()):
        if column in parameters(families[default]) or not table.offers(column):
            continue
        doubtful = table.filled(column)
        if table.has(role):
            doubtful &= table.text(role).is_null().to_numpy()
        if doubtful.any() and table.has(column):
            cures = [
                f"pass --{role} {name}"
                for name in _fitting(table, families)
                if column in parameters(families[name])
            ]
            cures.append(f"state the family in a column {quoted(role)}")
            raise table.error(
                f"this row states no {role}, and the default, {default}, has no {column}; "
                f"{', or '.join(cures)}, or pass --ignore {quoted(table.header(column))}",
                int(doubtful.argmax()),
                column,
            )


def _build(
    table: Table, role: str, name: str, families: dict[str, type[Any]], rows: Rows | None
) -> Any:
    wanted = parameters(families[name])
    for column, default in wanted.items():
        if not table.has(column) and default is None:
            fitting = _fitting(table, families)
            why = f", which the {name} {role} needs"
            if fitting and not table.has(role):
                why += f" (for the {fitting[0]} {role}, pass --{role} {fitting[0]})"
            more = f", or if it is the same in every row, --set {column}=VALUE"
            wide = ". For a column per zone or per time, pass --wide zones or --wide times"
            raise table.missing(column, why, more + wide * (column == "demand"))
    if LIST_ROLES.issuperset(wanted):
        arguments = _tiers(table, list(wanted)[1], rows)
    else:
        arguments = {c: table.numbers(c, d, rows) for c, d in wanted.items() if table.has(c)}
    with table.blame(rows=rows):
        return families[name](**arguments)


def _note_stray_values(
    table: Table, groups: dict[str, Rows | None], families: dict[str, type[Any]]
) -> None:
    for column in filter(table.has, all_parameters(families[name] for name in groups)):
        filled = table.raw(column).is_valid().to_numpy()
        for name, rows in groups.items():
            if rows is not None and column not in parameters(families[name]) and filled[rows].any():
                table.notes.append(
                    f"{table.name}, {table.place(rows[filled[rows].argmax()])}: "
                    f"{name} rows do not use column {quoted(table.header(column))}"
                )
                break


def _tiers(table: Table, slopes: str, rows: Rows | None) -> dict[str, Floats]:
    """Tariffs with fewer tiers than the longest are padded with tiers that are never reached."""
    rows = np.arange(len(table)) if rows is None else rows
    breaks, n_breaks = _lists(table, "breaks", rows)
    values, n_values = _lists(table, slopes, rows)
    if (n_values != n_breaks + 1).any():
        i = int(np.argmax(n_values != n_breaks + 1))
        raise table.error(
            f"there must be one more of {slopes} than of breaks, not "
            f"{counted(n_values[i], slopes[:-1])} and {counted(n_breaks[i], 'break')}; "
            "write a list as 5|3|1",
            rows[i],
            slopes,
        )
    tier = np.arange(n_values.max(initial=1))
    padded = np.full((len(rows), len(tier) - 1), np.inf)
    padded[tier[:-1] < n_breaks[:, None]] = breaks
    starts = np.cumsum(n_values) - n_values
    return {"breaks": padded, slopes: values[starts[:, None] + np.minimum(tier, n_breaks[:, None])]}


def _lists(table: Table, role: str, rows: Rows) -> tuple[Floats, Rows]:
    """The numbers of all the rows' lists, end to end, and how many each row has."""
    lists, units = take(table.raw(role), rows), None
    written = not pa.types.is_nested(lists.type)
    if written:
        lists = split_list(table.text(role).take(rows))
    try:
        counts = pc.list_value_length(lists).fill_null(0).to_numpy()
        items = pc.list_flatten(lists)
        items = items if written else floats(simple(items))
    except pa.ArrowException:
        raise table.error("these are not lists of numbers", role=role) from None
    owners = np.repeat(rows, counts)
    with table.blame(role, owners):
        if written:
            # A lone number that a workbook held as a number has no doubtful separators.
            stored = table.stored_numbers(role).take(owners)
            items = pc.if_else(stored.is_valid(), None, items)
            items, units = table.parse(role, items, owners)
            items = pc.coalesce(stored, items)
        if (item := first(items.is_null())) is not None:
            raise CellError(item, "the list has an empty item")
        return table.convert(role, items.to_numpy(), units, owners), counts
