"""What the reader is told where a file does not speak for itself."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, tzinfo

from zonealloc.geo.timezones import time_zone
from zonealloc.io.errors import listed, quoted, suggestion
from zonealloc.io.schemas import LOAD, ROUTED, SCHEMAS, ZONES_BY_TIME
from zonealloc.model.errors import InputError

FILE = "@file"  # in `column`, the name of each row's file
SECONDS_PER = {
    "s": 1.0,
    "ms": 1e-3,
    "us": 1e-6,
    "ns": 1e-9,
    "min": 60.0,
    "h": 3600.0,
    "days": 86400.0,
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settles what a file leaves open. Each field is the command-line flag of the same name.

    Args:
        column: The header to read for a column, as in ``{"upper": "cap", "traces.user": "id"}``.
            ``"area+cell"`` joins two into one id, and the key ``"upper (kbit/s)"`` states a unit.
            ``"@file"`` stands for the name of each row's file.
        ignore: Headers to leave unread.
        fee, cost: The family of rows that state none.
        decimal: "point" or "comma", for files whose numbers could be read either way.
        encoding: That of files which are neither UTF-8 nor marked.
        sheet: The worksheet for a table, as in ``{"users": "2025"}``.
        date_order: "dmy", "mdy" or "ymd", for dates such as 03/04/2025 or 25-03-31.
        time_unit: Of times given as numbers: "s", "ms", "us", "ns", "min", "h" or "days".
        time_zone: Of times that state none, such as "Europe/Berlin".
        header: The columns of files that have no header, with "-" for one to skip, as in
            ``"lat,lon,-,time"``; for one table, ``{"traces": ["lat", "lon", "-", "time"]}``.
        time_format: A `strptime` format, for times that are not recognised.
        outside: "drop" leaves out the users in no polygon, which are otherwise an error.
        keep: Headers of the users' or zones' columns to carry into the result tables.
        set: Columns that are the same in every row, as in ``{"alpha": 1, "zones.airtime": 0.8}``.
        wide: "zones" or "times", if the users' table has a column of demands for each of those.
        empty: "drop" leaves out the users and the points in which a required number is empty.

    Raises:
        InputError: A choice, a column, a table, an encoding or a time format is unknown.
    """

    column: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    fee: str = "quadratic"
    cost: str = "linear"
    decimal: str | None = None
    encoding: str | None = None
    sheet: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    header: str | Sequence[str] | Mapping[str, str | Sequence[str]] | None = None
    time_format: str | None = None
    outside: str | None = None
    keep: Sequence[str] = ()
    set: Mapping[str, float | str] = field(default_factory=dict)
    wide: str | None = None
    empty: str | None = None

    def __setstate__(self, state: dict[str, object]) -> None:
        """Pickles from before a field was added get its default."""
        vars(self).update(vars(type(self)()) | state)

    def __post_init__(self) -> None:
        for name in ("ignore", "keep"):
            if isinstance(getattr(self, name), str):
                object.__setattr__(self, name, (getattr(self, name),))
        if self.decimal in (".", ","):
            object.__setattr__(self, "decimal", "point" if self.decimal == "." else "comma")
        check_choice("decimal", self.decimal, ["point", "comma"])
        check_choice("date-order", self.date_order, ["dmy", "mdy", "ymd"])
        check_choice("time-unit", self.time_unit, list(SECONDS_PER))
        check_choice("outside", self.outside, ["drop", "error"])
        check_choice("empty", self.empty, ["drop", "error"])
        check_choice("wide", self.wide, ["zones", "times"])
        for table in given_headers(self):
            check_choice("header", table or None, list(SCHEMAS))
        if self.time_format is not None:
            _check_time_format(self.time_format)
        if isinstance(self.time_zone, tzinfo):
            object.__setattr__(self, "time_zone", str(self.time_zone))
        if self.time_zone is not None and time_zone(str(self.time_zone)) is None:
            raise InputError(
                f"--time-zone {quoted(self.time_zone)} is unknown; use a name such as "
                "Europe/Berlin, or an offset such as +01:00"
            )
        for table in self.sheet:
            check_choice("sheet", table, list(SCHEMAS))
        schemas = [*SCHEMAS.values(), LOAD, ROUTED, ZONES_BY_TIME]
        roles = [role for schema in schemas for role in schema.roles]
        roles += [f"{schema.name}.{role}" for schema in schemas for role in schema.roles]
        roles = list(dict.fromkeys(roles))
        for name in ("column", "set"):
            for flag in getattr(self, name):
                check_choice(name, ".".join(filter(None, column_flag(flag)[:2])), roles)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(
                    f"--encoding {quoted(self.encoding)} is unknown; try one such as cp1252"
                ) from None


def column_flag(flag: str) -> tuple[str, str, str | None]:
    """The table, the role and the unit of 'users.upper (kbit/s)'."""
    found = re.fullmatch(r"(?s)(?:(\w+)\.)?(.*?)(?: *\((.+)\))?", str(flag))
    assert found
    return (found[1] or "").lower(), found[2].lower(), found[3]


def given_headers(options: ReadOptions) -> dict[str, list[str]]:
    """The names that `header` gives to each table, or under "" to any."""
    given = options.header or {}
    if isinstance(given, str):
        table, _, names = given.rpartition("=")
        given = {table.strip().lower(): names}
    return {
        table: [name.strip() for name in (names.split(",") if isinstance(names, str) else names)]
        for table, names in (given if isinstance(given, Mapping) else {"": given}).items()
    }


def _check_time_format(form: str) -> None:
    """`strptime` reads some fields and then ignores them: %Z, a lone weekday and a lone week.

    It also takes %I without %p as the morning, so that noon would be midnight.
    """
    with suppress(ValueError, re.error):
        texts = [datetime(2025, 3, day, 14, tzinfo=UTC).strftime(form) for day in (19, 28)]
        kept = all(datetime.strptime(text, form).strftime(form) == text for text in texts)
        if kept and "%" in form and "%Z" not in form and ("%p" in form or "%I" not in form):
            return
    raise InputError(
        f"--time-format takes a strptime format such as '%d.%m.%Y %H:%M', not {quoted(form)}. "
        "It may not have %Z, %I without %p, a week without its day, or a weekday without its date; "
        "--column slot=HEADER reads such times as names"
    )


def check_choice(flag: str, value: str | None, choices: list[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(
            f"--{flag} takes {listed(choices)}, not {quoted(value)}"
            # Orders that are spelled alike mean different dates.
            + ("" if flag == "date-order" else suggestion(str(value), choices))
        )
