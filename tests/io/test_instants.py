"""Instants read back as they were written, whatever the spelling, the zone and the container."""

import itertools
import pickle
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
from workbooks import WRITERS

import zonealloc as za
from zonealloc import io
from zonealloc.geo import timezones

# Whole and half hours, both hemispheres, and changes at midnight.
ZONES = ["Europe/Berlin", "America/New_York", "Australia/Lord_Howe", "America/Santiago"]
LOCAL = [
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%d %H:%M",
    "%d.%m.%Y %H:%M",
    "%m/%d/%y %I:%M %p",
    "%d %b %Y %H:%M",
    "%B %d, %Y, %H:%M",
    "%Y.%m.%d_%H.%M.%S",
]
WITH_OFFSET = ["%Y-%m-%dT%H:%M:%S%z", "%a %b %d %H:%M:%S %z %Y", "%a %b %d %H:%M:%S GMT%z %Y"]


def changes(zone, year):
    """Found apart from the code under test, by pandas."""
    hours = pd.date_range(str(year), str(year + 1), freq="30min", tz="UTC")
    ahead = hours.tz_convert(zone).tz_localize(None) - hours.tz_localize(None)
    return [hour.to_pydatetime() for hour in hours[1:][np.diff(ahead) != np.timedelta64(0, "s")]]


def spellings(instants, zone):
    """Each as its columns, its options, and whether it tells the repeated hour's passes apart."""
    local = [instant.astimezone(ZoneInfo(zone)) for instant in instants]
    naive, seconds = [t.replace(tzinfo=None) for t in local], [int(t.timestamp()) for t in instants]

    def text(form, times=local):
        return [time.strftime(form) for time in times]

    for form in LOCAL + WITH_OFFSET:
        yield {"time": text(form)}, {"date_order": "mdy"} if "/" in form else {}, "%z" in form
    yield {"time": text("%Y%m%dT%H%M%SZ", instants)}, {}, True
    yield {"time (UTC)": text(LOCAL[0], instants)}, {}, True
    yield {f"time ({zone})": text(LOCAL[0])}, {"time_zone": None}, False
    yield {"time": text("%Y-%j %H:%M")}, {"time_format": "%Y-%j %H:%M"}, False
    yield {"date": text("%Y-%m-%d"), "time": text("%H:%M:%S")}, {}, False
    yield {"date": text("%Y%m%d"), "time": text("%H%M%z")}, {"time_format": "%H%M%z"}, True
    yield {"date": [t.date() for t in naive], "time": [t.time() for t in naive]}, {}, False
    for scale in (1, 10**3, 10**6, 10**9):
        yield {"time": [second * scale for second in seconds]}, {}, True
    days = [(time - datetime(1899, 12, 30)) / timedelta(1) for time in naive]
    yield {"time": days}, {"time_unit": "days"}, False
    yield {"time": naive}, {}, False
    yield {"time": pa.array(instants, pa.timestamp("s", zone))}, {}, True


def contained(columns, kind, path):
    table = pa.table(columns)
    if kind in ("pandas", "polars"):
        return table.to_pandas() if kind == "pandas" else pl.from_arrow(table)
    if kind == "parquet":
        parquet.write_table(table, path)
    elif kind == "csv":
        table.to_pandas().to_csv(path, index=False)
    else:  # a workbook has no type for a time with a zone, and our writers none for the clock's
        plain = (str, int, float, datetime)
        rows = [
            [
                c if type(c) in plain and not getattr(c, "tzinfo", 0) else str(c)
                for c in row.values()
            ]
            for row in table.to_pylist()
        ]
        path.write_bytes(WRITERS[kind](sheet=[list(columns), *rows]))
    return path


CONTAINERS = ["csv", "parquet", "pandas", "polars", *WRITERS]


@pytest.mark.parametrize("seed", range(len(CONTAINERS)))
def test_random_instants_read_back_the_same_or_are_refused(seed, tmp_path):
    rng, zone = np.random.default_rng(seed), ZONES[seed % len(ZONES)]
    instants = [
        change + timedelta(minutes=int(minute) - 90)
        for change in changes(zone, int(rng.choice([2025, 2041])))
        for minute in np.sort(rng.choice(180, rng.integers(3, 20), replace=False))
    ][:: rng.choice([1, -1])]
    seconds = [instant.timestamp() for instant in instants]
    # The repeated hour is in doubt if it has points, and the clock is not seen to go back.
    local = [instant.astimezone(ZoneInfo(zone)) for instant in sorted(instants)]
    twice = [t for t in local if t.replace(fold=0).utcoffset() != t.replace(fold=1).utcoffset()]
    clock = [time.replace(tzinfo=None) for time in twice]
    doubtful = bool(clock) and clock == sorted(clock) and clock != [clock[0]] * 2
    for columns, options, plain in spellings(instants, zone):
        rest = {"cell": ["x"] * len(seconds), "demand": list(range(1, len(seconds) + 1))}
        source = contained(columns | rest, CONTAINERS[seed % len(CONTAINERS)], tmp_path / "table")
        options = io.ReadOptions(**{"time_zone": zone} | options)
        if doubtful and not plain:
            with pytest.raises(io.FileError, match="occurs twice"):
                io.read_traces(source, options=options)
            continue
        assert io.read_traces(source, options=options).time.tolist() == seconds, columns
        # Each slot of a load finds the capacity that is listed for its very instant.
        times = columns if options.time_format or options.time_unit else {"time": seconds}
        load = io.read_load(source, capacity=times | {"capacity": rest["demand"]}, options=options)
        found = [(slot.users.fee.demand[0], slot.capacity) for slot in load.scenarios]
        assert found == [(number, number) for number in np.argsort(seconds) + 1], columns


@pytest.mark.parametrize("zone", [*ZONES, "Pacific/Apia", "Asia/Kathmandu"])
def test_arrays_follow_zoneinfo(zone):
    rng, info = np.random.default_rng(0), ZoneInfo(zone)
    near = [change.timestamp() for year in (2011, 2050) for change in changes(zone, year)]
    local = np.add.outer([*near, 0, -3e9], np.arange(-50400, 50400, 900)).ravel()
    local = np.append(local, rng.integers(0, 4e9, 100))
    clocks = [datetime(1970, 1, 1, tzinfo=info) + timedelta(seconds=s) for s in local.tolist()]
    for fold, found in enumerate(timezones.instants(local, zone)):
        assert found.tolist() == [clock.replace(fold=fold).timestamp() for clock in clocks]
    ahead = [clock.replace(tzinfo=UTC).astimezone(info).utcoffset() for clock in clocks]
    assert timezones.offsets(local, zone).tolist() == [own.total_seconds() for own in ahead]


def traces(options=None, **columns):
    size = len(next(iter(columns.values())))
    return io.read_traces({"cell": ["x"] * size} | columns, options=io.ReadOptions(**options or {}))


def test_numbered_hours_keep_their_dates():
    points = {"date": ["2025-10-25", "2025-10-26", "2025-10-26"], "time (h)": [1, 1, 25]}
    for options in None, {"time_zone": "Europe/Berlin"}:
        assert np.diff(traces(options, **points).time).tolist() == [86400, 86400]
    with pytest.raises(io.FileError, match=r"row 3.*more than a day.*--ignore 'date'"):
        traces(**points | {"time (h)": [1, 25, 40]})


def test_hourly_points_show_the_second_pass_by_repeating():
    times = [f"2025-10-26 0{hour}:00" for hour in (1, 2, 2, 3)]
    assert set(np.diff(traces({"time_zone": "Europe/Berlin"}, time=times).time)) == {3600}


@pytest.mark.parametrize("seed", range(4))
def test_the_passes_of_many_users_are_right_or_refused(seed):
    """Sparse tracks across the repeated hour, by time or by user, and oldest or newest first."""
    rng, berlin, read = np.random.default_rng(seed), ZoneInfo("Europe/Berlin"), 0
    change = datetime(2025, 10, 26, 1, tzinfo=UTC).timestamp()
    for _ in range(20):
        minutes = [[-90, *rng.choice(120, rng.integers(6), False) - 60, 90] for _ in range(3)]
        points = [(user, change + 60 * m) for user, own in enumerate(minutes) for m in own]
        points.sort(key=(lambda p: p[1]) if seed % 2 else None, reverse=seed > 1)
        users, seconds = map(list, zip(*points, strict=True))
        clock = [f"{datetime.fromtimestamp(s, berlin):%Y-%m-%d %H:%M}" for s in seconds]
        try:
            found = traces({"time_zone": "Europe/Berlin"}, user=users, time=clock)
        except io.FileError as error:
            assert "--empty drop" in str(error)
            found = traces({"time_zone": "Europe/Berlin", "empty": "drop"}, user=users, time=clock)
            kept = set(zip(map(int, found.user.to_pylist()), found.time, strict=True))
            assert kept < set(points) and "left out" in " ".join(found.notes)
        else:
            assert found.time.tolist() == seconds
            read += 1
    assert read > (10 if seed % 2 else 0)


def test_a_user_seen_only_in_the_repeated_hour_goes_the_way_of_the_others():
    clock = ["03:10", "02:10", "02:50", "01:50", "02:50", "02:40"]
    times = [f"2025-10-26 {time}" for time in clock]
    with pytest.raises(io.FileError, match=r"row 5.*occurs twice"):
        traces({"time_zone": "Europe/Berlin"}, user=list("aaaabb"), time=times)


def test_dates_that_are_stored_as_instants():
    dates = pd.to_datetime(["2025-03-30", "2025-03-31"]).tz_localize("Europe/Berlin")
    expected = [pd.Timestamp(f"2025-03-{day} 10:00Z").timestamp() for day in (30, 31)]
    assert traces(date=dates, time=["12:00"] * 2).time.tolist() == expected
    written = {"date": list(map(str, dates)), "time": ["12:00"] * 2}
    assert traces({"time_zone": "Europe/Berlin"}, **written).time.tolist() == expected
    in_utc = written | {"date": [f"2025-03-{day}T00:00:00Z" for day in (30, 31)]}
    assert traces({"time_zone": "Europe/Berlin"}, **in_utc).time.tolist() == expected
    with pytest.raises(io.FileError, match="a time of day of its own"):
        traces(**written)
    assert traces(date=written["date"][1:], time=["12:00"]).time.tolist() == expected[1:]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"time": ["2025-03-30 02:10", "2025-03-30 02:40"]}, "does not exist"),
        ({"time": ["2025-10-26 01:10", "2025-10-26 02:40"]}, "occurs twice"),
        ({"time": [2025010623, 2025010700]}, "--time-format %Y%m%d%H"),
        ({"time": ["08:00"] * 2, "Datum": ["06.01.2025", "07.01.2025"]}, "traces.date='Datum'"),
    ],
)
def test_points_whose_time_would_be_a_guess(columns, words):
    with pytest.raises(io.FileError, match=words):
        traces({"time_zone": "Europe/Berlin"}, **columns)


def test_files_of_traces_share_one_kind_of_time(save):
    cells = {"a": "2025-01-06 10:00", "b": "1736157600", "c": "10:00"}
    a, b, c = (save(f"time,cell,{name}\n{cell},x,0", f"{name}.csv") for name, cell in cells.items())
    for pair, words in ([a, b], "--time-zone"), ([a, c], "add dates"):
        with pytest.raises(io.FileError, match=words):
            io.read_traces(pair)
    assert set(io.read_traces([a, b], options=io.ReadOptions(time_zone="UTC")).time) == {1736157600}


def test_a_dateutil_zone_is_known_by_its_name():
    for zone, form in itertools.product(
        ["Europe/Berlin", "dateutil/Europe/Berlin"], [pd.Series, list]
    ):
        times = pd.date_range("2025-10-20", "2025-10-25 23:00", freq="h", tz=zone)
        cells, points = (
            [int(9 <= hour < 17) for hour in times.hour],
            (["a"] * len(times), form(times)),
        )
        chain = za.fit_chain(*points, cell=cells, slot_length=3600, period=86400)
        moves = chain.mobility({0: 0, 1: 1}, at=pd.Timestamp("2025-10-27", tz=zone))
        assert [moves.zone_probabilities(hour)[0, 1] for hour in (8, 9)] == [0, 1]


def test_a_chain_warns_of_a_clock_that_it_cannot_follow():
    from dateutil.tz import tzstr

    times = [datetime(2025, 3, 30, hour) for hour in (0, 1, 2, 3)]
    fitting = {"user": [1] * 4, "cell": [1] * 4, "slot_length": 3600, "period": 3600}
    with pytest.warns(UserWarning, match="1 of the times do not exist"):
        za.fit_chain(time=times, time_zone="Europe/Berlin", **fitting)
    with pytest.warns(UserWarning, match="has no name"):
        za.fit_chain(time=[time.replace(tzinfo=tzstr("EST5EDT")) for time in times], **fitting)


def test_a_program_plans_from_traces_with_terms_by_time():
    points = {"time": [f"2025-06-02 0{hour}:00" for hour in range(4)], "cell": ["a"] * 4}
    zones = {"zone": ["a", "a"], "time": [None, "05:00"], "upper": [8, 3]}
    given = {"slot_length": 3600, "start": datetime(2025, 6, 2, 4), "capacity": [9, 9, "5"]}
    moving = io.read_moving_network(
        {"demand": [10]}, zones, points, slots=3, **given | {"capacity": [9, 9, 5]}
    )
    moving = pickle.loads(pickle.dumps(moving))
    assert moving.zones.names == ("a",)
    plan = za.plan(moving.users, moving.zones, moving.mobility, moving.capacity, 3)
    slots = io.result_tables(moving, plan)["slots"].to_pydict()
    assert (slots["used"], slots["time"][0]) == ([8, 3, 5], "2025-06-02 04:00")
    with pytest.raises(za.InputError, match="read for 3 slots"):
        za.plan(moving.users, moving.zones, moving.mobility, 9, 4)
    for more in {}, {"capacity": 9}:
        with pytest.raises(za.InputError, match="slots="):
            io.read_moving_network({"demand": [10]}, zones, points, slot_length=3600, **more)


@pytest.mark.parametrize(
    "form", [lambda t: t, lambda t: t.astype(str), lambda t: t.tz_localize(None)]
)
def test_a_replay_puts_rows_that_are_indexed_by_time_in_order(form):
    users, zones = za.Users(za.fees.Quadratic([30, 20])), za.Zones(za.costs.Linear([2, 2]))
    plan = za.plan(users, zones, za.Mobility([0, 1], np.eye(2), [0, 1]), 100, 3)
    rows, times = (
        [[0, 1], [0, 0], [1, 0]],
        pd.date_range("2025-10-25", periods=4, tz="Europe/Berlin"),
    )
    really = pd.DataFrame(rows, form(times[:3])).iloc[[2, 0, 1]]
    expected = za.replay(plan, users, zones, rows).profit
    assert za.replay(plan, users, zones, really).profit.tolist() == expected.tolist()
    with pytest.raises(za.InputError, match="not spaced as the slots are"):
        za.replay(plan, users, zones, pd.DataFrame(rows, form(times[[0, 1, 3]])))
