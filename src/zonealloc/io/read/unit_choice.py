"""Choosing a network's unit, or with an efficiency its two: the users' and the resource's."""

from __future__ import annotations

from collections.abc import Sequence

from zonealloc.io import units
from zonealloc.io.errors import quoted
from zonealloc.io.parsing.amounts import Amount, Converter, UnitError
from zonealloc.io.parsing.table import Table
from zonealloc.io.schemas import AMOUNT_ROLES, LINKS, PER_UNIT_ROLES, USERS
from zonealloc.model.errors import InputError

_PREFIXES = {10**3: "k", 10**6: "M", 10**9: "G", 10**12: "T"}


def choose_unit(tables: list[Table], amounts: Sequence[Amount] = ()) -> None:
    """Give each table its converter, and check the flags' amounts against the resource's."""
    first, *rest = tables
    # A link's load is in the users' unit, whatever their efficiency.
    links = [table for table in rest if table.schema is LINKS]
    rest = [table for table in rest if table.schema is not LINKS]
    own = resource = _first_stated(tables, amounts)
    if first.schema.name == USERS.name and first.offers("efficiency"):
        own, resource = _two_units(
            first, _first_stated([first, *links]), _first_stated(rest, amounts)
        )
    for table in first, *links:
        table.converter = own
    for table in rest:
        table.converter = resource
    for amount in amounts:
        try:
            if amount.unit is not None:
                resource.ratio("upper", amount.unit)
        except UnitError as error:
            raise InputError(f"{amount.name}: {error}") from None


def _first_stated(tables: list[Table], amounts: Sequence[Amount] = ()) -> Converter:
    """Into the unit of the demand, or else of the first amount, flag or price to state one."""

    def columns(roles: Sequence[str]) -> list[tuple[str, str]]:
        found = [
            (role != "demand", i, table.peek(role) or 0, unit, f"the {role} in {table.name}")
            for i, table in enumerate(tables)
            for role in roles
            if role in table.schema.roles and (unit := table.first_unit(role))
        ]
        return [(unit, source) for *_, unit, source in sorted(found)]

    stated = [
        (units.amount_unit(u), s) for u, s in columns(AMOUNT_ROLES) if not units.is_percentage(u)
    ]
    others = [(units.known(amount.unit or ""), amount.name) for amount in amounts]
    others += [(units.price_unit(unit).per, source) for unit, source in columns(PER_UNIT_ROLES)]
    stated += [(unit, source) for unit, source in others if unit and unit.size]
    return Converter(*stated[0]) if stated else Converter()


def _two_units(users: Table, own: Converter, resource: Converter) -> tuple[Converter, Converter]:
    """The users' converter and the resource's, given what each side states by itself."""
    if ratio := units.ratio_unit(users.column_unit("efficiency") or ""):
        plain = ratio[0].size == ratio[1].size == 1
        for side, other, unit in (own, resource, ratio[0]), (resource, own, ratio[1]):
            if side.unit is None and (other.unit or not plain):
                # An efficiency in bit/s/Hz joins Mbit/s to MHz as well.
                prefix = _PREFIXES.get(other.unit.size, "") if plain and other.unit else ""
                side.unit = units.known(prefix + unit.name) or unit
                side.source = f"the efficiency in {users.name}"
    elif own.unit and resource.unit:
        if own.unit.kind == resource.unit.kind:  # the efficiency is a plain factor
            return own, own
        if own.name and resource.name and own.unit.size != resource.unit.size:
            users.has("efficiency")
            flag = quoted(f"efficiency ({own.name} per {resource.name})")
            raise users.error(
                f"the users' amounts are in {own.name} and the resource is in {resource.name}, so "
                f"the efficiency needs its unit, such as bit/s/Hz or --column {flag}=HEADER",
                role="efficiency",
            )
    own.shared, resource.terms = resource, own.terms
    return own, resource
