"""Whatever is in a file, reading it ends in a result or a `FileError`.

`ZONEALLOC_FUZZ=20` runs twenty times as many.
"""

import contextlib
import io
import json
import os
import random
import zipfile
from datetime import datetime, timedelta

import pytest
from workbooks import WRITERS, Error, Merged, Shown

from zonealloc import InputError
from zonealloc.io import FileError, ReadOptions, read_traces
from zonealloc.io.formats.book import format_unit
from zonealloc.io.parsing.amounts import parse_amount

ROUNDS = int(os.environ.get("ZONEALLOC_FUZZ", 1))
NUMBERS = [*"0159.,.,+-e '€%−∞٣²|;[]", "00", "999", "1e308", "e-400", "inf", "nan", "9" * 30]
UNITS = [
    *"kMGTibB/s ()%€$,",
    "bit",
    "ps",
    "Hz",
    "Mbps",
    "Gbit/s",
    "per ",
    "EUR/",
    "month",
    "İ",
    "K",
]
TIMES = [*"-/.:_ TZ+,h年", "2025", "03", "31", "9", "00", "99999", "pm", "Mar", " days ", "UTC"]
CELLS = [*',,,;\t|""\n\n\r #\0\\{\ufeffé', "sep=", "zone", "demand", "upper", "Total", "Mbps", "5"]
STAMPS = ["2025-03-31 14:05:00+02:00", "31.03.2025 2:05 pm", "14:05:00", "1743422700", "20250331"]


def words(rng, pieces, most=5):
    return "".join(rng.choices(pieces, k=rng.randint(0, most)))


def mutated(rng, text, pieces):
    for _ in range(rng.randint(0, 3)):
        at = rng.randint(0, len(text))
        text = text[:at] + rng.choice(pieces) * rng.randint(0, 2) + text[at + rng.randint(0, 2) :]
    return text


def outcomes(count, attempt):
    """Both must occur, or the inputs test too little."""
    seen = set()
    for seed in range(count * ROUNDS):
        try:
            attempt(random.Random(seed))
            seen.add("read")
        except FileError:
            seen.add("refused")
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert seen == {"read", "refused"}


def test_cells(read):
    def attempt(rng):
        text = 'title\nuser,zone,demand,upper\n,,Mbps,\n"a",n,5,\n# c\nb,s,6.5,7\nTotal,,11.5,7\n'
        text = text.replace(",", rng.choice(",,;\t "))
        header = rng.choice([None, None, "users=user,zone,demand,-"])
        read(
            mutated(rng, text, CELLS) if rng.random() < 0.8 else words(rng, CELLS, 30),
            header=header,
        )

    outcomes(150, attempt)


def test_numbers_and_units(read):
    def attempt(rng):
        def amount(usual):
            return (
                mutated(rng, usual, rng.choice([NUMBERS, UNITS])) if rng.random() < 0.3 else usual
            )

        users = {amount("upper (kbps)"): [amount("1.234,5"), amount("2 Gbit/s")]}
        users |= rng.choice(
            [
                {"demand": [amount("5 Mbps"), rng.choice([7, amount("1e3")])]},
                {
                    "fee": ["tiered"] * 2,
                    "breaks": [amount("1|2 Mbps")] * 2,
                    "prices": [amount("3 2 1")] * 2,
                },
            ]
        )
        zones = {"zone": ["a"], amount("rate (EUR/Gbps/month)"): [amount("$2")]}
        read(users, zones, decimal=rng.choice([None, "point", "comma"]))

    outcomes(100, attempt)


def test_flags_and_number_formats():
    rng = random.Random(0)
    for _ in range(200 * ROUNDS):
        with contextlib.suppress(InputError):
            text = words(rng, NUMBERS, 3) + words(rng, UNITS, 2)
            assert parse_amount(text, "", rng.choice([None, "point", "comma"])).value >= 0
        shown = format_unit(words(rng, [*UNITS, *'00#?.,,;""\\[]_*', "General"], 12))
        assert shown is None or any(shown)


def test_times():
    def attempt(rng):
        usual = rng.choice(STAMPS)
        table = {
            "time": [mutated(rng, usual, TIMES), rng.choice([usual, mutated(rng, usual, TIMES)])]
        }
        if rng.random() < 0.3:
            table["date"] = [mutated(rng, "2025-10-26", TIMES)] * 2
        choices = {
            "time_zone": "Europe/Berlin",
            "date_order": rng.choice(["dmy", "mdy", "ymd"]),
            "time_unit": rng.choice(["ms", "days"]),
            "time_format": rng.choice(["%H:%M:%S", "%Y%m%d", "%Y-%m-%d %H:%M:%S%z"]),
        }
        options = ReadOptions(**{k: v for k, v in choices.items() if rng.random() < 0.2})
        read_traces(table | {"cell": ["x", "y"]}, options=options)

    outcomes(100, attempt)


@pytest.mark.parametrize("kind", WRITERS)
def test_sheets(read, kind):
    odd = [None, "", "# x", "zone", "Mbps", "Total", -1, 1e300, Error("#REF!"), Shown(1, "%")]
    odd += [Shown(2, "Gbps"), datetime(2025, 1, 1), timedelta(hours=30)]
    pieces = [piece.encode() for piece in [*'<>/"= 09AZ-', "<c>", "<f/>", 't="e" ', "99999999"]]

    def attempt(rng):
        rows = [["zone", "demand", "upper"], ["a", 5, 6], ["b", 7, None], [None] * 3]
        for _ in range(rng.randint(0, 3)):
            rows[rng.randrange(4)][rng.randrange(3)] = rng.choice(odd)
        if rng.random() < 0.3:
            top = rng.randrange(3)
            rows[top][2], rows[top + 1][2] = Merged(rng.choice(["upper", 3]), 2, 2), None
        content = WRITERS[kind](users=rows)
        if rng.random() < 0.5 and kind == "xls":
            content = bytearray(content)
            content[rng.randrange(2500)] = rng.randrange(256)
        elif rng.random() < 0.5 and kind != "xls":
            old = zipfile.ZipFile(io.BytesIO(content))
            with zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
                for name in old.namelist():
                    hit = name.endswith(("sheet2.xml", "content.xml", "workbook.xml"))
                    new.writestr(
                        name, mutated(rng, old.read(name), pieces) if hit else old.read(name)
                    )
            content = stream.getvalue()
        read(bytes(content), header=rng.choice([None, None, {"users": "zone,demand,-"}]))

    outcomes(30, attempt)


def test_features(read):
    odd = [None, 1e999, -200, "x", [], {}, [[]], [1, "2"], True, 10**400, {"type": "Point"}]

    def spoiled(rng, value):
        if rng.random() < 0.02:
            return rng.choice(odd)
        if isinstance(value, dict):
            return {name: spoiled(rng, item) for name, item in value.items()}
        return [spoiled(rng, item) for item in value] if isinstance(value, list) else value

    def attempt(rng):
        ring = [[0, 0], [2, 0], [2, 2], [rng.randrange(3), rng.randrange(3)], [0, 2], [0, 0]]
        shape = {"type": "Polygon", "coordinates": [ring]}
        feature = {"id": 1, "properties": {"rate": 1}, "geometry": shape}
        read("lat,lon,demand\n0.2,1,5", json.dumps({"features": spoiled(rng, [feature])}))

    outcomes(100, attempt)
