"""Which row is the header, and what stands in for it where there is none."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import chain, repeat

from zonealloc.io import schemas, units
from zonealloc.io.errors import FileError, counted, located, quoted
from zonealloc.io.options import ReadOptions, column_flag, given_headers
from zonealloc.io.schemas import SCHEMAS, Schema, bound_like, key

SEARCHED = 100  # rows
# The key of a column of units, and in it that of the column which they are for.
UNIT_COLUMN = re.compile(r"unitof(?!measure)(.+)|(.*?)(?:units?|uom|unitofmeasure(?:ment)?)")
# A number or a time, with at most a unit after it. '4G_DL_throughput' and '5G users' are names.
_NUMBER = re.compile(r"(?i)\s*[+-]?\.?\d[-+\d\s.,:/%etz'’]*(([kmgt]i?)?(bit|b|hz)(/s|ps)? *)?$")
_EXAMPLES = {
    "users": "user,zone,demand",
    "zones": "zone,lat,lon",
    "traces": "lat,lon,-,time",
    "capacity": "time,capacity",
    "links": "source,target,upper",
    "routes": "route,path",
    "nodes": "node,lat,lon",
    "upgrades": "zone,cost,adds,most",
    "weights": "time,weight",
}


def _is_amount(unit: str) -> bool:
    return bool(units.known(unit)) or unit == "%"


def _is_price(unit: str) -> bool:
    return units.converts(unit) and bool(units.price_unit(unit).money or unit[:4] == "per ")


class HeaderSearch:
    """The names that a table's header may have: the schema's, and those that flags give."""

    def __init__(self, schema: Schema, options: ReadOptions) -> None:
        self.schema, self.options = schema, options
        named = [part for name in options.column.values() for part in (name, *name.split("+"))]
        self.wide = options.wide is not None and schema.name == "users"
        self._mapped = {key(h): column_flag(flag)[1] for flag, h in options.column.items()}
        self._known = {key(name): name for name in named} | schema.role_of
        self._known.pop("", None)
        self._numbered = any(name[0].isdigit() for name in self._known)
        self._kept = {key(part) for name in options.keep for part in (name, name.partition(".")[2])}

    def role(self, header: str) -> str | None:
        """What a column is likely to be read as. In a wide table, any other holds demands."""
        named = self._mapped.get(key(header), self.schema.role_of.get(self.schema.name_in(header)))
        return named or ("demand" if self.wide and not schemas.tells_time(header) else None)

    def wants(self, header: str) -> bool:
        """Whether the column's cells may be needed."""
        name = self.schema.name_in(header)
        known = name in self._known or name in self._kept or self.wide
        doubtful = bound_like(header) or units.units_within(header) or schemas.TIME_ZONE.match(name)
        limits = schemas.may_limit(header, has_unit=False, beside_demand=False)
        return known or limits or bool(doubtful or UNIT_COLUMN.fullmatch(key(header)))

    def with_units(
        self, headers: list[str], above: Sequence[str], place: str, notes: list[str]
    ) -> list[str]:
        """The headers with the units of the row above them. A lone first cell there is a title.

        A label such as 'Limits (kbit/s)' heads a group, which runs on below the empty cells.
        """
        if not any(cell.strip() for cell in above[1:]):
            return headers
        joined, group = list(headers), ""
        for i, (header, cell) in enumerate(zip(headers, chain(above, repeat("")), strict=False)):
            if cell := cell.strip():
                bare = cell.strip("()[]")
                group = "" if _is_amount(bare) or _is_price(bare) else schemas.unit(cell) or ""
            unit = "" if re.search(r"\d", cell) else group or cell.strip("()[]")
            role = self.role(header)
            fits = _is_price if role in schemas.PER_UNIT_ROLES else _is_amount
            if role not in (*schemas.AMOUNT_ROLES, *schemas.PER_UNIT_ROLES) or not fits(unit):
                group = ""
            elif not schemas.unit(header):
                joined[i] = f"{header} ({unit})"
                notes.append(f"{place}: {quoted(header)} is in {unit}, as the row above it says")
        return joined

    def best(self, rows: Iterable[Sequence[str]]) -> tuple[tuple[int, int], int]:
        """The score and position of the row that reads most like a header.

        That is the first with the most known names, or failing any, the first of the widest. A
        comment is the header only where no other row has two names.
        """
        best, position = (0, 0), 0
        for i, row in enumerate(rows):
            names, plain = len(self._names(row)), not (row and row[0].startswith("#"))
            if names:
                score = (names, 1) if plain else (min(names, 2), 0)
            else:
                # A wide table's corner is often empty.
                score = (0, plain * sum(1 for cell in row[self.wide :] if cell.strip()))
            if score > best:
                best, position = score, i
        return best, position

    def is_data(self, row: Sequence[str]) -> bool:
        """Whether even the best row is no header. A cell called X does not make it one."""
        numbers = not self.wide and any(map(_NUMBER.match, row))
        return numbers and not self._names([cell for cell in row if len(cell) > 1])

    def is_header(self, row: Sequence[str]) -> bool:
        """Where `--header` says that there may be none, it takes more names than numbers."""
        names, numbers = len(self._names(row)), sum(1 for cell in row if _NUMBER.match(cell))
        # A node may well be called 'source'.
        return names > 1 and not numbers if self.schema is schemas.LINKS else names > numbers

    def given(self, row: Sequence[str]) -> tuple[str, list[str]] | None:
        """The key and names of the `--header` for a file whose best row is `row`, if any."""
        flags = given_headers(self.options)
        table = self.schema.name if self.schema.name in flags else ""
        if table not in flags:
            return None
        names = ["" if name == "-" else name for name in flags[table]]
        known = self.schema, *SCHEMAS.values()
        fits = [sum(s.name_in(name) in s.role_of for name in names) for s in known]
        lacks = not self.is_header(row)
        return (table, names) if table or (lacks and fits[0] == max(fits)) else None

    def none_found(self, row: Sequence[str], file: str, line: int, how: str = "") -> FileError:
        table = self.schema.name
        return located(
            f"there is no header: the table starts with {quoted(' '.join(row))}, in "
            f"{counted(len(row), 'cell')}{how}. Name them in their order, with - for one to skip, "
            f"as in --header {table}={_EXAMPLES[table]}"
            + ". For a column per time or zone, pass --wide times or zones"
            * (table == "users"),
            file,
            line,
            unit="line" if how else "row",
        )

    def check_further_down(self, rows: Iterable[Sequence[str]], file: str) -> None:
        """Given the rows below those searched, say why a header among them was missed."""
        if self.best(rows)[0][0] > 1:
            reason = (
                f"the header is too far down: at most {SEARCHED - 1} lines of title may be above it"
            )
            raise located(reason, file)

    def _names(self, row: Sequence[str]) -> set[str]:
        # Most cells are numbers, and a folder may have thousands of files to search.
        words = (c for c in row[:2000] if c and (self._numbered or not c[0].isdigit()))
        names = map(self.schema.name_in, words)
        return {self._known[name] for name in names if name in self._known}
