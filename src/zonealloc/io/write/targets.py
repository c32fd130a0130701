"""Where result tables go, and what they may replace there."""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterable, Sequence

import pyarrow as pa

from zonealloc.io.errors import FileError, listed, located, quoted
from zonealloc.io.formats import workbook
from zonealloc.io.formats.sheet import as_text
from zonealloc.io.locations import STANDARD, Location, PathLike, Url, locate
from zonealloc.io.schemas import key
from zonealloc.io.write.files import check_target
from zonealloc.io.write.formats import require_xlsx
from zonealloc.model.errors import InputError

SCALARS = ("profit", "income", "cost", "used", "price", "bound", "gap")
CURVE = ("capacity", "profit", "price", "used")
KEPT = " (input)"  # after a kept column's header, if the result has a column of that name

_FORMATS = ("csv", "parquet", "xlsx")
_COLUMNS = {
    *SCALARS,
    *("user", "zone", "allocation", "count", "share", "zone_price", "users", "at_limit"),
    *("slot", "capacity", "status", "left_out", "weight"),
    *("parent", "airtime_used", "airtime_price", "limit_gain", "airtime_gain", "upgrade_rank"),
    "minimum_cut",
}
_OF_PURCHASES = {"kind", "zone", "link", "bought", "added", "spent", "loss"}
# What each kind of result has at least. A planner's own "zone,share" has less.
_SIGNATURES = (
    {"user", "zone", "allocation", "income", "at_limit"},
    {"slot", "user", "zone", "allocation", "weight"},
    {"zone", "share", "zone_price", "users", "at_limit"},
    set(CURVE),
    {"link", "load", "limit", "price", "gain"},
    {"route", "path", "flow"},
    _OF_PURCHASES,
)
# Only a run with links writes these columns. To any other, they may be the planner's own.
_OF_LINKS = {"link", "source", "target", "load", "limit", "gain", "route", "path", "flow"}


def table_paths(
    folder: PathLike | Url,
    names: Sequence[str],
    format: str,
    inputs: Sequence[Location] = (),
    kept: Iterable[str] = (),
) -> list[Location]:
    """Where the tables go, having checked that they may: none for standard output."""
    if format not in _FORMATS:
        raise InputError(f"the format must be csv, parquet or xlsx, not {quoted(format)}")
    if folder == STANDARD:
        if format != "csv" and sys.stdout.isatty():
            raise InputError(
                f"a terminal cannot show {format}; send the output to a file or a pipe"
            )
        return []
    root = locate(folder)
    try:
        suffix = root.suffix.lower() if not root.is_dir() else ""
        if suffix == ".xlsx" and format != "parquet":
            paths = [root]
        elif suffix in (".csv", ".parquet", ".xlsx") and not root.exists():
            raise located("the result is several tables, so name a folder, not a file", str(root))
        else:
            paths = [
                root / f"{name}.{format}" for name in (["results"] if format == "xlsx" else names)
            ]
        for path in paths:
            check_target(path, inputs)
            if path.suffix.lower() == ".xlsx":
                require_xlsx()
            if path.exists():
                _check_is_result(path, kept, names)
    except OSError as error:
        raise located(f"cannot be written: {error.strerror}", str(root)) from None
    return paths


def _check_is_result(path: Location, kept: Iterable[str], names: Sequence[str]) -> None:
    """A column that this run would not write may be the planner's own work."""
    ours = {key(part) for name in kept for part in (name, name.partition(".")[2]) if part}
    for headers in _headers(path):
        known = _COLUMNS | ({"time"} if "slot" in headers else set())
        known |= _OF_LINKS if "links" in names else set()
        known |= _OF_PURCHASES if "purchases" in names and "bought" in headers else set()
        extra = [h for h in headers if h not in known and key(h.removesuffix(KEPT)) not in ours]
        if not any(signature <= set(headers) for signature in _SIGNATURES):
            what = "this is not an earlier result"
        elif extra:
            what = (
                f"this is not an earlier result alone: it has {listed(extra)}, which this one lacks"
            )
        else:
            continue
        reason = f"{what}, so it is not overwritten; move it, or write to another folder"
        raise located(reason, str(path))


def _headers(path: Location) -> list[list[str]]:
    """Those of each table in the file. An empty file has no table."""
    try:
        with path.open("rb") as stream:
            if not (head := stream.read(1 << 16)):
                return []
            if path.suffix == ".parquet":
                import pyarrow.parquet as parquet

                return [parquet.read_schema(stream).names]
        if path.suffix.lower() == ".xlsx":
            book = workbook.open_book(path.read_bytes(), str(path))
            tops = (workbook.load(book, name).rows[:1] or [[]] for name in book.sheets)
            return [[as_text(cell) or "" for cell in row] for (row,) in tops]
        return [next(csv.reader(head.decode("utf-8-sig", "replace").splitlines(True)), [])]
    except (OSError, csv.Error, FileError, pa.ArrowException):
        return [[]]
