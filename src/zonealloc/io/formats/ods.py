"""OpenDocument spreadsheets.

The errors, units, merged cells and true size are all in the XML and not in what calamine gives, so
the values are taken from the same pass.
"""

from __future__ import annotations

import datetime
import io
import re
import zipfile
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from zonealloc.io import units
from zonealloc.io.formats.book import FAULT, NOT_CALCULATED, Book, Cells, check_extent, formatted

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style")
)
_DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?")
_BESIDE = re.compile(r"\W*(\D*?)[\d\s.,'’-]*\d(?:E[+-]?\d+)?\s*(\D.*)?")


@dataclass
class _Runs:
    """A sheet as the file has it: each value with the rows and columns that it fills."""

    values: list[tuple[range, range, Any]] = field(default_factory=list)
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    hidden: list[range] = field(default_factory=list)
    height: int = 0


def open_ods(archive: zipfile.ZipFile, file: str) -> Book:
    xml = archive.read("content.xml")
    styles = archive.read("styles.xml") if "styles.xml" in archive.namelist() else b""
    scaled = b"display-factor" in xml or b"display-factor" in styles
    sheets, visible, hidden, runs = {}, {}, set(), _Runs()
    for _, element in iterparse(io.BytesIO(xml)):
        if element.tag == f"{_TABLE}table-row":
            _add_row(runs, element, scaled)
            element.clear()
        elif element.tag == f"{_TABLE}table":
            # A table without a name is no sheet, but what a link last fetched.
            if runs.values and (name := element.get(f"{_TABLE}name")) is not None:
                sheets[name], visible[name] = runs, element.get(f"{_TABLE}style-name") not in hidden
            runs = _Runs()
        elif element.tag == f"{_STYLE}style" and any(map(_hides, element)):
            hidden.add(element.get(f"{_STYLE}name"))

    def load(name: str) -> Cells:
        values = sheets[name].values
        height, width = values[-1][0].stop, max(columns.stop for _, columns, _ in values)
        check_extent(file, name, height, width, len(values))
        rows = [[""] * width for _ in range(height)]
        for down, across, value in values:
            for row in down:
                rows[row][across.start : across.stop] = [value] * len(across)
        hidden = [row for run in sheets[name].hidden for row in run[: max(height - run.start, 0)]]
        note = f"{file}: some formats show numbers in thousands, but the stored numbers are read"
        return Cells(rows, sheets[name].merged, hidden, [note] * scaled)

    return Book(file, visible, load)


def _add_row(runs: _Runs, row: Element, scaled: bool) -> None:
    top, left = runs.height, 0
    runs.height += _count(row, "rows-repeated")
    if row.get(f"{_TABLE}visibility", "visible") != "visible":
        runs.hidden.append(range(top, runs.height))
    for cell in row:
        right = left + _count(cell, "columns-repeated")
        if (value := _value(cell, scaled)) != "":
            runs.values.append((range(top, runs.height), range(left, right), value))
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down * across > 1:
                runs.merged.append((top, left, runs.height + down - 2, left + across - 1))
        left = right


def _hides(properties: Element) -> bool:
    return properties.get(f"{_TABLE}display") == "false"


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _value(cell: Element, scaled: bool) -> Any:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = "\n".join(map(_text, paragraphs))
    if kind is None and not paragraphs and f"{_TABLE}formula" in cell.attrib:
        return NOT_CALCULATED
    if re.match(FAULT, shown):
        return shown
    if kind in ("float", "currency", "percentage"):
        if (stored := cell.get(f"{_OFFICE}value")) is None:
            return shown or NOT_CALCULATED
        if shown.startswith("#") and shown.strip("#") and not float(stored):
            return shown  # an error in the author's language, such as #NV, is stored as 0
        found = _BESIDE.fullmatch(shown[:100])
        unit = "%" if kind == "percentage" else (found[2] or found[1]).strip() if found else ""
        if unit and units.is_unit(unit):
            # Which cells a scale applies to is not known here, so none of them is converted.
            return formatted(float(stored), f"{unit}, perhaps in thousands" if scaled else unit)
        return float(stored)
    if kind == "time" and (found := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
        return datetime.timedelta(days, seconds, minutes=minutes, hours=hours)
    return cell.get(f"{_OFFICE}date-value") or shown or cell.get(f"{_OFFICE}string-value", "")


def _text(element: Element) -> str:
    if element.tag == f"{_TEXT}s":
        return " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    gap = {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, "")
    return (element.text or gap) + "".join(_text(part) + (part.tail or "") for part in element)
