"""Checks of the matrices that callers pass, dense or sparse."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.arrays import Sparse, entry_rows
from zonealloc.model.checks import Floats, Ints, view_floats
from zonealloc.model.errors import InputError
from zonealloc.model.labels import UNKNOWN, Labels, Order, labels_of, require_positions


def sparse_copy(name: str, given: Any) -> Sparse:
    """A private copy in sorted rows that store no zero and no entry twice."""
    from scipy.sparse import csr_array, issparse

    values: Any = given if issparse(given) else view_floats(name, given)
    if values.ndim != 2 or values.dtype.kind == "c":
        raise InputError(f"{name} must be a real matrix, but has shape {values.shape}", name)
    rows: Sparse = csr_array(values.astype(np.float64, copy=False), copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return rows


def _refuse_entry(name: str, rows: Sparse, bad: NDArray[np.bool_], rule: str) -> None:
    if bad.any():
        entry = int(bad.argmax())
        value = float(rows.data[entry])
        message = f"{name} {rule}, not {value!r} in column {rows.indices[entry]}"
        raise InputError(message, name, int(entry_rows(rows)[entry]), value)


def zero_one(name: str, given: Any) -> Sparse:
    rows = sparse_copy(name, given)
    _refuse_entry(name, rows, rows.data != 1, "must hold only 0 and 1")
    return rows


def probability_rows(name: str, given: Any, *, square: bool) -> Sparse:
    """A private copy, with each row scaled to sum to 1: rounding is forgiven, and mistakes not."""
    rows = sparse_copy(name, given)
    if square and (rows.shape[0] != rows.shape[1] or rows.shape[0] == 0):
        raise InputError(f"{name} must be cells × cells, but has shape {rows.shape}", name)
    if square and hasattr(given, "index") and hasattr(given, "columns"):
        _check_labels(name, given)
    valid = np.isfinite(rows.data) & (rows.data >= 0)
    _refuse_entry(name, rows, ~valid, "must hold probabilities")

    entries = np.diff(rows.indptr)
    total: Floats = np.asarray(rows.sum(axis=1))
    miss = np.abs(total - 1)
    bad = miss > _allowance(entries)
    hint = ""
    if miss.max(initial=0) > 1e-6:
        column_miss = np.abs(rows.sum(axis=0) - 1)
        if square and column_miss.max() < 1e-6:
            # A chain that moves slowly has nearly the right row sums even when transposed. With
            # exact columns, forgive only what the digits on show can account for.
            typed = np.allclose(rows.data, np.round(rows.data, 4), rtol=2e-7, atol=0)
            bad |= miss > (0.0005 * entries if typed else 0) + 1e-5
        if np.all(column_miss <= _allowance(np.bincount(rows.indices, minlength=rows.shape[1]))):
            hint = "; the columns sum to 1, so the matrix looks transposed"
    if bad.any():
        row = int(np.argmax(bad))
        if square and not hint and total[row] == 0:
            hint = "; a cell that is never left needs a 1 on the diagonal"
        message = f"each row of {name} must sum to 1, not {total[row]:.6g}{hint}"
        raise InputError(message, name, row, float(total[row]))
    rows.data /= np.repeat(total, entries)
    return rows


def _check_labels(name: str, frame: Any) -> None:
    """A pivot table may list the cells in one order down and in another across."""
    down, across = list(map(str, frame.index)), list(map(str, frame.columns))
    if down != across and not set(down).isdisjoint(across):
        message = f"{name} must label its rows and columns with the same cells, in one order"
        raise InputError(message, name)


def cell_order(name: str, transition: Any, *others: Labels | None, known: Order = UNKNOWN) -> Order:
    """Refuse labels of cells that contradict those of one transition matrix, or of a list."""
    several = isinstance(transition, list | tuple)
    for index, matrix in enumerate(transition if several else [transition]):
        own = f"{name}[{index}]" if several else name
        known = known.require(labels_of(own, matrix) or labels_of(own, matrix, 1))
    by_position = not known.identifies
    for labels in others:
        if by_position:
            require_positions(labels, "cell")
        known = known.require(labels)
    return known


def _allowance(entries: Ints) -> Floats:
    """How far from 1 a sum of so many entries, typed to three decimals, may be."""
    allowance: Floats = np.clip(0.001 * entries, 0.01, 0.05) + 1e-6
    return allowance
