"""The capacity or the weight of a plan's slots: one amount, one for each slot, or a table."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from zonealloc.io.errors import counted, quoted
from zonealloc.io.locations import is_path
from zonealloc.io.parsing.amounts import Amount, parse_amount
from zonealloc.model import checks
from zonealloc.model.errors import InputError
from zonealloc.model.labels import labels_of


def stated_amounts(given: Any, name: str, decimal: str | None) -> list[Amount]:
    """The amounts in a number, a text or a list of either; none at all if it is a table."""
    if isinstance(given, str):
        return _in_text(given, name, decimal)
    if isinstance(given, Amount):
        return [given]
    if is_path(given) or isinstance(given, dict) or hasattr(given, "columns"):
        return []
    if isinstance(given, list | tuple) and any(is_path(p) or isinstance(p, Amount) for p in given):
        parts = [stated_amounts(part, name, decimal) for part in given]
        return [amount for part in parts for amount in part] if all(parts) else []
    if (labels := labels_of(name, given)) is not None and labels.kind != "default":
        raise InputError(
            f"{name} is labelled, and would be paired with the slots by position: pass it as a "
            f"table with the columns time and {name.removesuffix('s')}",
            name,
        )
    values = np.atleast_1d(checks.column(name, given, 0, infinite=True)).tolist()
    if not values:
        raise InputError(f"{name} is empty", name)
    return [Amount(value, None, name) for value in values]


def _in_text(text: str, name: str, decimal: str | None) -> list[Amount]:
    try:
        parts = re.split(r"\s+(?=[-+.\d]|inf)", text.strip())
        return [parse_amount(part, name, decimal, infinite=True) for part in parts]
    except InputError:
        if not _names_table(text):
            raise
    return []


def _names_table(text: str) -> bool:
    try:
        return bool(re.search(r"^-$|://|\.[a-z]{3,}$", text) or (text and Path(text).exists()))
    except OSError:  # a long list of amounts is too long for a name
        return False


def stated_weights(given: Any, name: str, decimal: str | None) -> list[Amount]:
    """As `stated_amounts`, for numbers that are finite and have no unit."""
    try:
        weights = stated_amounts(given, name, decimal)
        if all(weight.unit is None and weight.value < np.inf for weight in weights):
            return weights
    except InputError:
        if not isinstance(given, str) or "," in given:  # the message tells of the decimal mark
            raise
    raise InputError(
        f"{name} takes a finite number, 0 or more; one for each slot, as in '8 10 6'; or a table "
        f"with the columns time and weight. {quoted(given)} is none of those"
    )


def per_slot(amounts: list[Amount], unit: str | None, slots: int) -> list[float]:
    """In the network's `unit`. A single amount holds in every slot."""
    if len(amounts) not in (1, slots):
        name = amounts[0].name
        raise InputError(f"{name} has {len(amounts)} amounts for {counted(slots, 'slot')}")
    return [amount.to(unit) for amount in amounts] * (slots // len(amounts))
