"""What fees and costs have in common: rows of parameters, tiers, callables and mixtures."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any, ClassVar, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from zonealloc._core.columns import shared_length
from zonealloc.model import checks
from zonealloc.model.checks import Floats, Rows
from zonealloc.model.errors import InputError
from zonealloc.model.immutable import Immutable
from zonealloc.model.labels import PLAIN, UNKNOWN, Labels, Order, labels_of
from zonealloc.model.native.parameters import ONE, ZERO, Parameters, merge

Quantity: TypeAlias = Literal["value", "slope", "response", "pole"]
Vectorised: TypeAlias = Callable[[Floats], ArrayLike]


class Family(Immutable):
    """One function of the amount per row. `_arguments` names the constructor's, in order."""

    _role: ClassVar[str]
    _arguments: tuple[str, ...]
    _size: int | None
    _has_custom = False
    # Those that the parameters came with. They are only compared once the rows' names are known.
    _labels: tuple[Labels, ...] = ()
    # Of a fee in the resource's unit whose parameters could not absorb the users' efficiency.
    _efficiency = ONE

    def _define(self, *given: object, **parameters: Floats) -> None:
        """Takes the parameters as they were given, and then as they were checked."""
        if (size := shared_length(parameters)) == -1:
            checks.common_size({name: checks.length(v) for name, v in parameters.items()})
        self.__dict__.update(parameters, _arguments=tuple(parameters), _size=size)
        if size is not None and not PLAIN.issuperset(map(type, given)):
            self._keep_labels(parameters, given)

    def _keep_labels(self, names: Iterable[str], given: Iterable[object]) -> None:
        if labels := tuple(filter(None, map(labels_of, names, given))):
            self._set(_labels=labels)

    def _arranged(self, order: Order) -> tuple[Self, Order]:
        """With labelled parameters in the rows' order, and what is known of that order then."""
        if not self._labels:
            return self, order
        family, kept = self, []
        for labels in self._labels:
            rows, order = order.place(labels)
            if rows is not None:
                family = family._moved(labels.argument, rows)
                kept.append(labels.take(rows))
            elif order.names is None or labels.kind == "chosen":
                kept.append(labels)
        unchanged = tuple(kept) == self._labels
        return self if unchanged else family._with(_labels=tuple(kept)), order

    def _moved(self, argument: str, rows: Rows) -> Self:
        return self._with(**{argument: checks.frozen(getattr(self, argument)[rows])})

    def _parameters(self) -> Parameters:
        raise NotImplementedError

    def _native(self, what: Quantity, at: Floats, lower: Floats, upper: Floats) -> Floats:
        """Evaluate a built-in family on every row. Only the response looks at the bounds."""
        raise NotImplementedError

    def _evaluate(self, what: Literal["value", "slope"], at: Floats) -> Floats:
        return self._native(what, np.ascontiguousarray(at), ZERO, ZERO)

    def _take(self, rows: Rows, filler: Floats) -> Self:
        """The functions of some rows. `filler` holds an amount that each row's function accepts."""
        taken = {name: checks.pick(getattr(self, name), rows) for name in self._arguments}
        return self._with(**taken, _size=len(rows), _labels=())

    def _parts(self, size: int) -> Iterator[tuple[Rows, "Family"]]:
        """Each unmixed family within, with its rows."""
        yield np.arange(size), self

    def value(self, amount: ArrayLike) -> Floats:
        """The fee or cost at an amount, which is a scalar or one value per row.

        Args:
            amount: Not negative.

        Returns:
            One value per row; a single one if the amount and all parameters are scalars.

        Raises:
            InputError: An amount is negative or not finite, there are not as many as rows, or
                their labels contradict those of the parameters.
        """
        at = checks.column("amount", amount, 0)
        size = checks.common_size({f"the {self._role}": self._size, "amount": checks.length(at)})
        if size is None:
            return self._evaluate("value", at.reshape(1)).reshape(())
        family = self._arranged(UNKNOWN.require(labels_of("amount", amount)))[0]
        return family._evaluate("value", np.broadcast_to(at, size))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, name) for name in self._arguments), self._state()

    def _state(self) -> dict[str, Any] | None:
        return {"_labels": self._labels} if self._labels else None

    def __repr__(self) -> str:
        shown = (f"{name}={checks.describe(getattr(self, name))}" for name in self._arguments)
        return f"{self._role}s.{type(self).__name__}({', '.join(shown)})"


def built_in(role: type[Family]) -> dict[str, type[Any]]:
    """The compiled fees or costs, by their names in tables."""
    kinds = role.__subclasses__()
    return {k.__name__.lower(): k for k in kinds if not issubclass(k, Callables | Mixture)}


def role_of(family: Family) -> str:
    """Either "fee" or "cost"."""
    return family._role


def has_custom(family: Family) -> bool:
    return family._has_custom


def has_slope(family: Family) -> bool:
    """Of an unmixed family."""
    return not isinstance(family, Callables) or family._derivative is not None


def amount_as_called(family: Family, row: int, amount: float) -> float:
    """An amount as the caller's code knows it, for a message."""
    efficiency = family._efficiency
    return amount * float(efficiency[row] if efficiency.ndim else efficiency)


def values_at(family: Family, at: Floats) -> Floats:
    """Like `value`, for one amount per row that is known to be sound."""
    return family._evaluate("value", at)


def slopes_at(family: Family, at: Floats) -> Floats:
    return family._evaluate("slope", at)


def response_to(family: Family, price: Floats, lower: Floats, upper: Floats) -> Floats:
    """The least amount within the bounds that is best at a price, for a built-in family."""
    return family._native("response", price, lower, upper)


def _tier_table(name: str, given: ArrayLike) -> Floats:
    if isinstance(given, list | tuple) and len({np.shape(row) for row in given}) > 1:
        raise InputError(
            f"the rows of {name} differ in length; end the shorter ones in breaks of inf, with "
            "their last price or rate repeated",
            name,
        )
    table = np.ascontiguousarray(np.atleast_1d(checks.as_floats(name, given)))
    if table.ndim > 2:
        raise InputError(f"{name} must be one list, or one list per row, not {table.shape}", name)
    return checks.frozen(table)


def _refuse_tier(name: str, table: Floats, bad: np.typing.NDArray[np.bool_], rule: str) -> None:
    if bad.any():
        row = int(bad.any(axis=1).argmax()) if table.ndim == 2 else None
        values = (table if row is None else table[row]).tolist()
        raise InputError(f"{name} {rule}, but are {values}", name, row, values)


class Tiered(Family):
    """A piecewise-linear function that starts at zero."""

    breaks: Floats

    def _define_tiers(self, breaks: ArrayLike, name: str, slopes: ArrayLike, code: int) -> None:
        ends, rates = _tier_table("breaks", breaks), _tier_table(name, slopes)
        if ends.shape[-1] != rates.shape[-1] - 1:
            raise InputError(
                f"there must be one more of {name} than of breaks, but there are "
                f"{rates.shape[-1]} and {ends.shape[-1]}",
                "breaks",
            )
        _refuse_tier("breaks", ends, ~(ends >= 0), "must be numbers that are not negative")
        _refuse_tier("breaks", ends, ends[..., 1:] < ends[..., :-1], "must rise")
        _refuse_tier(name, rates, ~np.isfinite(rates), "must be finite")
        earlier, later = rates[..., :-1], rates[..., 1:]
        if self._role == "fee":
            _refuse_tier(name, rates, later > earlier, "must fall for the fee to be concave")
        else:
            _refuse_tier(name, rates, later < earlier, "must rise for the cost to be convex")
        tables = {"breaks": ends, name: rates}
        size = checks.common_size({k: len(v) if v.ndim == 2 else None for k, v in tables.items()})
        self._set(**tables, _arguments=tuple(tables), _size=size, _code=code)
        # The labels of a single list are those of its tiers.
        self._keep_labels(
            tables, (breaks if ends.ndim == 2 else None, slopes if rates.ndim == 2 else None)
        )

    def _parameters(self) -> Parameters:
        code = checks.frozen(self.__dict__["_code"])
        return Parameters(code, (ZERO,) * 3, self.breaks, getattr(self, self._arguments[1]))

    def _take(self, rows: Rows, filler: Floats) -> Self:
        tables = {name: getattr(self, name) for name in self._arguments}
        taken = {name: checks.frozen(t[rows]) for name, t in tables.items() if t.ndim == 2}
        return self._with(**taken, _size=len(rows), _labels=())


class _OnRows:
    """Calls a function of all rows' amounts for some rows, of which several may be the same one."""

    def __init__(self, function: Vectorised, rows: Rows, filler: Floats) -> None:
        self.function, self.rows, self.filler = function, rows, filler
        order = np.argsort(rows, kind="stable")
        repeat = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        self.layers = [order[repeat == layer] for layer in range(repeat.max(initial=-1) + 1)]

    def __call__(self, amounts: Floats) -> Floats:
        values = np.empty(len(amounts))
        for layer in self.layers:
            whole = np.array(self.filler)
            whole[self.rows[layer]] = amounts[layer]
            values[layer] = _call("value", self.function, whole)[self.rows[layer]]
        return values


def _call(name: str, function: Vectorised, at: Floats, order: Order = UNKNOWN) -> Floats:
    # An infinite value or slope at the end of the range is legitimate, and NaN gets its own error.
    with np.errstate(all="ignore"):
        returned = function(np.array(at))
    values = checks.as_floats(f"what Custom's {name} returns", returned)
    if values.shape not in {at.shape, ()} or (name == "value" and values.ndim < 1 < at.size):
        message = f"Custom's {name} must return one number for each of the {len(at)} amounts"
        raise InputError(f"{message}, but returned shape {values.shape}", name)
    if order is not UNKNOWN and values.ndim:
        labels = labels_of(f"what Custom's {name} returns", returned)
        order.require(labels, "the function gets its amounts in that order, so put its data in it")
    return values if values.ndim else np.broadcast_to(values, at.shape)


class Callables(Family):
    """A function given as code."""

    _has_custom = True
    _value: Vectorised
    _derivative: Vectorised | None
    # Labels within the code only show in what it returns. The first call checks them against this.
    _unchecked = UNKNOWN

    def __init__(self, value: Vectorised, derivative: Vectorised | None = None) -> None:
        if not callable(value):
            raise InputError(f"value must be callable, but is {value!r:.60}", "value")
        if derivative is not None and not callable(derivative):
            raise InputError(
                f"derivative must be callable, but is {derivative!r:.60}", "derivative"
            )
        self._set(_value=value, _derivative=derivative, _size=None)

    def _evaluate(self, what: Literal["value", "slope"], at: Floats) -> Floats:
        function = self._value if what == "value" else self._derivative
        assert function is not None
        if what == "slope":
            return _call("derivative", function, at)
        values = _call("value", function, at, self._unchecked)
        self._set(_unchecked=UNKNOWN)
        # Formulas such as x ln x give 0 * inf at zero, where their limit is meant.
        if np.isnan(values.min(initial=0)) and (undefined := np.isnan(values) & (at == 0)).any():
            limit = _call("value", function, np.where(undefined, 1e-200, at))
            values = np.where(undefined, np.where(np.abs(limit) < 1e-150, 0, limit), values)
        return values

    def _arranged(self, order: Order) -> tuple[Self, Order]:
        return self._with(_unchecked=order) if order.every else self, order

    def _take(self, rows: Rows, filler: Floats) -> Self:
        if self._unchecked is not UNKNOWN:
            self._evaluate("value", filler)
        slope = self._derivative and _OnRows(self._derivative, rows, filler)
        value, efficiency = _OnRows(self._value, rows, filler), checks.pick(self._efficiency, rows)
        return self._with(_value=value, _derivative=slope, _efficiency=efficiency)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._value, self._derivative)

    def __repr__(self) -> str:
        return f"{self._role}s.Custom({getattr(self._value, '__name__', self._value)})"


def _part_rows(given: Any) -> tuple[Rows, int | None]:
    """The positions that a part names, and the total number of rows if a mask tells it."""
    if isinstance(given, slice):
        if given.stop is None or given.stop < 0 or (given.start or 0) < 0:
            raise InputError(f"a slice of rows needs a start and a stop from 0 up: {given}", "rows")
        given = range(given.start or 0, given.stop, given.step or 1)
    rows = np.atleast_1d(np.asarray(given))
    if rows.ndim > 1 or (rows.size and rows.dtype.kind not in "biu"):
        raise InputError(f"rows must be positions or a mask, not {given!r:.60}", "rows")
    if rows.dtype.kind == "b":
        return np.flatnonzero(rows), len(rows)
    return rows.astype(np.intp), None


def _within(part: Family, order: Order) -> Family:
    """A part in the order of its own rows, which its default labels do not number."""
    kept = tuple(labels for labels in part._labels if labels.kind != "default")
    if len(kept) < len(part._labels):
        if any(labels.kind == "leftover" for labels in kept):
            part._arranged(UNKNOWN)  # its parameters must still agree with each other
        part = part._with(_labels=kept)
    return part._arranged(order)[0]


class Mixture(Family):
    """Several families, each on its own rows."""

    parts: tuple[tuple[Rows, Family], ...]

    def __init__(self, parts: Iterable[tuple[Any, Family]]) -> None:
        checked: list[tuple[Rows, Family]] = []
        masks = {}
        order = UNKNOWN
        for index, part in enumerate(parts if isinstance(parts, Iterable) else [parts]):
            if not isinstance(part, tuple | list) or len(part) != 2:
                raise InputError(f"each part must be a pair (rows, {self._role})", "parts", index)
            name = f"the mask of part {index}"
            (rows, masks[name]), family = _part_rows(part[0]), part[1]
            if not isinstance(family, Family) or family._role != self._role:
                raise InputError(f"each part must hold a {self._role}: {family!r}", "parts", index)
            checks.common_size(
                {f"part {index}'s rows": len(rows), f"its {self._role}": family._size}
            )
            if (labels := labels_of(name, part[0])) is not None and masks[name]:
                order = order.require(labels)
                family = _within(family, Order(labels).take(rows))
            elif labels is not None:
                family = _within(family, Order(seen=(replace(labels, argument="rows"),)))
            checked += [(rows[inner], unmixed) for inner, unmixed in family._parts(len(rows))]
        listed = np.concatenate([rows for rows, _ in checked] or [np.arange(0)])
        self._check_cover(listed, max([len(listed), *filter(None, masks.values())]))
        checks.common_size({**masks, "the list of all rows": len(listed)})
        self._adopt(checked, len(listed))
        # The masks agree, so the most telling labels speak for all.
        self._set(_labels=order.telling)

    def _arranged(self, order: Order) -> tuple[Self, Order]:
        whole, order = super()._arranged(order)
        parts = tuple(
            (rows, _within(part, order.take(rows)) if part._labels or part._has_custom else part)
            for rows, part in whole.parts
        )
        same = all(new is old for (_, new), (_, old) in zip(parts, whole.parts, strict=True))
        return whole if same else whole._with(parts=parts), order

    def _moved(self, argument: str, rows: Rows) -> Self:
        # All masks move as one. Each part keeps its own order, which a Custom function expects.
        row = np.argsort(rows)
        return self._with(parts=tuple((checks.frozen(row[own]), p) for own, p in self.parts))

    def _adopt(self, parts: list[tuple[Rows, Family]], size: int) -> None:
        for rows, _ in parts:
            rows.flags.writeable = False
        kept = tuple(part for part in parts if len(part[0]))
        self._set(parts=kept, _size=size, _has_custom=any(part._has_custom for _, part in kept))

    def _check_cover(self, listed: Rows, size: int) -> None:
        if listed.min(initial=0) < 0:
            raise InputError(f"rows count from 0, but one is {listed.min()}", "rows")
        times = np.bincount(listed[listed < size], minlength=size)
        for bad, problem in ((times > 1, "more than one"), (times < 1, "no")):
            if bad.any():
                raise InputError(f"Mixed gives {problem} {self._role}", "rows", int(bad.argmax()))

    def _parts(self, size: int) -> Iterator[tuple[Rows, Family]]:
        return iter(self.parts)

    def _parameters(self) -> Parameters:
        return merge(self._size or 0, [(rows, part._parameters()) for rows, part in self.parts])

    def _evaluate(self, what: Literal["value", "slope"], at: Floats) -> Floats:
        values = np.empty(len(at))
        for rows, part in self.parts:
            values[rows] = part._evaluate(what, at[rows])
        return values

    def _take(self, rows: Rows, filler: Floats) -> Self:
        owner, place = np.empty((2, self._size or 0), np.intp)
        for index, (own, _) in enumerate(self.parts):
            owner[own], place[own] = index, np.arange(len(own))
        owner, parts = owner[rows], list[tuple[Rows, Family]]()
        for index, (own, part) in enumerate(self.parts):
            taken = np.flatnonzero(owner == index)
            parts.append((taken, part._take(place[rows[taken]], filler[own])))
        copy = self._with(_labels=())
        copy._adopt(parts, len(rows))
        return copy

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.parts,), self._state()

    def __repr__(self) -> str:
        shown = [f"{len(rows)} rows of {part!r}" for rows, part in self.parts[:4]]
        return f"{self._role}s.Mixed({', '.join(shown)}{', ...' if len(self.parts) > 4 else ''})"
