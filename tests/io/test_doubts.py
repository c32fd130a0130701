"""Files that could be read in two ways."""

import numpy as np
import pytest

import zonealloc as za
from zonealloc.io import FileError, ReadOptions, read_traces


def traces(times, users=None, more=None, **options):
    table = {"user": list(users or "a" * len(times)), "time": times, "cell": ["c"] * len(times)}
    return read_traces(table | (more or {}), options=ReadOptions(**options))


@pytest.mark.parametrize("day", ["2025-10-26", "26.10.2025"])
def test_the_repeated_hour_follows_each_track(day):
    clock = ["01:50", "02:40", "02:50", "02:00", "02:45", "02:55", "03:00"]
    read = traces([f"{day} {time}" for time in clock], "abaabaa", time_zone="Europe/Berlin")
    assert ((read.time - read.time[0]) / 60).tolist() == [0, 50, 60, 70, 115, 125, 130]
    assert "holds 5 points; 3 taken as its second" in read.notes[0]


def test_each_year_repeats_its_own_hour():
    times = [f"{day} {time}" for day in ("2024-10-27", "2025-10-26") for time in ("02:50", "02:00")]
    assert np.diff(traces(times, time_zone="Europe/Berlin").time)[::2].tolist() == [600, 600]


def test_the_repeated_hour_in_rows_out_of_order():
    times = [f"2025-10-26 {time}" for time in ("03:10", "02:50", "02:00")]
    with pytest.raises(FileError, match=r"row 2.*occurs twice"):
        traces(times, time_zone="Europe/Berlin")


@pytest.mark.parametrize("form", ["{}-03-{}", "{}/03/{}", "{}.03.{}", "{}-Mar-{}"])
def test_short_years_may_be_first(form):
    times = [form.format(25, 31), form.format(26, 30)]
    with pytest.raises(FileError, match="--date-order ymd"):
        traces(times)
    for order, dates in (
        ("ymd", ["2025-03-31", "2026-03-30"]),
        ("dmy", ["2031-03-25", "2030-03-26"]),
    ):
        assert traces(times, date_order=order).time.tolist() == traces(dates).time.tolist()


def test_orders_that_do_not_fit():
    with pytest.raises(FileError, match="has the year last"):
        traces(["03/04/2025"], date_order="ymd")
    with pytest.raises(za.InputError, match=r"not 'ydm'$"):
        ReadOptions(date_order="ydm")


def test_a_bad_clock_time_is_quoted_as_written():
    with pytest.raises(FileError, match=": '59:30' is not"):
        traces(["59:30"])
    with pytest.raises(FileError, match="column 'time': '59:30' is not"):
        traces(["59:30"], more={"date": ["2025-03-31"]})


def test_parameters_of_another_family(read):
    users, zones = "zone,demand\nn,10\n", "zone,rate,curvature\nn,1,2\n"
    for table in (zones, "zone,cost,rate,curvature\ns,quadratic,1,2\nn,,1,2\n"):
        with pytest.raises(FileError, match=r"--cost quadratic.*--ignore 'curvature'"):
            read(users, table)
    with pytest.raises(FileError, match="--fee shannon"):
        read("zone,demand,snr\nn,10,3\n")
    assert read(users, zones, cost="quadratic").scenario.zones.cost.curvature == 2
    assert isinstance(read(users, zones, ignore="curvature").scenario.zones.cost, za.costs.Linear)


@pytest.mark.parametrize(
    ("header", "role"), [("maximun", "upper"), ("uppr limit", "upper"), ("minimun", "lower")]
)
def test_other_names_misspelt(read, header, role):
    with pytest.raises(FileError, match=f"did you mean '{role}'"):
        read(f"zone,demand,{header}\nn,10,5\n")


@pytest.mark.parametrize("header", ["altitude", "customers", "mix"])
def test_words_near_other_names(read, header):
    assert f"not used: '{header}'" in read(f"zone,demand,{header}\nn,10,5\n").notes[-1]
