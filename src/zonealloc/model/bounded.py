"""What users, zones and links have in common: rows with a function, bounds and optional names."""

import reprlib
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, ClassVar, TypeAlias, TypeVar

from numpy.typing import NDArray

from zonealloc._core.columns import are_ordered, is_within, read_columns, spread_all
from zonealloc.model import checks
from zonealloc.model.checks import Floats, Ints, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.family import Family
from zonealloc.model.immutable import Immutable
from zonealloc.model.labels import PLAIN, UNKNOWN, Labels, Order, labels_of

# From an argument's name and value to a checked scalar, or a vector in the order given.
Reader: TypeAlias = Callable[[str, Any], NDArray[Any]]


def amount(name: str, given: object) -> Floats:
    return checks.column(name, given, 0)


def limit(name: str, given: object) -> Floats:
    return checks.column(name, given, 0, infinite=True)


def rate(name: str, given: object) -> Floats:
    values = checks.column(name, given, 0, infinite=name == "link_rate")
    if not is_within(values, 1e-300):
        tiny = (values > 0) & (values < 1e-300)
        checks.refuse_first(name, values, tiny, "must be 0 or above 1e-300")
    return values


def _refuse_crossed(least: Floats, most: Floats) -> None:
    least, most = checks.compact(least), checks.compact(most)
    crossed = least > most
    if crossed.any():
        row = int(crossed.argmax()) if crossed.ndim else None
        low, high = (float(v[row or 0] if v.ndim else v) for v in (least, most))
        raise InputError(f"lower is {low!r}, above upper, which is {high!r}", "lower", row, low)


class Columns(Immutable):
    """`_size` is None while every parameter is a scalar, and any number of rows would do.

    A column that is listed in `_columns` and passed to `_define` is checked, aligned by its
    labels, spread over the rows, pickled and shown.
    """

    _columns: ClassVar[dict[str, Reader]]
    _usual: ClassVar[dict[str, float]]  # each column's default, which needs no check
    # The columns that most networks lack. These are not stored or shown at their defaults.
    _optional: ClassVar[tuple[str, ...]]
    _order = UNKNOWN
    _function: Family
    _size: int | None
    upper: Floats
    names: tuple[Hashable, ...] | None

    def _define(self, function: Family, names: Iterable[Hashable] | None, **given: object) -> None:
        sizes = {f"the {function._role}": function._size}
        read = read_columns(self._columns, self._usual, given, sizes)
        order, named = UNKNOWN, None
        if names is not None:
            named = tuple(checks.labels("names", names))
            sizes["names"] = len(named)
        size = checks.common_size(sizes)
        columns = spread_all(read, size)
        if named is not None:
            order = Order.named(named, names)
        if size is not None:
            function, order = function._arranged(order)
            for name in () if PLAIN.issuperset(map(type, given.values())) else self._columns:
                if name in sizes and (labels := labels_of(name, given[name])) is not None:
                    rows, order = order.place(labels)
                    if rows is not None:
                        columns[name] = checks.frozen(columns[name][rows])
            if order.seen:
                function = function._arranged(order)[0]
        if "lower" in columns and not are_ordered(columns["lower"], columns["upper"]):
            _refuse_crossed(columns["lower"], columns["upper"])
        self.__dict__.update(columns, _function=function, names=named, _size=size, _order=order)

    def _stated(self) -> dict[str, Any]:
        """The constructor's arguments, but for the function and the names."""
        columns = {name: checks.compact(getattr(self, name)) for name in self._columns}
        return {
            k: v
            for k, v in columns.items()
            if k not in self._optional or v.ndim or v != self._usual[k]
        }

    def _more(self) -> dict[str, Any]:
        return {}

    def __len__(self) -> int:
        if self._size is None:
            raise TypeError(f"all of these {type(self).__name__}' parameters are scalars")
        return self._size

    def __bool__(self) -> bool:
        return self._size != 0

    def __reduce__(self) -> tuple[Any, ...]:
        stored = (
            type(self),
            self._function,
            {**self._stated(), **self._more(), "names": self.names},
            self._size,
        )
        return _restore, (*stored, self._order.seen) if self._order.seen else stored

    def __repr__(self) -> str:
        shown = [f"{name}={checks.describe(values)}" for name, values in self._stated().items()]
        shown += [
            f"{name}={reprlib.repr(values if values is True else checks.labels(name, values))}"
            for name, values in self._more().items()
        ]
        size = "" if self._size is None else f"{self._size} "
        return f"<{size}{type(self).__name__}: {self._function!r}, {', '.join(shown)}>"


class Bounded(Columns):
    """Rows that have a minimum as well: users and zones."""

    lower: Floats


ColumnsT = TypeVar("ColumnsT", bound=Columns)
BoundedT = TypeVar("BoundedT", bound=Bounded)


def size_of(rows: Columns) -> int | None:
    return rows._size


def order_of(rows: Columns) -> Order:
    return rows._order


def place(rows: Columns, labels: Labels | None) -> Ints | None:
    """The entries to take from an argument with one per row, or None if they are in place."""
    if labels is None or len(labels) != rows._size:
        return None
    taken, order = rows._order.place(labels)
    if order is not rows._order:
        rows._function._arranged(order)  # the parts of a mixture have labels of their own
    return taken


def sized(rows: ColumnsT, size: int) -> ColumnsT:
    """The rows, with their number settled."""
    if rows._size is not None:
        checks.common_size({type(rows).__name__.lower(): rows._size, "the other input": size})
        return rows
    columns = {name: getattr(rows, name) for name in rows._columns}
    return rows._with(_size=size, **spread_all(columns, size))


def families_of(rows: Columns) -> Iterator[tuple[Rows, Family]]:
    """Each unmixed family among the rows' fees or costs, with its own rows."""
    return rows._function._parts(len(rows))


def unchecked_copy(rows: ColumnsT, function: Family | None = None, **bounds: Floats) -> ColumnsT:
    """The rows with another fee or cost, or other bounds, which the caller knows to be sound."""
    return rows._with(_function=function or rows._function, **bounds)


def _restore(
    kind: Any,
    function: Family,
    arguments: dict[str, Any],
    size: int | None,
    seen: tuple[Labels, ...] = (),
) -> Any:
    """Stored pickles call this by name."""
    rows = kind(**{function._role: function}, **arguments)
    if seen:
        rows._set(_order=rows._order._replace(seen=seen))
    return rows if size is None else sized(rows, size)
