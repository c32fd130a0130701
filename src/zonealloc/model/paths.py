"""Paths as callers write them, turned into a matrix of paths × links."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from zonealloc.model import checks
from zonealloc.model.arrays import Sparse, assemble, entry_rows
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError
from zonealloc.model.labels import labels_of
from zonealloc.model.links import Links, link_in_words
from zonealloc.model.matrices import sparse_copy
from zonealloc.model.names import by_name_or_position

_AS_SPARSE = "give a matrix of paths × links as scipy.sparse.csr_array(matrix)"


def read_paths(links: Links, given: Any) -> Sparse:
    """A private copy. Links whose number is open have as many as the paths need."""
    from scipy.sparse import issparse

    if issparse(given):
        paths = sparse_copy("paths", given)
        if links._size not in (None, paths.shape[1]):
            shape = f"a column for each of the {links._size} links, but has shape {paths.shape}"
            raise InputError(f"paths must have {shape}", "paths", value=paths.shape)
        _check_factors(links, entry_rows(paths), paths.indices, paths.data)
        return paths
    if hasattr(given, "columns") or (getattr(given, "ndim", 1) == 2 and given.dtype.kind in "bf"):
        raise InputError(f"each path must be a list of links; {_AS_SPARSE}", "paths")
    lengths, entries, factors = _entries(links, given)
    row = np.repeat(np.arange(len(lengths)), lengths)
    most = checks.MOST_ROWS if links._size is None else links._size
    try:
        link = by_name_or_position(links._position, most, "paths", entries, "link")
        factor = checks.as_floats("a factor in paths", factors)
    except InputError as error:
        at = None if error.row is None else int(row[error.row])
        raise InputError(error.reason, "paths", at, error.value) from None
    _check_factors(links, row, link, factor)
    size = int(link.max(initial=-1)) + 1 if links._size is None else links._size
    # Rows of 0 and 1, with an entry for every link, would pass for paths over the first two links.
    if size > 2 and len(lengths) and (lengths == size).all() and link.max() <= 1:
        raise InputError(f"paths lists only the links 0 and 1, repeatedly; {_AS_SPARSE}", "paths")
    return assemble(row, link, (len(lengths), size), factor)


def _entries(links: Links, given: Any) -> tuple[Ints, Any, Any]:
    """How many links each path lists, and then all those links and their factors."""
    if isinstance(given, np.ndarray) and given.ndim == 2:
        return np.full(len(given), given.shape[1]), np.asarray(given).ravel(), 1.0
    if isinstance(given, Mapping):
        message = "paths must be a list of paths; give the routes' names as route="
        raise InputError(message, "paths")
    lengths, entries, factors = list[int](), list[Any](), list[Any]()
    for row, path in enumerate(checks.labels("paths", given)):
        if isinstance(path, str | bytes) or not isinstance(path, Iterable):
            message = f"each path must be a list of links, or a dict of factors, not {path!r:.60}"
            raise InputError(message, "paths", row, path)
        own: Any = path
        own = dict(own.items()) if _holds_factors(links, own) else own
        listed = list(own)
        lengths.append(len(listed))
        entries += listed
        factors += own.values() if isinstance(own, Mapping) else [1.0] * len(listed)
    plain = set(map(type, entries)) == {int} and max(map(abs, entries)) <= checks.MOST_ROWS
    return np.array(lengths, np.intp), np.array(entries) if plain else entries, factors


def _holds_factors(links: Links, path: Any) -> bool:
    """Whether a path is a Series of numbers that is indexed by the links' names."""
    labels = labels_of("paths", path) if hasattr(path, "items") else None
    if labels is None or labels.kind != "chosen" or path.dtype.kind not in "iuf":
        return False
    return any(label in links._position for label in labels.values.tolist())


def _check_factors(links: Links, row: Ints, link: Ints, factor: Any) -> None:
    if (bad := ~(np.isfinite(factor) & (factor >= 0))).any():
        entry = int(bad.argmax())
        value, words = float(factor[entry]), link_in_words(links, int(link[entry]))
        message = f"a path's factor must be finite and not negative, but is {value!r} for {words}"
        raise InputError(message, "paths", int(row[entry]), value)
