"""Where a file is: on disk, behind a URL, or in a folder of partitions."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple, TypeAlias
from urllib.parse import unquote

import pyarrow as pa

from zonealloc.io.errors import listed, located, suggestion
from zonealloc.model.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]
Location: TypeAlias = "Path | Url"

STANDARD = "-"  # input or output
PARQUET_SUFFIXES = (".parquet", ".parq", ".pq")

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]+)://")
_ARROW_SCHEMES = ("file", "s3", "gs", "gcs", "hdfs", "viewfs", "abfs", "abfss")
_NO_TABLE = re.compile(
    r"(?i)(^|/)(readme|licen[cs]e|thumbs\.db|desktop\.ini|~\$)[^/]*$"
    r"|\.(md|rst|pdf|html?|docx?|png|jpe?g|svg|py|ipynb|sh|crc)$"
)
_BOOKKEEPING = re.compile(r"(^|/)_(SUCCESS|metadata|common_metadata|started_\d+|committed_\d+)$")
_NULLS = ("__HIVE_DEFAULT_PARTITION__", "NULL")


@dataclass(frozen=True)
class Url:
    """A file on one of Arrow's or fsspec's file systems, with the little of `Path` that is used."""

    text: str
    system: Any = field(compare=False)
    path: str = field(compare=False)

    def __str__(self) -> str:
        return self.text

    def __truediv__(self, name: str) -> Url:
        return replace(self, text=f"{self.text}/{name}", path=f"{self.path}/{name}")

    @property
    def name(self) -> str:
        return self.text.rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @contextmanager
    def errors(self) -> Iterator[None]:
        """Each of fsspec's file systems has errors of its own."""
        try:
            yield
        except (MemoryError, ImportError, InputError):
            raise
        except Exception as error:
            if isinstance(error, FileNotFoundError):
                raise FileNotFoundError(2, "there is no such file", self.text) from error
            raise OSError(0, str(error) or type(error).__name__, self.text) from error

    def _kind(self) -> str:
        with self.errors():
            return str(self.system.get_file_info(self.path).type.name)

    def exists(self) -> bool:
        return self._kind() != "NotFound"

    def is_dir(self) -> bool:
        return self._kind() == "Directory"

    def is_file(self) -> bool:
        return self._kind() == "File"

    def open(self, mode: Literal["rb"]) -> Any:
        with self.errors():
            return self.system.open_input_file(self.path)

    def read_bytes(self) -> bytes:
        with self.errors(), self.system.open_input_stream(self.path, compression=None) as stream:
            return bytes(stream.read())


class File(NamedTuple):
    """A file to read. `folder` is the one in which it was found, if it was not named itself."""

    name: str
    location: Location | None  # None for standard input
    folder: Location | None = None

    def read(self) -> bytes:
        try:
            if self.location is not None:
                return self.location.read_bytes()
            if sys.stdin is None or sys.stdin.isatty():
                raise located("nothing is piped in", self.name)
            return sys.stdin.buffer.read()
        except FileNotFoundError:
            near = ""
            if isinstance(path := self.location, Path):
                near = suggestion(path.name, [entry.name for entry in path.parent.glob("*")])
            raise located(f"there is no such file{near}", self.name) from None
        except OSError as error:
            raise located(f"cannot be read: {error.strerror}", self.name) from None

    def partition(self) -> dict[str, str | None]:
        """The columns that Hive-style writers keep in the names of folders, as in 'zone=north'."""
        parents = _steps(self.location)[:-1]
        own = len(_steps(self.folder)) if self.folder else len(parents)
        above = list(takewhile(lambda step: "=" in step, reversed(parents[:own])))
        pairs = (step.partition("=") for step in [*reversed(above), *parents[own:]] if "=" in step)
        return {unquote(k): None if v in _NULLS else unquote(v) for k, _, v in pairs}


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike | Url)


def locate(path: PathLike | Url) -> Location:
    if isinstance(path, Url):
        return path
    text = os.fsdecode(path)
    if not (found := _SCHEME.match(text)):
        return Path(os.path.expanduser(text))
    # A password or a signature must not reach a message or a report.
    shown = re.sub(r"(?<=://)([^/:@]*):[^/@]*@", r"\1@", text).partition("?")[0].rstrip("/")
    try:
        system, inner = _file_system(text, found[1].lower())
    except (ImportError, OSError, ValueError, pa.ArrowException) as error:
        reason = str(error).replace(text, shown)
        raise located(f"the URL cannot be opened ({reason})", shown) from None
    return Path(inner) if system.type_name == "local" else Url(shown, system, inner.rstrip("/"))


def _file_system(url: str, scheme: str) -> tuple[Any, str]:
    from pyarrow import fs

    if scheme in _ARROW_SCHEMES:
        system, path = fs.FileSystem.from_uri(url.replace(" ", "%20"))
        return system, path
    try:
        import fsspec
    except ImportError:
        raise ImportError(f"{scheme}:// needs fsspec: pip install fsspec") from None
    system, path = fsspec.core.url_to_fs(url)
    return fs.PyFileSystem(fs.FSSpecHandler(system)), path


def absolute(location: Location) -> Location:
    return Path(os.path.abspath(location)) if isinstance(location, Path) else location


def files_of(path: PathLike | Url, notes: list[str], only_parquet: bool = False) -> list[File]:
    """The file itself, or the tables below a folder in the order of their paths.

    `only_parquet` leaves out other formats if the folder has files that are named as Parquet.
    """
    if path == STANDARD:
        return [File("standard input", None)]
    folder = locate(path)
    name = str(folder) if isinstance(folder, Url) or isinstance(path, Url) else os.fsdecode(path)
    try:
        if not folder.is_dir():
            return [File(name, folder)]
        sizes = listing(folder)
        _refuse_versions(folder, name, list(sizes))
        if isinstance(folder, Path):
            _check_links(folder, name)
    except OSError as error:
        raise located(f"cannot be read: {error.strerror or error}", name) from None
    # Writers of data sets keep their drafts and their metadata under a leading underscore.
    tables = [p for p in sizes if sizes[p] and not re.search("(^|/)_[^=/]*(/|$)", p)]
    tables = [p for p in tables if not _NO_TABLE.search(p)]
    if only_parquet and any(p.lower().endswith(PARQUET_SUFFIXES) for p in tables):
        tables = [p for p in tables if PurePosixPath(p).suffix.lower() in ("", *PARQUET_SUFFIXES)]
    if not tables:
        raise located("this folder holds no table", name)
    if isinstance(folder, Path):
        # A link such as 'latest' repeats a file. Under other partition values it is other rows.
        once: dict[object, str] = {}
        for p in tables:
            values = File(p, folder / p, folder).partition().items()
            once.setdefault((os.path.realpath(folder / p), *values), p)
        tables = list(once.values())
    if left := [p for p in sorted(sizes.keys() - tables) if not _BOOKKEEPING.search(p)]:
        notes.append(f"{name}: files not read: {listed(left, 5)}")
    return [File(str(folder / p), folder / p, folder) for p in tables]


def _refuse_versions(folder: Location, name: str, files: list[str]) -> None:
    """Such a table keeps the files of its earlier versions, and only its log tells which count."""
    above = folder.absolute().parents if isinstance(folder, Path) and "=" in folder.name else ()
    for log, kind in ("_delta_log", "Delta Lake"), (".hoodie", "Hudi"):
        below = any(f"/{log}/" in path for path in files)
        if below or any((place / log).is_dir() for place in (folder, *above)):
            raise located(
                f"this is a {kind} table, with a {log}, so it holds old versions of its rows too; "
                "read it with its own library, and save the result as Parquet",
                name,
            )


def _check_links(folder: Path, name: str) -> None:
    """Arrow passes over a link to nothing, which may have been a table."""
    seen = set()
    for parent, folders, files in os.walk(folder, followlinks=True):
        folders[:] = [f for f in folders if f[0] != "." and (f[0] != "_" or "=" in f)]
        if (real := os.path.realpath(parent)) in seen:
            folders.clear()
        seen.add(real)
        for path in (Path(parent, file) for file in files if file[0] not in "._"):
            if not (os.path.exists(path) or _NO_TABLE.search(path.name)):
                link = path.relative_to(folder).as_posix()
                raise located(
                    f"the link {listed([link])} leads to nothing; mend or remove it", name
                )


def listing(folder: Location) -> dict[str, int]:
    """The size of each file below the folder, by its path from there. Links are followed."""
    from pyarrow import dataset, fs

    if isinstance(folder, Url):
        system, root = folder.system, folder.path
    else:
        system, root = fs.LocalFileSystem(), Path(os.path.abspath(folder)).as_posix()
    # With a schema given, no file is opened, so they may be of any format.
    found = dataset.dataset(root, pa.schema([]), filesystem=system, ignore_prefixes=["."]).files
    entries = system.get_file_info(sorted(found, key=lambda path: path.split("/")))
    return {str(PurePosixPath(entry.path).relative_to(root)): entry.size for entry in entries}


def _steps(location: Location | None) -> list[str]:
    if isinstance(location, Path):
        return list(Path(os.path.abspath(location)).parts)
    return location.text.split("/") if location else []
