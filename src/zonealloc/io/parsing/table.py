"""A table's numbers: settling its decimal mark, and converting its units."""

from __future__ import annotations

import re
from copy import copy
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from zonealloc.io import schemas, units
from zonealloc.io.arrow import CellError, first, floats, is_numeric, is_text, simple, trimmed
from zonealloc.io.errors import counted, quoted
from zonealloc.io.formats.sheet import Sheet
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.amounts import Converter, UnitError, scaled
from zonealloc.io.parsing.columns import Columns
from zonealloc.io.parsing.numbers import (
    borrows_mark,
    marks_shown,
    parse_numbers,
    plain,
    split_units,
)
from zonealloc.io.parsing.unit_columns import unit_column
from zonealloc.io.schemas import AMOUNT_ROLES, MONEY_ROLES, PER_UNIT_ROLES, Schema
from zonealloc.model.checks import Floats, Rows


class Table(Columns):
    def __init__(
        self, sheet: Sheet, schema: Schema, options: ReadOptions, notes: list[str]
    ) -> None:
        super().__init__(sheet, schema, options, notes)
        self.converter = Converter()
        self._plain: dict[int, pa.ChunkedArray | None] = {}
        # Once rows have been dropped: the table as it was, and which of its rows are left.
        self.full: Table | None = None
        self.kept: Rows = np.empty(0, np.intp)

    def keep(self, rows: Rows) -> None:
        self.sheet.keep(rows)
        self._plain.clear()

    def drop(self, rows: Rows) -> None:
        if self.full is None:
            self.full, self.kept = self.part(None), np.arange(len(self))
        left = np.delete(np.arange(len(self)), rows)
        self.kept = self.kept[left]
        self.keep(left)

    def drop_empty(self, empty: NDArray[np.bool_]) -> None:
        """With --empty drop, leave out the rows in which a required number is `empty`."""
        if self.options.empty == "drop" and len(rows := np.flatnonzero(empty)):
            if len(rows) == len(self):
                raise self.error("a required cell is empty in every row, so none would be left")
            self.notes.append(
                f"{self.name}: left out {counted(len(rows), 'row')} in which a required cell is "
                f"empty, the first on {self.place(rows[0])}"
            )
            self.drop(rows)

    def lacks_default(self, role: str) -> str:
        droppable = self.schema.name == ("traces" if role in ("lat", "lon") else "users")
        cure = "; pass --empty drop to leave out such rows" * droppable
        return f"the cell is empty, and {role} has no default{cure}"

    def part(self, rows: Rows | None) -> Table:
        """Some rows, or all, as a table of their own. A column used there counts as used here."""
        part = copy(self)
        part.sheet, part._plain, part.full = copy(self.sheet), {}, None
        part.sheet.headers = list(self.sheet.headers)
        if rows is not None:
            part.keep(rows)
        return part

    def numbers(
        self,
        role: str,
        default: float | None = None,
        rows: Rows | None = None,
        grouped: bool = True,
    ) -> Floats:
        """The column, or its `rows`. An empty cell is `default`, or an error if there is none.

        `grouped` is false where no value reaches a thousand, so that 1,234 must be a fraction.
        """
        column = self.raw(role)
        if pa.types.is_temporal(column.type):
            raise self.error(f"values of type {column.type} are not numbers", role=role)
        with self.blame(role, rows):
            values, written = self._plain_numbers(self._index(role)), None
            if values is not None and not (grouped and self._needs_care(role)):
                values = values if rows is None else values.take(rows)
            else:
                text, exact = self._as_string(column, self._index(role)), self.stored_numbers(role)
                text = pc.if_else(exact.is_valid(), None, text)
                if rows is not None:
                    text, exact = text.take(rows), exact.take(rows)
                values, written = self.parse(role, text, rows, grouped)
                values = pc.coalesce(exact, values)
            if (row := first(pc.is_nan(values))) is not None:
                raise CellError(row, "'NaN' is not a number")
            empty = None
            if values.null_count:
                if default is None:
                    raise CellError(first(values.is_null()) or 0, self.lacks_default(role))
                empty = values.is_null().to_numpy()
            numbers = self.convert(role, np.asarray(values.to_numpy()), written, rows)
        return numbers if empty is None else np.where(empty, default or 0.0, numbers)

    def stored_numbers(self, role: str) -> pa.ChunkedArray:
        """The cells that the source held as numbers rather than as text, and null elsewhere."""
        column = self.raw(role)
        if is_numeric(column):
            return floats(column)
        none = pa.chunked_array([pa.nulls(len(self), pa.float64())])
        return self.sheet.exact.get(self._index(role), none)

    def as_given(self, index: int) -> pa.ChunkedArray:
        """A column for the results. Text stays text, unless it was read as these very numbers."""
        column, shown = simple(self.sheet.columns[index]), self.sheet.units.get(index)
        if shown is not None:
            # Without their formats, the numbers would have no units.
            unit = pc.if_else(pc.equal(shown, "%"), None, shown)
            return pc.coalesce(pc.binary_join_element_wise(column, unit, " "), column)
        roles = [role for role in self.schema.roles if self._found.get(role) == index]
        read = roles and index in self._numeric_columns and not self._needs_care(roles[0])
        stored = index in self.sheet.exact and not self._written(index)
        numbers = self._plain_numbers(index) if read or stored else None
        return column if numbers is None else numbers

    def parse(
        self, role: str, text: pa.ChunkedArray, rows: Rows | None, grouped: bool = True
    ) -> tuple[pa.ChunkedArray, pa.ChunkedArray | None]:
        """Numbers from text that came from `rows` of a column, and the units written after them."""

        def settle(row: int, cell: str) -> str:
            decimal = "point" if "." in cell else "comma"
            if not grouped:
                return decimal
            mark = next(iter(self._marks)) if len(self._marks) == 1 else self.options.decimal
            if mark is None and decimal == "point" and self.sheet.favours_point and not self._marks:
                mark = "point"
            whole, fraction = cell.replace(",", "").replace(".", ""), cell.replace(",", ".")
            if mark is None:
                other = "comma" if decimal == "point" else "point"
                raise CellError(
                    row,
                    f"{quoted(cell)} is ambiguous: pass --decimal {other} if it is {whole} with a "
                    f"thousands separator, or --decimal {decimal} if it is the fraction {fraction}",
                )
            if mark != self.options.decimal and (mark, decimal) != ("point", "point"):
                self.notes.append(
                    f"{self.name}, {self.place(row if rows is None else rows[row])}: "
                    f"{quoted(cell)} is read as {fraction if mark == decimal else whole}, "
                    f"as other numbers there have a decimal {mark}"
                )
            return mark

        if role in MONEY_ROLES:
            self._check_signs(role, text)
        text, written = _without_units(text, role)
        if grouped:
            self._check_files_agree(text, rows)
        return parse_numbers(text, settle), written

    # Units

    def column_unit(self, role: str) -> str | None:
        """The unit that the flag or else the header states. A mapped header may have a remark."""
        if (index := self.peek(role)) is None or self.mapped.get(role):
            return self.mapped.get(role)
        unit = schemas.unit(header := self.sheet.headers[index])
        if role in (*AMOUNT_ROLES, *PER_UNIT_ROLES) and not (unit and units.is_unit(unit)):
            unit = _unit_within(header, role) or unit
        if unit and role in self.mapped and role in AMOUNT_ROLES and not units.is_unit(unit):
            self.notes.append(f"{self.name}: {quoted(unit)} is taken as a remark, not as a unit")
            return None
        return unit

    def first_unit(self, role: str) -> str | None:
        """The column's unit, or else that of its first cell to have one."""
        if (unit := self.column_unit(role)) or (index := self.peek(role)) is None:
            return unit
        shown, written = self._units_beside(role, index), None
        if self._written(index) and self._plain_numbers(index) is None:
            text = simple(self.sheet.columns[index])
            if role in schemas.LIST_ROLES:
                text = pc.list_flatten(split_list(text))
            written = split_units(text)[1]
        stated = [pc.unique(cells.drop_null()).to_pylist() for cells in (shown, written) if cells]
        return next((unit for cells in stated for unit in cells if units.is_unit(unit)), None)

    def _degrees(self, role: str, values: Floats) -> Floats:
        """North and east of zero. Under "(S)" or "(°W)", a minus sign could mean either side."""
        unit = self.column_unit(role) or ""
        degrees = np.degrees(values) if re.match(r"(?i)rad", unit) else values
        if not re.search(r"(?i)(?<![a-z/+-])(s|south|w|west)$", unit):
            return degrees
        if (degrees < 0).any():
            raise self.error(f"is in {unit!r} and has minus signs too: drop one", role=role)
        return -degrees

    def convert(
        self, role: str, values: Floats, written: pa.ChunkedArray | None, rows: Rows | None
    ) -> Floats:
        """`values`, of the `rows`, in the network's unit. A cell's own unit beats its column's."""
        if role in ("lat", "lon"):
            return self._degrees(role, values)
        if role in ("time", "date"):
            return values
        converted = values
        if unit := self.column_unit(role):
            try:
                converted = scaled(values, self.converter.ratio(role, unit))
            except UnitError as error:
                raise self.error(f"{error}{self._cure(role, unit)}", role=role) from None
        if (shown := self._units_beside(role, self._index(role))) is not None:
            shown = shown if rows is None else shown.take(rows)
            if role in schemas.FACTOR_ROLES:  # what shows as 80% is stored as 0.8
                shown = pc.if_else(pc.equal(shown, "%"), None, shown)
            written = shown if written is None else pc.coalesce(written.cast(shown.type), shown)
        if written is None:
            return converted
        converted, encoded = converted.copy(), written.combine_chunks().dictionary_encode()
        codes = encoded.indices.fill_null(-1).to_numpy()
        for code, unit in enumerate(encoded.dictionary.to_pylist()):
            try:
                ratio = self.converter.ratio(role, unit)
            except UnitError as error:
                raise CellError(int(np.argmax(codes == code)), str(error)) from None
            # '5 EUR' does not say per what, so the header's word on that stands.
            if role not in PER_UNIT_ROLES or units.price_unit(unit).per:
                converted[codes == code] = scaled(values[codes == code], ratio)
        return converted

    def _units_beside(self, role: str, index: int) -> pa.ChunkedArray | None:
        """Each row's unit, from its cell's number format or else from a column of units."""
        shown, listed = self.sheet.units.get(index), unit_column(self, role, index)
        return listed if shown is None else shown if listed is None else pc.coalesce(shown, listed)

    def _check_signs(self, role: str, text: pa.ChunkedArray) -> None:
        signs = pc.struct_field(pc.extract_regex(text, r"(?P<sign>\p{Sc})"), "sign")
        for sign in pc.unique(signs.drop_null()).to_pylist():
            try:
                self.converter.check_sign(sign, self.column_unit(role))
            except UnitError as error:
                raise CellError(first(pc.equal(signs, sign)) or 0, str(error)) from None

    def _cure(self, role: str, unit: str) -> str:
        header, table = quoted(self.header(role)), self.schema.name
        if role in PER_UNIT_ROLES and units.known(unit):
            return f"; if it is a limit, pass --column {table}.upper={header}"
        if role in AMOUNT_ROLES and not units.is_unit(unit) and self.converter.unit:
            flag = quoted(f"{table}.{role} ({self.converter.unit.name})")
            return f"; if it is in that unit, pass --column {flag}={header}"
        if self.converter.unit and not units.is_unit(self.converter.unit.name):
            return "; if that is no unit, state the true one, as in --column 'demand (Mbps)=HEADER'"
        return ""

    # Decimal marks

    def _check_files_agree(self, text: pa.ChunkedArray, rows: Rows | None) -> None:
        """One file's decimal mark says nothing of a file that was saved in another way."""
        if self.sheet.points is None or self.sheet.file_of is None:
            return
        points = self.sheet.points[self.sheet.file_of if rows is None else self.sheet.file_of[rows]]
        shown = marks_shown(text)
        for among, assumed in (points, "point"), (~points, None):
            clash = len(shown) == 1 and (self.options.decimal or assumed) not in shown
            if clash and (row := borrows_mark(text, pa.array(among))) is not None:
                (mark,) = shown
                raise CellError(
                    row,
                    f"{quoted(text[row])} is ambiguous: other files have a decimal {mark}, but are "
                    f"saved differently. Pass --decimal {mark} if it has too, or save them alike",
                )

    def _plain_numbers(self, index: int) -> pa.ChunkedArray | None:
        if index not in self._plain:
            column = simple(self.sheet.columns[index])
            exact = self.sheet.exact.get(index)
            if exact is not None and exact.null_count == column.null_count:
                self._plain[index] = exact
            elif is_numeric(column):
                self._plain[index] = floats(column)
            else:
                self._plain[index] = plain(column) if is_text(column) else None
        return self._plain[index]

    def _written(self, index: int) -> bool:
        """Whether the column has numbers that were stored as text."""
        column, exact = simple(self.sheet.columns[index]), self.sheet.exact.get(index)
        return is_text(column) and (exact is None or exact.null_count > column.null_count)

    def _needs_care(self, role: str) -> bool:
        """Whether a cell of the column such as 1.234 might not mean what it does to a program."""
        index = self._index(role)
        if not self._written(index):
            return False
        if self.sheet.favours_point and self.options.decimal != "comma":
            others = [i for i in self._numeric_columns if self._plain_numbers(i) is None]
            return bool(others) and "comma" in self._marks
        return first(pc.match_substring(self.raw(role), ".")) is not None

    @cached_property
    def _numeric_columns(self) -> list[int]:
        roles = {i: self.schema.role_of.get(name) for i, name in self._keys.items()}
        roles |= {i: role for role, i in self._found.items() if i is not None}
        other = {None, "time", *filter(self.schema.is_text, roles.values()), *schemas.LIST_ROLES}
        return [i for i, role in roles.items() if role not in other and self._written(i)]

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that the table's numbers prove it uses."""
        marks: set[str] = set()
        for i in self._numeric_columns:
            text = simple(self.sheet.columns[i])
            if i in self.sheet.exact:
                text = text.filter(self.sheet.exact[i].is_null())
            marks.update(marks_shown(text))
        return marks


def split_list(text: pa.ChunkedArray) -> pa.ChunkedArray:
    """The items of cells such as '5|3|1', '5 3 1' or '[5, 3, 1]', each with its unit."""
    text = trimmed(text)
    inner = trimmed(pc.utf8_trim(text, "[]"))
    # In brackets a comma parts the items, as in JSON; elsewhere it may be part of a number.
    inner = pc.if_else(pc.starts_with(text, "["), pc.replace_substring(inner, ",", "|"), inner)
    glued = pc.replace_substring_regex(inner, r"(\d)\s+([^\d\s]*(?i:/|b|hz))", r"\1\2")
    return pc.if_else(
        pc.match_substring_regex(inner, "[|;]"),
        pc.split_pattern_regex(inner, "[|;]"),
        pc.split_pattern_regex(glued, r",?\s+"),
    )


def _unit_within(header: str, role: str) -> str | None:
    """For a header such as 'MIR (kbit/s) DL'. In 'peak 95%' the percentage is no unit."""
    if not (found := units.units_within(header)):
        return "%" if re.search(r"(?i)(?<![\d ]) *%|(?<![a-z])(pct|percent)\b", header) else None
    per = role in PER_UNIT_ROLES and re.search(rf"(?i)(per|/)[ _]?{found[0][:2]}", header)
    return "per " * bool(per) + ", ".join(found)


def _without_units(
    text: pa.ChunkedArray, role: str
) -> tuple[pa.ChunkedArray, pa.ChunkedArray | None]:
    """The numbers and their units, having checked that those are units which the role may have."""
    numbers, written = split_units(text) if role in (*AMOUNT_ROLES, *MONEY_ROLES) else (text, None)
    for unit in () if written is None else pc.unique(written.drop_null()).to_pylist():
        if not (units.converts(unit) or (role in MONEY_ROLES and units.price_unit(unit).money)):
            row = first(pc.equal(written, unit)) or 0
            why = f", and {quoted(unit)} is not a unit that can be converted"
            why = " but a percentage; give the value itself" if units.is_percentage(unit) else why
            raise CellError(row, f"{quoted(text[row])} is not a number{why}")
    return numbers, written
