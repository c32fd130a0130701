"""Keeps labelled data from being paired by position against its labels.

`labels_of` reads an argument's labels, and `Order.place` decides what becomes of its rows: they
are aligned if the labels are the rows' names, refused if they contradict the names or another
argument's labels, and otherwise left as they are. No library of data frames is imported.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from zonealloc.model.borrowing import Borrowed
from zonealloc.model.checks import Ints
from zonealloc.model.errors import InputError

# Whole numbers under no title may be no more than a frame's row numbers: "default" ones count from
# 0, and "leftover" ones are what filtering or sorting made of those. Any others were "chosen".
Kind: TypeAlias = Literal["default", "leftover", "chosen"]

# These have no labels.
PLAIN = frozenset({float, int, np.ndarray, list, tuple, np.float64, type(None)})
# xarray makes up the last two.
_NO_TITLE = (None, "index", "dim_0")

_EARLIER = "the earlier order"
ONE_ORDER = "give them the same labels in one order, or pass .to_numpy() to pair by position"
_NAME_THEM = f"{ONE_ORDER}; or give the labels as names=, to which the data is then aligned"
_ROWS_OR_NAMES = (
    "its index may hold the names, or the row numbers of a frame that was sorted; name the index "
    "with .rename_axis('id') to align it, or pass .to_numpy() to pair by position"
)


@dataclass(frozen=True, eq=False)
class Labels:
    """The labels along one axis of an argument. Stored pickles call this by name.

    `whole` is what these are some rows of.
    """

    argument: str
    given: Any
    kind: Kind = "chosen"
    title: str | None = None
    whole: "Labels | None" = None

    @cached_property
    def values(self) -> NDArray[Any]:
        if isinstance(self.given, range):
            return np.arange(self.given.start, self.given.stop, self.given.step)
        if isinstance(self.given, tuple | list) and set(map(type, self.given)) != {int}:
            return np.fromiter(self.given, object, len(self.given))
        return np.asarray(self.given)

    @cached_property
    def repeats(self) -> bool:
        return len(set(self.values.tolist())) < len(self)

    @cached_property
    def matched(self) -> "list[tuple[Labels, Ints | slice]]":
        """Of names: the labels last aligned to them. A frame's other columns have the same."""
        return []

    def __len__(self) -> int:
        return len(self.given)

    def at(self, row: int) -> Any:
        return self.values[row : row + 1].tolist()[0]

    def take(self, rows: NDArray[Any]) -> "Labels":
        kind: Kind = "chosen" if self.kind == "chosen" else "leftover"
        return Labels(self.argument, self.values[rows], kind, self.title, whole=self)

    def __reduce__(self) -> tuple[Any, ...]:
        # Opening a pickle must not need pandas.
        given = self.given if isinstance(self.given, range) else self.values
        return Labels, (self.argument, given, self.kind, self.title)


def labels_of(argument: str, given: Any, axis: int = 0) -> Labels | None:
    """The labels of the rows (axis 0) or the columns (axis 1), if there are any."""
    if type(given) in PLAIN:
        return None
    if type(given) is Borrowed:
        return labels_of(argument, given.lent, axis)
    if hasattr(given, "dims") and hasattr(given, "indexes"):  # xarray
        index = given.indexes.get(given.dims[axis]) if axis < len(given.dims) else None
    elif isinstance(getattr(given, "axes", None), list):  # pandas
        index = given.axes[axis] if axis < len(given.axes) else None
    else:  # Arrow and Polars, which label only columns
        names = getattr(given, "column_names", None) or getattr(given, "columns", None)
        return Labels(argument, tuple(names)) if axis == 1 and isinstance(names, list) else None
    if index is None or not hasattr(index, "equals"):
        return None
    title = None if index.name in _NO_TITLE else str(index.name)
    if title is not None or index.dtype.kind not in "iu":
        return Labels(argument, index, "chosen", title)
    counted = range(len(index))
    if hasattr(index, "step"):
        default = range(index.start, index.stop, index.step) == counted
    else:
        default = np.array_equal(index, np.arange(len(index)))
    return Labels(argument, counted, "default") if default else Labels(argument, index, "leftover")


def _same(one: Labels, other: Labels) -> bool:
    """A quick test, which may miss labels that are equal only as text."""
    if one.given is other.given:
        return True
    if type(one.given) is type(other.given):
        if isinstance(one.given, range | tuple):
            return bool(one.given == other.given)
        if hasattr(one.given, "equals"):
            return bool(one.given.equals(other.given))
    try:
        return np.array_equal(one.values, other.values)
    except (TypeError, ValueError):  # a missing label has no truth value
        return False


def _text(label: Any) -> str:
    """A file's header, or Polars, turns the zone 101 into "101"; a missing value, into 101.0."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)


def _codes(one: Labels, other: Labels) -> tuple[Ints, Ints]:
    """Each label as a small number, which is the same for the same label."""
    if one.values.dtype.kind == other.values.dtype.kind == "i":
        code = np.unique(np.concatenate([one.values, other.values]), return_inverse=True)[1]
    else:
        both = one.values.tolist() + other.values.tolist()
        texts = both if set(map(type, both)) == {str} else map(_text, both)
        first: dict[str, int] = {}
        code = np.fromiter(map(first.setdefault, texts, range(len(both))), np.intp, len(both))
    return code[: len(one)], code[len(one) :]


def find(labels: Labels, among: Labels) -> Ints:
    """The position of each label among others, or −1."""
    return _positions(*_codes(labels, among))


def _positions(own: Ints, theirs: Ints) -> Ints:
    position = np.full(len(own) + len(theirs), -1)
    position[theirs] = np.arange(len(theirs))
    return position[own]


def conflict(labels: Labels, other: Labels, advice: str) -> InputError:
    """The error for labels that contradict others, at the first row that shows it."""
    own, theirs = _codes(labels, other)
    size = min(len(own), len(theirs))
    row = int((own[:size] != theirs[:size]).argmax())
    found = f"{labels.argument} has the label {labels.at(row)!r}"
    message = f"{found} where {other.argument} has {other.at(row)!r}: {advice}"
    return InputError(message, labels.argument, row, labels.at(row))


def match(labels: Labels, target: Labels, advice: str | None = None) -> Ints | slice | None:
    """Where each of `target` is in `labels`: a slice if in place, and None if they are unrelated.

    Labels that are related, but cannot be matched one to one, are refused if there is `advice`.
    """
    kinds = {labels.kind, target.kind}
    if kinds == {"default", "chosen"} or not (len(labels) and len(target)):
        return None
    if _same(labels, target):
        return slice(None)
    # Row numbers overlap other numbers by chance, so they only count if they are all the same.
    chosen = kinds == {"chosen"}
    if not chosen and not all(_text(side.at(0)).lstrip("-").isdigit() for side in (labels, target)):
        return None
    own, theirs = _codes(labels, target)
    if np.array_equal(own, theirs):
        return slice(None)
    times = [np.bincount(code, minlength=len(own) + len(theirs)) for code in (own, theirs)]
    shuffled = np.array_equal(times[0], times[1])
    repeating = sum(count.max() > 1 for count in times)
    if shuffled and not repeating:
        return _positions(theirs, own)
    if not chosen or advice is None:
        return None
    if repeating:
        # Values looked up by class or by zone repeat its labels, which say nothing of the rows.
        titles = {labels.title, target.title}
        looked_up = None not in titles and len(titles) == 2
        numbers = "i" in (labels.values.dtype.kind, target.values.dtype.kind)
        if looked_up or (not shuffled and (numbers or repeating == 2)):
            return None
    if (find(labels, target.whole or target) >= 0).any():
        raise conflict(labels, target, advice)
    return None


def _counts_rows(labels: Labels) -> bool:
    """Whether distinct whole numbers are 0, 1, 2 and so on, in any order."""
    return bool(labels.values.min() == 0 and labels.values.max() == len(labels) - 1)


def _match_names(labels: Labels, names: Labels) -> Ints | slice | None:
    for last, known in names.matched[:]:
        if labels.kind == last.kind and _same(labels, last):
            return known
    rows = match(labels, names, ONE_ORDER)
    if labels.kind == "leftover" and isinstance(rows, np.ndarray) and _counts_rows(labels):
        raise conflict(labels, names, _ROWS_OR_NAMES)
    if rows is not None:
        names.matched[:] = [(labels, rows)]
    return rows


class Order(NamedTuple):
    """What is known of the order of some rows: their names, and any other labels."""

    names: Labels | None = None
    seen: tuple[Labels, ...] = ()

    @classmethod
    def named(cls, names: tuple[Hashable, ...], given: object, argument: str = "names") -> "Order":
        """Names that are a column of a frame also tell how that frame labels its rows."""
        index = labels_of(argument, given)
        return cls(Labels(argument, names), () if index is None else (index,))

    @property
    def every(self) -> tuple[Labels, ...]:
        return self.seen if self.names is None else (self.names, *self.seen)

    @property
    def identifies(self) -> bool:
        """Whether the rows have more to tell them apart than a frame's row numbers."""
        return any(labels.kind == "chosen" for labels in self.every)

    @property
    def telling(self) -> tuple[Labels, ...]:
        """The one set of labels that is likeliest to identify the rows, if there is any."""
        return (*(labels for labels in self.every if labels.kind == "chosen"), *self.seen)[:1]

    def place(self, labels: Labels | None, advice: str = _NAME_THEM) -> tuple[Ints | None, "Order"]:
        """The rows to take from an argument, or None to keep it; and what is known after it."""
        if labels is None:
            return None, self
        if any(labels.kind == other.kind and _same(labels, other) for other in self.seen):
            return None, self
        rows = None if self.names is None else _match_names(labels, self.names)
        if rows is not None:
            return None if isinstance(rows, slice) else rows, self
        for other in self.seen:
            if isinstance(match(labels, other, advice), np.ndarray):
                raise conflict(labels, other, advice)
        return None, Order(self.names, (*self.seen, labels))

    def require(self, labels: Labels | None, advice: str = ONE_ORDER) -> "Order":
        """As `place`, for an argument whose rows cannot be moved."""
        rows, order = self.place(labels, advice)
        if rows is not None and labels is not None and self.names is not None:
            raise conflict(labels, self.names, advice)
        return order

    def take(self, rows: NDArray[Any]) -> "Order":
        names = None if self.names is None else self.names.take(rows)
        return Order(names, tuple(labels.take(rows) for labels in self.seen))


UNKNOWN = Order()


def in_one_order(**arguments: object) -> Order:
    """Refuse arguments for the same rows, which have no names, whose labels contradict."""
    order = UNKNOWN
    for name, given in arguments.items():
        order = order.require(labels_of(name, given))
    return order


def require_positions(labels: Labels | None, what: str) -> None:
    """Rows that have no labels of their own are still known by their positions."""
    if labels is not None and labels.kind == "chosen":
        positions = Labels(f"the {what}s' order", range(len(labels)))
        if isinstance(match(labels, positions), np.ndarray):
            raise conflict(labels, positions, f"sort it by {what}, or pass .to_numpy()")


def moves(argument: str, old: Order, new: Order, advice: str) -> Ints | None:
    """Where new rows take the place of old ones: the old position of each, or None if the same.

    Only rows that have names can move. Rows may come and go, but none may take another's place.
    """
    if new is old or new is UNKNOWN:
        return None
    for before, after in product(old.every, new.every):
        # Beside names, a frame's row numbers are not names too, however much they look it.
        if after is new.names and before.kind == "leftover" and (new.seen or old.names):
            continue
        if before is old.names and after.kind == "leftover" and (old.seen or new.names):
            continue
        rows = match(before, after)
        if after is new.names and rows is not None:
            return None if isinstance(rows, slice) else rows
        if rows is None and before.kind == after.kind == "chosen":
            rows = find(after, before)
            kept = np.flatnonzero(rows >= 0)
            if np.array_equal(rows[kept], kept) or before.repeats or after.repeats:
                continue
        if isinstance(rows, np.ndarray):
            earlier = replace(before, argument=_EARLIER)
            raise conflict(replace(after, argument=argument), earlier, advice)
    return None


def keep_order(argument: str, old: Order, new: Order, advice: str) -> Order:
    """As `moves`, for rows that cannot move. Returns the order to hold the next ones to."""
    if moves(argument, old, new, advice) is not None and new.names is not None:
        earlier = replace(old.telling[0], argument=_EARLIER)
        raise conflict(replace(new.names, argument=argument), earlier, advice)
    return new if new.identifies or not old.every else old
