"""A sheet seen through a schema: columns by role, and errors with their place."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from zonealloc.io import schemas
from zonealloc.io.arrow import (
    CellError,
    blank,
    distinct,
    first,
    holds_times,
    is_text,
    simple,
    trimmed,
    varies,
)
from zonealloc.io.errors import FileError, listed, located, printable, quoted, suggestion
from zonealloc.io.formats.book import FAULT, NOT_CALCULATED
from zonealloc.io.formats.sheet import Sheet
from zonealloc.io.options import FILE, ReadOptions, column_flag
from zonealloc.io.parsing.numbers import not_a_number
from zonealloc.io.schemas import Schema, key
from zonealloc.model.checks import Rows
from zonealloc.model.errors import InfeasibleError, InputError


class Columns:
    """Columns are matched when first asked for, so one that is not needed cannot be at fault."""

    def __init__(
        self, sheet: Sheet, schema: Schema, options: ReadOptions, notes: list[str]
    ) -> None:
        self.sheet, self.schema, self.options, self.notes = sheet, schema, options, notes
        self.name = sheet.name
        self._found: dict[str, int | None] = {}
        # The roles that flags map, each with the unit that its flag states.
        self.mapped: dict[str, str | None] = {}
        # Columns that serve without a role: as part of an id, or in the result.
        self.carried: set[int] = set()
        self.ignored = {i for header in options.ignore for i in self.find(header)}
        names = enumerate(map(schema.name_in, sheet.headers))
        self._keys = {i: name for i, name in names if name and i not in self.ignored}
        self.flags_used = self._apply_flags()

    def __len__(self) -> int:
        return len(self.sheet)

    # Finding columns

    def find(self, header: str) -> list[int]:
        """The columns with just this header, or else with one that differs only in form."""
        headers = list(enumerate(self.sheet.headers))
        exact = [i for i, own in headers if own == header]
        alike = [i for i, own in headers if key(own) == key(header) and FILE not in (own, header)]
        return exact or alike

    def peek(self, role: str) -> int | None:
        """The column that `has` would find. This does not count as using it."""
        index = self._found.get(role)
        return next(iter(self._candidates(role)), None) if index is None else index

    def ignore(self, index: int) -> None:
        self.ignored.add(index)
        self._keys.pop(index, None)

    def assign(self, role: str, index: int) -> None:
        self._found[role] = index

    def add(self, role: str, header: str, column: pa.ChunkedArray) -> None:
        """A further column, which the role finds as if it had the role's own name."""
        self._keys[len(self.sheet.columns)] = key(role)
        self.sheet.add(header, column)

    def replace(self, index: int, text: pa.ChunkedArray) -> None:
        self.sheet.columns[index] = text
        self.sheet.exact.pop(index, None)

    def join(self, role: str, parts: list[int]) -> None:
        """Give the role a new column of ids: the cells of `parts`, with dashes between them."""
        texts = [self.text_at(i).cast(pa.string()) for i in parts]
        header = "+".join(self.sheet.headers[i] for i in parts)
        self.sheet.add(header, pc.binary_join_element_wise(*texts, "-"))
        self._found[role] = len(self.sheet.columns) - 1
        self.carried.update(parts)

    def uses(self, index: int) -> bool:
        return index in self._found.values()

    def unused(self) -> list[int]:
        """The columns that nothing has asked for so far."""
        return [i for i in self._keys if not self.uses(i)]

    def unread_time(self, by_cells: bool = False) -> str | None:
        """The header of an unused column of times that differ, as they may if it was not loaded.

        Such a column is known by its header, or also `by_cells` that look like times.
        """
        headers, columns = self.sheet.headers, self.sheet.columns
        timed = [i for i in self.unused() if schemas.tells_time(headers[i])]
        timed += [i for i in self.unused() if by_cells and holds_times(simple(columns[i]))]
        found = [headers[i] for i in timed if varies(columns[i])]
        return next(iter(found + list(filter(schemas.tells_time, self.skipped()))), None)

    def has(self, role: str) -> bool:
        """Whether the column is there. It is an error if only a misspelling of it is."""
        if role not in self._found:
            self._found[role] = self._match(role)
        return self._found[role] is not None

    def offers(self, role: str) -> bool:
        """Whether a header has one of the role's names. This does not count as using it."""
        return self.peek(role) is not None

    def filled(self, role: str) -> NDArray[np.bool_]:
        """The rows that have a value for the role. This does not count as using it."""
        index, filled = self._found.get(role), np.zeros(len(self), bool)
        for i in self._candidates(role) if index is None else [index]:
            filled |= ~blank(self.sheet.columns[i]).to_numpy()
        return filled

    def header(self, role: str) -> str | None:
        index = self._found.get(role)
        return None if index is None else self.sheet.headers[index]

    def missing(self, role: str, why: str = "", more: str = "") -> FileError:
        headers = [header for header in self.sheet.headers + self.sheet.skipped if header]
        names = listed(headers, 12) or "none"
        if role in ("zone", "date") and self.sheet.file_of is not None:
            more += f", and if it is each file's name, --column {self.schema.name}.{role}={FILE}"
        return self.error(
            f"there is no column {quoted(role)}{why}. The columns are {names}; "
            f"if it is one of those, pass --column {self.schema.name}.{role}=HEADER{more}"
        )

    def skipped(self) -> list[str]:
        ignored = set(map(key, self.options.ignore))
        return [header for header in self.sheet.skipped if key(header) not in ignored]

    def _apply_flags(self) -> set[str]:
        used = set()
        # A flag for this table alone is applied last, and so wins.
        for flag in sorted(self.options.column, key=lambda flag: column_flag(flag)[0]):
            (table, role, unit), header = column_flag(flag), self.options.column[flag]
            if table not in ("", self.schema.name) or role not in self.schema.roles:
                continue
            parts = [self.find(header)]
            if not parts[0] and self.schema.is_text(role):
                parts = [self.find(part) for part in header.split("+")]
            if (most := max(map(len, parts))) > 1:
                raise self.error(f"{most} columns are named {quoted(header)}; rename one")
            if all(parts):
                self._found[role], self.mapped[role] = parts[0][0], unit
                if len(parts) > 1:
                    self.join(role, [index for (index,) in parts])
                elif role != "zone" or not self._is_end(parts[0][0]):
                    self._keys.pop(parts[0][0], None)
                used.add(flag)
            elif table:
                raise self.error(
                    f"there is no column {quoted(header)} for --column {flag}"
                    + suggestion(header, self.sheet.headers + self.sheet.skipped)
                )
        return used

    def _is_end(self, index: int) -> bool:
        """Whether the column is a route's source or target, which may be the user's zone too."""
        return self.schema.role_of.get(self._keys.get(index, "")) in schemas.ENDS

    def _candidates(self, role: str) -> list[int]:
        # 'demand_mbps' counts only where nothing is called just that, or by another of its names.
        for whole in (True, False):
            for names in self.schema.ranks(role):
                found = [i for i, name in self._keys.items() if name in names]
                if found := [i for i in found if (key(self.sheet.headers[i]) in names) == whole]:
                    return found
        return []

    def _match(self, role: str) -> int | None:
        found, headers = self._candidates(role), self.sheet.headers
        flag = f"--column {self.schema.name}.{role}"
        if len(found) > 1:
            names = [headers[i] for i in found]
            cure = f"choose with {flag}=HEADER" if len(set(names)) > 1 else "rename or remove one"
            raise self.error(f"any of the columns {listed(names)} could be the {role}; {cure}")
        if found:
            if self._keys[found[0]] != key(role) and role not in ("lat", "lon"):
                self.notes.append(f"{self.name}: column {quoted(headers[found[0]])} is the {role}")
            return found[0]
        for header in [headers[i] for i in self._keys] + self.skipped():
            known = self.schema.name_in(header) in self.schema.role_of
            if not known and self.schema.misspelt(header, role):
                raise self.doubt([header], role, None)
        return None

    def doubt(self, headers: list[str], role: str, what: str | None) -> FileError:
        """Asks whether one of the columns is `what`, or without that a misspelling of the role."""
        flags, one = [f"'{printable(header)}'" for header in headers], len(headers) == 1
        which = "this" if one else f"one of {listed(headers, 20)}"
        question = f"is {which} {what}?" if what else f"did you mean {quoted(role)}?"
        return located(
            f"{question} If so, rename it or pass --column {self.schema.name}.{role}="
            f"{flags[0]}{' or the like' * (not one)}; "
            f"if not, pass --ignore {' --ignore '.join(flags)}",
            self.name,
            self.sheet.header_line,
            headers[0] if one else None,
            self.sheet.line_word,
        )

    # Errors

    def line(self, row: int) -> int:
        return self.sheet.line_of(int(row))

    def place(self, row: int) -> str:
        within = "" if self.sheet.file_of is None else f" of {self._file(row)}"
        return f"{self.sheet.line_word} {self.line(row)}{within}"

    def _file(self, row: int | None) -> str:
        if row is None or self.sheet.file_of is None:
            return self.name
        return self.sheet.files[int(self.sheet.file_of[row])].name

    def error(self, reason: str, row: int | None = None, role: str | None = None) -> FileError:
        """An error at a cell, or without `row` at the header."""
        line = self.sheet.header_line if row is None else self.line(row)
        header = None if role is None else self.header(role)
        if self.sheet.wide and row is not None and header in ("demand", self.sheet.wide):
            line = line if header == "demand" else self.sheet.header_line
            header = str(self.sheet.columns[self.sheet.headers.index(self.sheet.wide)][row])
        return located(reason, self._file(row), line, header, self.sheet.line_word)

    @contextmanager
    def blame(self, role: str | None = None, rows: Rows | None = None) -> Iterator[None]:
        """Give errors raised on this table's values, or those of its `rows`, their place."""
        try:
            yield
        except (FileError, InfeasibleError):
            raise
        except (CellError, InputError) as error:
            column = role or getattr(error, "argument", None)
            if error.row is None and column not in self.schema.roles:
                raise
            row = error.row if rows is None or error.row is None else int(rows[error.row])
            raise self.error(error.reason, row, column) from None

    # Cells as they are

    def raw(self, role: str) -> pa.ChunkedArray:
        if not self.has(role):
            raise self.missing(role)
        return simple(self.sheet.columns[self._index(role)])

    def text(self, role: str, required: bool = False) -> pa.ChunkedArray:
        """Trimmed text, null where empty."""
        if not self.has(role):
            raise self.missing(role)
        text = self.text_at(self._index(role))
        if required and text.null_count:
            raise self.error(f"the {role} is empty", first(text.is_null()), role)
        if self.sheet.books and (row := first(pc.match_substring_regex(text, FAULT))) is not None:
            cell = text[row].as_py()
            reason = (
                not_a_number(cell) if cell == NOT_CALCULATED else f"the cell has the error {cell}"
            )
            raise self.error(reason, row, role)
        return text

    def distinct(self, roles: list[str]) -> tuple[Rows, Rows]:
        """Each row's number among the distinct ones in these columns, and the first row of each."""
        try:
            return distinct(*map(self.raw, roles), size=len(self))
        except pa.ArrowException:
            raise self.error("values of this type cannot be read", role=roles[-1]) from None

    def text_at(self, index: int, rows: slice = slice(None)) -> pa.ChunkedArray:
        column = simple(self.sheet.columns[index][rows])
        if pa.types.is_floating(column.type):
            # Whole numbers turn into floats in a data frame as soon as one is missing.
            column = pc.if_else(pc.is_nan(column), None, column)
            with suppress(pa.ArrowException):
                column = column.cast(pa.int64())
        return trimmed(self._as_string(column, index))

    def _index(self, role: str) -> int:
        index = self._found[role]
        assert index is not None
        return index

    def _as_string(self, column: pa.ChunkedArray, index: int) -> pa.ChunkedArray:
        if is_text(column):
            return column
        try:
            return column.cast(pa.string())
        except pa.ArrowException:
            reason = f"values of type {column.type} cannot be read"
            raise located(reason, self.name, column=self.sheet.headers[index]) from None
