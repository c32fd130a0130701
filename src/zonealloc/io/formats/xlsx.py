"""Excel workbooks. calamine reads the values, and this finds in the XML what it does not tell.

It shows an error, and a formula that was never calculated, as an empty cell, which here would mean
the default; and it does not give number formats.
"""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from zonealloc.io.errors import require
from zonealloc.io.formats import limits
from zonealloc.io.formats.book import (
    NOT_CALCULATED,
    Book,
    Cells,
    check_extent,
    format_unit,
    formatted,
)

_PLACE = re.compile(r"([A-Za-z]{1,7})(\d{1,10})")
_FILLED = re.compile(rb'<c r="([A-Z]{1,7})(\d{1,10})"[^>]*+(?<!/)>')
_MERGED = re.compile(rb"mergeCell\s[^>]*?ref=[\"']([A-Z]+\d+):([A-Z]+\d+)")
_HIDDEN = re.compile(rb"[<:]row\s[^<>]*?hidden=[\"'][1t][^<>]*")
_ERROR_TYPE = re.compile(rb"\st=[\"']e[\"']")
# Whatever `_FILLED` would miss, or needs a closer look.
_UNUSUAL = (
    re.compile(rb'<c(?! r="[A-Z]{1,7}\d{1,10}")[\s>]'),
    re.compile(rb":c[\s>]"),
    re.compile(rb"t=[\"']e[\"']"),
    re.compile(rb"<f\b[^<]*+(?:</f>)?+(?!<v>[^<])"),
)
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}


def open_xlsx(archive: zipfile.ZipFile, data: bytes, file: str) -> Book:
    calamine = require("python_calamine", "excel", "reading a workbook")
    targets = {
        link.attrib["Id"]: link.attrib["Target"]
        for link in ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        if link.attrib["Type"].endswith("/worksheet")
    }
    root = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    # Programs that cannot calculate store 0 for each formula, and ask Excel to do it on opening.
    stale = any(e.get("fullCalcOnLoad") in ("1", "true") for e in root.iterfind("{*}calcPr"))
    parts, visible = {}, {}
    for sheet in root.iterfind(".//{*}sheet"):
        link = next((v for k, v in sheet.attrib.items() if k.endswith("}id")), "")
        if target := targets.get(link):
            name = sheet.attrib["name"]
            parts[name] = target[1:] if target.startswith("/") else f"xl/{target}"
            with archive.open(parts[name]) as stream:
                head = stream.read(1 << 16)
            if len(head) == 1 << 16 or re.search(rb"[<:](v|is|f)[\s>]", head):
                visible[name] = sheet.get("state", "visible") == "visible"
    styles = _units_by_style(archive)

    def load(name: str) -> Cells:
        xml = archive.read(parts[name])
        faults, shown = {}, {}
        suspect = stale and (b"<f>" in xml or b"<f " in xml)
        if styles or suspect or any(pattern.search(xml) for pattern in _UNUSUAL):
            height = width = count = 0
            for row, column, cell in _filled_cells(xml):
                height, width, count = max(height, row + 1), max(width, column + 1), count + 1
                if fault := _fault(cell, stale):
                    faults[row, column] = fault
                elif unit := styles.get(cell.get("s", "0")):
                    shown[row, column] = unit
        else:
            filled = _FILLED.findall(xml)
            height, count = max(map(int, {row for _, row in filled}), default=0), len(filled)
            width = max((_column(c.decode()) + 1 for c in {c for c, _ in filled}), default=0)
        check_extent(file, name, height, width, count)
        _check_shared_text(xml, count, archive, file)
        content = _errors_as_text(archive, parts[name]) if faults else io.BytesIO(data)
        book = calamine.CalamineWorkbook.from_filelike(content)
        rows: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        if faults:
            rows += [[] for _ in range(height - len(rows))]
            rows = [row + [""] * (width - len(row)) for row in rows]
        for (row, column), fault in faults.items():
            rows[row][column] = fault
        for (row, column), unit in shown.items():
            if (
                row < len(rows)
                and column < len(rows[row])
                and type(rows[row][column]) in (int, float)
            ):
                rows[row][column] = formatted(rows[row][column], *unit)
        merged = [(*_place(a.decode()), *_place(b.decode())) for a, b in _MERGED.findall(xml)]
        tags = _HIDDEN.findall(xml) if b"hidden=" in xml else []
        numbers = (re.search(rb"\sr=[\"'](\d+)", tag) for tag in tags)
        return Cells(rows, merged, [int(number[1]) - 1 for number in numbers if number])

    return Book(file, visible, load)


def _units_by_style(archive: zipfile.ZipFile) -> dict[str, tuple[str, int]]:
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = _PERCENT_FORMATS | {
        form.get("numFmtId", ""): form.get("formatCode", "")
        for form in root.iterfind("{*}numFmts/{*}numFmt")
    }
    units = {number: format_unit(code) for number, code in codes.items()}
    styles = enumerate(root.iterfind("{*}cellXfs/{*}xf"))
    return {str(i): unit for i, style in styles if (unit := units.get(style.get("numFmtId", "")))}


def _filled_cells(xml: bytes) -> Iterator[tuple[int, int, ElementTree.Element]]:
    """A row or a cell that does not state its position follows the one before."""
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                at, column = _place(place) if (place := cell.get("r")) else (row, column + 1)
                if len(cell) or cell.get("t") == "e":
                    yield at, column, cell
            element.clear()


def _fault(cell: ElementTree.Element, stale: bool) -> str | None:
    parts = {part.tag.rpartition("}")[2]: part.text or "" for part in cell}
    value = parts.get("v")
    if cell.get("t") == "e":
        return value or "#VALUE!"
    # A formula may well give empty text.
    missing = value is None or (value == "" and cell.get("t") != "str")
    if "f" in parts and "is" not in parts and (missing or (stale and value in ("", "0"))):
        return NOT_CALCULATED
    return None


def _errors_as_text(archive: zipfile.ZipFile, part: str) -> io.BytesIO:
    """A copy that any calamine opens: most refuse a sheet with a newer error, such as #SPILL!."""
    with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            xml = archive.read(name)
            copy.writestr(name, _ERROR_TYPE.sub(b' t="str"', xml) if name == part else xml)
    content.seek(0)
    return content


def _check_shared_text(xml: bytes, filled: int, archive: zipfile.ZipFile, file: str) -> None:
    """calamine holds a copy of a shared text for each use."""
    if "xl/sharedStrings.xml" in archive.namelist():
        lengths = [len(text) for text in archive.read("xl/sharedStrings.xml").split(b"</si>")]
        if max(lengths) * filled > limits.WORKBOOK_BYTES:
            uses = re.findall(rb"t=[\"']s[\"'][^>]*>\s*<(?:\w+:)?v>(\d+)", xml)
            size = sum(lengths[int(i)] for i in uses)
            limits.check(file, size, limits.WORKBOOK_BYTES, "bytes")


def _place(reference: str) -> tuple[int, int]:
    """(2, 1) for 'B3'."""
    if not (found := _PLACE.fullmatch(reference)) or not int(found[2]):
        raise ValueError(f"{reference!r} is not a cell")
    return int(found[2]) - 1, _column(found[1])


def _column(letters: str) -> int:
    return sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters.upper()))) - 1
