from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import openpyxl
import pandas as pd
import pytest

import zonealloc as za
from zonealloc.io import FileError, ReadOptions, read_moving_network, read_traces

MOMENTS = [
    datetime(2024, 3, 4, 0, 6, 7, tzinfo=UTC),
    datetime(2024, 2, 29, 12, 0, 0, tzinfo=UTC),
    datetime(2023, 12, 31, 23, 59, 59, tzinfo=UTC),
]
SECONDS = [moment.timestamp() for moment in MOMENTS]


@pytest.fixture
def times(save):
    def read(cells, header="time", **options):
        rows = "".join(f"u;{cell};c\n" for cell in cells)
        path = save(f"user;{header};cell\n{rows}")
        return read_traces(path, options=ReadOptions(**options)).time.tolist()

    return read


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S",
        "%Y-%m-%d %H:%M:%S.000000000",
        "%Y-%m-%d %H:%M:%S,0 UTC",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%d %H:%M:%S+00",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%y %I:%M:%S %p",
        "%d.%m.%Y %H:%M:%S",
        "%d-%b-%Y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%B %d, %Y, %I:%M:%S\u202f%p",
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%d%H%M%S",
        "%Y%m%dT%H%M%SZ",
    ],
)
def test_spellings(times, spelling):
    assert times([moment.strftime(spelling) for moment in MOMENTS]) == SECONDS


@pytest.mark.parametrize("spelling", ["%Y-%m-%dT%H:%M:%S%z", "%d %b %Y %H:%M:%S %z"])
def test_offsets(times, spelling):
    zones = [timezone(timedelta(hours=hours)) for hours in (5.5, -3.5, 0)]
    cells = [m.astimezone(zone).strftime(spelling) for m, zone in zip(MOMENTS, zones, strict=True)]
    assert times(cells) == SECONDS


@pytest.mark.parametrize("scale", [1, 10**3, 10**6, 10**9])
def test_unix_times(times, scale):
    assert times([int(s) * scale for s in SECONDS]) == pytest.approx(SECONDS, abs=1e-6, rel=0)


def test_small_numbers_and_clock_times(times):
    assert times(["0,5", 90]) == [0.5, 90]
    assert times([0, 1500], "time_ms") == [0, 1.5]
    assert times([0, 2], "Time (min)") == [0, 120]
    assert times(["0:01", "1:00:00 PM"]) == [60, 13 * 3600]
    assert times([f"{m:%d.%m.%Y;%H:%M:%S}" for m in MOMENTS], "date;time") == SECONDS


@pytest.mark.parametrize(
    ("cells", "option", "value", "seconds"),
    [
        (["04/03/2024 00:06:07"], "date_order", "dmy", SECONDS[:1]),
        (["03/04/2024 00:06:07"], "date_order", "mdy", SECONDS[:1]),
        ([s / 86400 + 25569 for s in SECONDS], "time_unit", "days", SECONDS),
        (["2024-03-04 00:06:07Z", "2024-02-29 14:00"], "time_zone", "Europe/Helsinki", SECONDS[:2]),
        (["24/03/04", "24/03/05"], "date_order", "dmy", [1080086400, 1111622400]),
        ([1000, 10**12], "time_unit", "ms", [1, 1e9]),
    ],
)
def test_ambiguous_times_name_their_flag(times, cells, option, value, seconds):
    with pytest.raises(FileError, match=f"column 'time'.*--{option.replace('_', '-')}"):
        times(cells)
    assert times(cells, **{option: value}) == seconds


def test_summer_time(times):
    before, after = times(["2024-03-31 01:59", "2024-03-31 03:01"], time_zone="Europe/Berlin")
    assert after - before == 120
    with pytest.raises(za.InputError, match="--time-zone"):
        times(["2024-03-31 01:59"], time_zone="Atlantis")


@pytest.mark.parametrize(
    "cell",
    ["2023-02-29 10:00", "2024-01-01 25:00", "1 Foo 2024", "noon", "", "2024-01-01 10:00 CET"],
)
def test_bad_times(times, cell):
    with pytest.raises(FileError, match="line 3, column 'time'"):
        times(["2024-01-01 10:00", cell])


def test_typed_times(tmp_path):
    stamps = pd.to_datetime(MOMENTS)
    for column in (stamps.tz_convert("Asia/Tokyo"), stamps.tz_localize(None), SECONDS):
        assert (
            read_traces(pd.DataFrame({"uid": 1, "t": column, "cell": 2})).time.tolist() == SECONDS
        )
    spans = pd.DataFrame({"uid": 1, "t": pd.to_timedelta(["90s"]), "cell": 2})
    assert read_traces(spans).time.tolist() == [90]
    book = openpyxl.Workbook()
    for row in [["user", "time", "cell"], *([1, m.replace(tzinfo=None), 2] for m in MOMENTS)]:
        book.active.append(row)
    book.save(tmp_path / "traces.xlsx")
    assert read_traces(tmp_path / "traces.xlsx").time.tolist() == SECONDS


def test_numbers_are_not_joined_to_dates(times):
    with pytest.raises(FileError, match="--ignore 'date'"):
        times(["2024-01-01;1405", "2024-01-02;900"], "date;time")


def test_ids_that_look_alike_are_one_user():
    traces = {"user": ["Zoë b", "Zoe\u0308\xa0b"], "time": [0, 60], "cell": ["é", "e\u0301"]}
    network = read_moving_network(
        {"user": ["Zoë\xa0b"], "demand": [1]}, None, traces, slot_length=60
    )
    assert (network.chain.steps, len(network.zones)) == (1, 1)
    assert network.user_ids.to_pylist() == ["Zoë\xa0b"]


def test_column_names(save):
    traces = read_traces(save("X;Y;id;trajectory_id;t\n116.3;39.8;1;007;0"))
    assert (traces.user.to_pylist(), traces.lat[0], traces.lon[0]) == (["007"], 39.8, 116.3)
    path = save("uid,trajectory_id,timestamp,lat,lng\na,b,0,1,2")
    with pytest.raises(FileError, match=r"'uid', 'trajectory_id'.*--column traces.user="):
        read_traces(path)
    assert read_traces(path, options=ReadOptions(column={"user": "uid"})).user[0].as_py() == "a"


# Everyone swings between the cells a and b.
SWING = {"user": ["01"] * 3 + ["1"] * 2, "time": [0, 60, 120, 0, 60], "cell": list("abaab")}


def test_users_are_matched_by_id_and_kept_in_their_order():
    users = {"user": ["1", "01"], "demand": [10, 20]}
    network = read_moving_network(users, {"zone": ["b", "a"]}, SWING, slot_length=60)
    plan = za.plan(network.users, network.zones, network.mobility, 100, 2)
    assert plan.shares == pytest.approx(np.array([[10, 20], [20, 10]]))


def test_one_row_stands_for_everyone_and_zones_list_their_cells():
    zones = {"zone": ["both", "none"], "cells": ["a | b", None]}
    network = read_moving_network({"demand": [10]}, zones, SWING, slot_length=60)
    assert network.user_ids.to_pylist() == ["01", "1"]
    plan = za.plan(network.users, network.zones, network.mobility, 100, 2)
    assert plan.shares == pytest.approx(np.array([[20, 0], [20, 0]]))
    assert len(read_moving_network({"demand": [10]}, None, SWING, slot_length=60).zones) == 2


@pytest.mark.parametrize(
    ("users", "zones", "words"),
    [
        ({"user": ["1", "001"], "demand": [1, 1]}, None, "row 2.*without a trace.*did you mean"),
        ({"user": ["1", "1"], "demand": [1, 1]}, None, "row 2.*also on row 1"),
        ({"demand": [1, 1]}, None, "no column 'user'"),
        ({"demand": [1]}, {"zone": ["z"]}, "no point is in any zone"),
    ],
)
def test_tables_that_do_not_fit_together(users, zones, words):
    with pytest.raises(FileError, match=words):
        read_moving_network(users, zones, SWING, slot_length=60)


def test_a_stated_date_order_holds_for_dates_with_dots(times):
    cells = ["03.04.2025 10:00", "03.05.2025 10:00"]
    assert np.diff(times(cells, date_order="mdy")) == [86400]
    assert np.diff(times(cells)) == np.diff(times(cells, date_order="dmy")) == [30 * 86400]
