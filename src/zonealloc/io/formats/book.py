"""What each kind of workbook is opened as, with what its cells show beside their values."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from zonealloc.io import units
from zonealloc.io.errors import quoted
from zonealloc.io.formats import limits

NOT_CALCULATED = "#FORMULA NOT CALCULATED"
FAULT = r"^(#[A-Z][A-Z0-9/_ ]*[!?]|#N/A|Err:\d+|#FORMULA NOT CALCULATED)$"

_TOKEN = re.compile(r'"[^"]*"|\\.|\[[^\]]*\]|[_*].|General|.', re.IGNORECASE | re.DOTALL)


class Formatted(float):
    """A number as its format shows it: with a unit, as a percentage, or in thousands."""

    unit: str
    stored: float


@dataclass
class Cells:
    """A rectangle from A1, so that positions are the spreadsheet's own. An empty cell is ""."""

    rows: list[list[Any]]
    # Each as (top, left, bottom, right), from 0 and with the last row and column included.
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: Collection[int] = ()  # rows
    notes: list[str] = field(default_factory=list)


@dataclass
class Book:
    file: str
    # For each sheet that has cells, whether it is visible.
    sheets: dict[str, bool]
    load: Callable[[str], Cells]


def formatted(value: float, unit: str, thousands: int = 0) -> Formatted:
    number = Formatted(value / 1000**thousands)
    number.unit, number.stored = unit, value
    return number


def format_unit(code: str) -> tuple[str, int] | None:
    """The unit that a number format shows, and by how many thousands it divides the value first.

    A format whose conditions give one value different sizes has itself as its unit, which nothing
    converts.
    """
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code[:500]):
        if token == ";":
            sections.append([])
        elif token.startswith("[$"):  # text in the place of a currency, before any locale
            sections[-1].append(f'"{token[2:-1].partition("-")[0]}"')
        elif token[0] not in "[_*":
            sections[-1].append(token)
    shown = list(filter(None, map(_section_unit, sections)))
    sizes = {Fraction(units.amount_unit(unit).size, 1000**n) for unit, n in shown}
    return (code, 0) if len(sizes) > 1 else next(iter(shown), None)


def _section_unit(tokens: list[str]) -> tuple[str, int] | None:
    digits = [i for i, token in enumerate(tokens) if token.lower() in ("0", "#", "?", "general")]
    if not digits or "%" in tokens:
        return ("%", 0) if digits else None
    shape = "".join(token for token in tokens if token in ("0", "#", "?", ",", "."))
    thousands = sum(map(len, re.findall(r",+(?=\.|$)", shape)))
    texts = [
        "".join(token.strip('"').removeprefix("\\") for token in side).strip(" \xa0,.()-")
        for side in (tokens[digits[-1] + 1 :], tokens[: digits[0]])
    ]
    for text in texts:
        if units.converts(text) or (units.is_unit(text) and not thousands):
            return text, thousands
    return ("", thousands) if thousands and not any(texts) else None


def check_extent(file: str, sheet: str, height: int, width: int, filled: int) -> None:
    corner = f"row {height:,} and column {column_name(width - 1)}"
    limits.check_grid(f"{file}, sheet {quoted(sheet)}", height, width, filled, corner)


def column_name(index: int) -> str:
    """'A' for 0, 'AA' for 26."""
    return "" if index < 0 else column_name(index // 26 - 1) + chr(65 + index % 26)
