"""Bringing every amount and price of a table into one unit."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from zonealloc.io import units
from zonealloc.io.arrow import CellError
from zonealloc.io.errors import listed, quoted
from zonealloc.io.options import ReadOptions
from zonealloc.io.parsing.numbers import parse_numbers, split_units
from zonealloc.io.schemas import AMOUNT_ROLES, FACTOR_ROLES, PER_UNIT_ROLES
from zonealloc.io.units import Unit
from zonealloc.model.checks import Floats
from zonealloc.model.errors import InputError

_ONE = Fraction(1)
_SCALED = re.compile(r"(?i)%|thousand|million|000|^(k|m|mio|tsd)\.? ?([€$£]|eur|usd|gbp)?$|\$[km]$")


class UnitError(Exception):
    """A unit that cannot be used. Whoever knows where it stands adds the place."""


class Amount(NamedTuple):
    """An amount given beside the tables, such as the capacity. `name` is its flag or argument."""

    value: float
    unit: str | None
    name: str

    def to(self, unit: str | None) -> float:
        """In the unit of a network that was read with this amount among its options."""
        if self.unit is None or unit is None:
            return self.value
        ratio = Fraction(units.amount_unit(self.unit).size, units.amount_unit(unit).size)
        return float(scaled(np.array([self.value]), ratio)[0])


@dataclass(frozen=True, kw_only=True)
class OptionsWithAmounts(ReadOptions):
    """The amounts of flags are checked against the network's unit, and may give it."""

    amounts: tuple[Amount, ...] = ()


@dataclass
class Converter:
    """Into `unit`, which was stated by `source`. Without a unit, nothing states one."""

    unit: Unit | None = None
    source: str = ""
    _converted: dict[str, None] = field(default_factory=dict)
    # The first price to state a currency, and the first to state a period.
    terms: dict[str, tuple[str, str]] = field(default_factory=dict)
    # For users with an efficiency: the converter of the resource that they share.
    shared: Converter | None = None

    @property
    def resource(self) -> Converter:
        """That of the zones' amounts and the capacity."""
        return self.shared or self

    @property
    def name(self) -> str | None:
        """That of a known unit."""
        return self.unit.name if self.unit and self.unit.size else None

    def notes(self) -> list[str]:
        sides = {"all amounts": self}
        if self.shared:
            sides = {"the users' amounts": self, "the zones' amounts and the capacity": self.shared}
        return [side._note(subject) for subject, side in sides.items() if side.name]

    def _note(self, subject: str) -> str:
        converted = f"; converted from {listed(list(self._converted))}" * bool(self._converted)
        return (
            f"{subject} are in {self.name}, as {self.source} is; "
            f"that holds for bare numbers too, and prices are per {self.name}{converted}"
        )

    def ratio(self, role: str, text: str) -> Fraction:
        """What to multiply the role's numbers by, if they are in the unit `text`."""
        if role in (*AMOUNT_ROLES, *PER_UNIT_ROLES) and units.is_percentage(text):
            raise UnitError(f"a percentage (%) is not {_what(role)}; give the value itself")
        if role in FACTOR_ROLES and units.is_percentage(text):
            raise UnitError(f"give the {role} as a fraction, such as 0.8, not as a percentage")
        if role == "efficiency" and (ratio := units.ratio_unit(text)):
            if self.unit is None:
                return _ONE
            return self._from(ratio[0], ratio[0].name) / self.resource._from(
                ratio[1], ratio[1].name
            )
        if role == "airtime" and units.is_unit(text):
            raise UnitError(f"the airtime is a fraction of the time, and not in {quoted(text)}")
        if role in ("snr", "gain", "efficiency") and re.match(r"(?i)db", text):
            raise UnitError(f"{quoted(text)} cannot be converted; give the {role} itself")
        if role in AMOUNT_ROLES:
            return self._from(units.amount_unit(text), text)
        if role in PER_UNIT_ROLES:
            return self._per_unit(text)
        if role in ("count", "cost") and _SCALED.search(text):
            raise UnitError(
                f"a {role} is not converted from {quoted(text)}; give the number itself"
            )
        if role in ("cost", "most") and units.units_within(text):
            raise UnitError(
                f"the {role} goes by the number bought, and not by {quoted(text)}; "
                "give the size of one purchase under 'adds'"
            )
        if role == "cost":  # its period may differ from the fees', as the weights make up for that
            return self._per_unit(text.partition("/")[0].partition(" per ")[0])
        # How such a parameter scales depends on its family, and on the other parameters.
        for word in re.findall(r"[^\W\d²³]+(?:/s\b)?", text):
            if self.unit and (unit := units.known(word)) and unit[1:] != self.unit[1:]:
                raise UnitError(
                    f"a {role} is not converted from {quoted(word)} to {self._target()}"
                )
        return _ONE

    def check_sign(self, sign: str, unit: str | None) -> None:
        """A price's currency sign, under a header in `unit`. Many currencies are written $ or ¥."""
        if (other := self.terms.setdefault("sign", (sign, sign))[0]) != sign:
            raise UnitError(
                f"the currency {quoted(sign)} is not {quoted(other)}, and cannot be converted"
            )
        if sign in "€£" or (sign == "$" and units.price_unit(unit or "").money in ("EUR", "GBP")):
            self._per_unit(sign)

    def _target(self) -> str:
        return f"{quoted(self.unit and self.unit.name)}, the unit of {self.source}"

    def _from(self, unit: Unit, text: str) -> Fraction:
        if self.unit is None or unit.kind != self.unit.kind:
            into = f" to {self._target()}" if self.unit else ""
            raise UnitError(f"the unit {quoted(text)} cannot be converted{into}")
        if unit.size == self.unit.size:
            return _ONE
        self._converted[text] = None
        return Fraction(unit.size, self.unit.size)

    def _per_unit(self, text: str) -> Fraction:
        if units.amount_unit(text).size:
            raise UnitError(f"the unit {quoted(text)} is of an amount, not of a price per unit")
        price = units.price_unit(text)
        for part, value in ("currency", price.money), ("period", price.period):
            if value and (other := self.terms.setdefault(part, (value, text)))[0] != value:
                raise UnitError(
                    f"the {part} of {quoted(text)} is not that of {quoted(other[1])}, "
                    "and cannot be converted"
                )
        if price.per is None and self.unit:
            for word in units.units_within(text):
                if units.amount_unit(word)[1:] != self.unit[1:]:
                    raise UnitError(
                        f"{quoted(text)} cannot be converted to {self._target()}; "
                        f"write a price as in 'EUR/{word}'"
                    )
        if (
            price.per is None
            or self.unit is None
            or not (self.name or units.is_unit(price.per.name))
        ):
            return _ONE
        return 1 / self._from(price.per, text)


def _what(role: str) -> str:
    return "an amount" if role in AMOUNT_ROLES else "a price"


def scaled(values: Floats, ratio: Fraction) -> Floats:
    """The products, such that 0.07 Gbit/s is 70 Mbit/s and not a hair more than a bound of 70."""
    if ratio == 1:
        return values
    with np.errstate(all="ignore"):
        product = values * float(ratio)
        digits = 14 - np.floor(np.log10(np.abs(product)))
        power = 10.0 ** np.abs(digits)
        short = np.where(
            digits < 0, np.rint(product / power) * power, np.rint(product * power) / power
        )
        close = np.abs(short - product) <= 2 * np.spacing(np.abs(product))
        return np.where(close & (np.abs(digits) <= 22), short, product)


def parse_number(text: str, name: str, decimal: str | None) -> float:
    """A flag's number, or NaN. A comma needs `decimal`, as '90,80' may be meant as a list."""
    if "," in text and decimal is None:
        raise InputError(
            f"{name}: {quoted(text)} has a comma; pass --decimal comma if that is the decimal "
            "mark, or --decimal point if it groups digits"
        )
    try:
        if decimal != "comma" and "," not in text:
            return float(text)
    except ValueError:
        pass
    try:
        value = parse_numbers(_cell(text), lambda *_: decimal or "point")[0].as_py()
    except CellError:
        return math.nan
    return math.nan if value is None else float(value)


def parse_amount(text: str, name: str, decimal: str | None, infinite: bool = False) -> Amount:
    """A number that is not negative, with its unit if it has one."""
    if infinite and text.strip().lower() in ("inf", "infinity", "∞"):
        return Amount(math.inf, None, name)
    number, unit = (cells and cells[0].as_py() for cells in split_units(_cell(text)))
    value = parse_number(number or "", name, decimal)
    if not 0 <= value < math.inf:
        raise InputError(
            f"{name}: {quoted(text)} must be a finite number, 0 or more, "
            f"such as 1400, 7e9 or 1.4Gbps{', or else inf' * infinite}"
        )
    return Amount(value, unit, name)


def _cell(text: str) -> Any:
    return pa.chunked_array([[text.encode(errors="replace").decode()]])
