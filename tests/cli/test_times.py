"""Times in files are never guessed: different ones stay apart, and each is on its own clock."""

from datetime import datetime, timedelta
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as parquet
import pytest
from workbooks import WRITERS

BERLIN = "--time-zone Europe/Berlin"


@pytest.fixture
def plan(run):
    """Plan a load of these rows, whose last cell is the demand."""

    def plan(header, rows, flags="", capacity=100):
        Path("load.csv").write_text("\n".join([f"{header},demand", *rows]))
        if isinstance(capacity, str):
            Path("c.csv").write_text(capacity)
            capacity = "c.csv"
        return run(f"plan load.csv --capacity {capacity} --json {flags}")

    return plan


def of_slots(done, field):
    assert done.status == 0, done.err
    return [slot[field] for slot in done.json["slots"]]


def refusal(done):
    assert (done.status, done.out) == (2, "")
    return done.err


def notes(done):
    return "\n".join(done.json["notes"])


@pytest.mark.parametrize("flags", ["", BERLIN])
@pytest.mark.parametrize("first", [0, 1])
def test_a_day_of_25_numbered_hours(plan, flags, first):
    days = {"2025-10-25": 24, "2025-10-26": 25, "2025-10-27": 24}
    rows = [f"{z},{d},{h + first},50" for d, n in days.items() for h in range(n) for z in "AB"]
    supply = f"hour,capacity\n,100\n{24 + first},60\n"
    done = plan("zone,date,hour", rows, flags, supply)
    assert of_slots(done, "capacity") == [100] * 48 + [60] + [100] * 24
    assert of_slots(done, "time")[48] == f"2025-10-26 {24 + first}"


def test_a_day_of_23_numbered_hours(plan):
    rows = [f"2025-03-30,{hour},{hour}" for hour in range(1, 24)]
    assert of_slots(plan("date,hour", rows, BERLIN), "used") == list(range(1, 24))


def test_plain_numbers_keep_their_dates(plan):
    done = plan("date,time", ["2025-01-07,1,3", "2025-01-06,2,2", "2025-01-06,1,1"])
    assert of_slots(done, "used") == [1, 2, 3]


@pytest.mark.parametrize(
    ("form", "cells"),
    [("%Y-W%W", ["2025-W10", "2025-W11"]), ("%a %H:%M", ["Mon 08:00", "Tue 08:00"])],
)
def test_a_format_that_would_lose_a_field_is_refused(plan, form, cells):
    rows = [f"{cell},80" for cell in cells]
    assert "--column slot=" in refusal(plan("time", rows, f"--time-format '{form}'"))
    assert of_slots(plan("time", rows, "--column slot=time"), "profit") == [6400, 6400]


@pytest.mark.parametrize(
    ("header", "cells", "form", "shown"),
    [
        ("time", ["202511", "202510"], "%Y%m", "2025-10-01 00:00"),
        ("date", ["2025-02", "2025-01"], "%Y-%m", "2025-01"),
        ("time", ["2025-W11-1", "2025-W10-1"], "%G-W%V-%u", "2025-W10-1"),
        ("date,time", ["2025|007,08:00", "2025|006,09:00"], "%Y|%j", "2025|006 09:00"),
    ],
)
def test_a_format_keeps_all_its_fields(plan, header, cells, form, shown):
    done = plan(header, [f"{cells[0]},2", f"{cells[1]},1"], f"--time-format '{form}'")
    assert (of_slots(done, "used"), of_slots(done, "time")[0]) == ([1, 2], shown)


def test_formats_that_do_not_tell_the_time(plan):
    assert "'02 PM' does not fit" in refusal(plan("time", ["02 PM,1"], "--time-format '%H %p'"))
    assert "%I without" in refusal(plan("time", ["12,1"], "--time-format %I"))
    assert "no year" in refusal(plan("time", ["30.03 12,1"], f"--time-format '%d.%m %H' {BERLIN}"))


def test_the_hour_that_the_clocks_skip_is_refused(plan):
    rows = [f"2025-03-30 {time},80" for time in ("01:45", "02:00", "02:45", "03:00")]
    error = refusal(plan("time", rows, BERLIN))
    assert "line 3" in error and "02:00 does not exist in Europe/Berlin" in error
    assert len(of_slots(plan("time", rows, "--time-zone +01:00"), "time")) == 4
    assert "line 3" in refusal(plan("time", ["2025-03-30 00:00Z,1", *rows[1:]], BERLIN))


def test_a_day_whose_midnight_is_skipped_has_a_date(plan):
    done = plan("date", ["2025-09-06,1", "2025-09-07,2"], "--time-zone America/Santiago")
    assert of_slots(done, "used") == [1, 2]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("clock", "order"),
    [
        ("01:00 02:00 02:00 03:00", [1, 2, 3, 4]),
        ("01:30 02:00 02:30 02:00 02:30 03:00", [1, 2, 3, 4, 5, 6]),
        ("01:30 02:00 02:00 02:30 02:30 03:00", [1, 2, 4, 3, 5, 6]),
        ("01:30 02:30 02:00 02:30", [1, 2, 3, 4]),
    ],
)
def test_the_repeated_hour_goes_by_the_order_of_the_rows(plan, direction, clock, order):
    rows = [f"2025-10-26 {time},{i}" for i, time in enumerate(clock.split(), 1)][::direction]
    assert of_slots(plan("time", rows, BERLIN), "used") == order


def test_the_repeated_hour_in_shuffled_rows_is_refused(plan):
    rows = [f"2025-10-26 0{hour}:00,1" for hour in (2, 3, 1, 2)]
    assert "write offsets" in refusal(plan("time", rows, BERLIN))


def test_a_zone_with_one_row_in_the_repeated_hour(plan):
    rows = [f"{row[0]},2025-10-26 {row[1:]}" for row in ("A02:30,1", "A02:00,2", "B02:00,4")]
    assert of_slots(plan("zone,time", rows, BERLIN), "used") == [1, 6]  # as the whole table tells
    rows[0] = rows[1]
    assert "line 4" in refusal(plan("zone,time", rows, BERLIN))


def test_a_time_of_either_pass_matches_only_its_like(plan):
    once, twice = ["2025-10-26 02:00,50"], ["2025-10-26 02:00,50"] * 2
    supply = "time,capacity\n,100\n2025-10-26 02:00{},3"
    assert of_slots(plan("time", once, BERLIN, supply.format("")), "used") == [3]
    assert of_slots(plan("time", twice, BERLIN, supply.format("+01:00")), "used") == [50, 3]
    assert "occurs twice" in refusal(plan("time", twice, BERLIN, supply.format("")))
    assert "occurs twice" in refusal(plan("time", once, BERLIN, supply.format("+01:00")))


def test_a_dropped_row_does_not_move_the_second_pass(plan):
    rows = [f"2025-10-26 0{cell}" for cell in ("1:00,1", "2:00,", "2:00,3", "3:00,")]
    done = plan("time", rows, f"{BERLIN} --empty drop")
    assert of_slots(done, "time") == ["2025-10-26 01:00+02:00", "2025-10-26 02:00+01:00"]


def test_typed_times_get_their_offsets_in_the_repeated_hour(run):
    times = pd.to_datetime([f"2025-10-26 0{hour}:00" for hour in (1, 2, 2, 3)])
    pd.DataFrame({"time": times, "demand": [1, 2, 3, 4]}).to_parquet("load.parquet")
    assert run(f"plan load.parquet --capacity 9 {BERLIN} --out o --format parquet").status == 0
    written = pd.read_parquet("o/slots.parquet")
    assert written.time.tolist() == list(pd.date_range("2025-10-25 23:00Z", periods=4, freq="h"))


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_column_that_was_filled_down_has_whole_minutes(run, kind):
    noon, hour = datetime(2025, 6, 2, 12), timedelta(minutes=59, seconds=59.998)
    rows = [
        ["A", noon, 80],
        ["B", noon, 80],
        ["B", noon + hour, 80],
        ["A", noon.replace(hour=13), 80],
    ]
    Path("load").write_bytes(WRITERS[kind](users=[["zone", "time", "demand"], *rows]))
    done = run("plan load --capacity 100 --json")
    assert of_slots(done, "profit") == [11000, 11000]
    assert of_slots(done, "time")[1] == "2025-06-02 13:00" and "0.002 s off" in notes(done)


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", ["2025-01-06 10:00", "6 Jan 2025 10:00"]),
        ("time", ["2025-01-06 10:00+01:00", "2025-01-06 09:00Z"]),
        ("date,time", ["2025-01-06,24:00", "2025-01-07,00:00"]),
        ("slot", ["Peak", "peak"]),
        ("slot", ["1", "01"]),
    ],
)
def test_two_spellings_of_one_slot_are_told(plan, header, cells):
    done = plan(header, [f"{cell},1" for cell in cells])
    assert of_slots(done, "used") == [2] and "line 3" in notes(done) and "one slot" in notes(done)


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("date,time", ["2025-01-06,2000-01-01 08:00", "2025-01-07,2000-01-01 08:00"], "another"),
        ("date,time", ["2025-01-06 08:00,08:00", "2025-01-07 09:00,09:00"], "of its own"),
        ("day,time", ["busy,2000-01-01 08:00", "calm,2000-01-01 08:00"], "slot='day'"),
        ("Datum,time", ["06.01.2025,08:00", "07.01.2025,08:00"], "slot='Datum'"),
        ("date,Uhrzeit", ["2025-01-06,08:00", "2025-01-06,09:00"], "slot='Uhrzeit'"),
    ],
)
def test_no_part_of_a_time_is_dropped(plan, header, cells, words):
    error = refusal(plan(header, [f"{cell},1" for cell in cells]))
    assert words in error and "--ignore" in error


def test_a_time_of_day_that_is_stored_on_a_dummy_date(plan):
    rows = [f"2025-01-0{day},1899-12-30 08:00,{day}" for day in (7, 6)]
    assert of_slots(plan("date,time", rows), "time") == ["2025-01-06 08:00", "2025-01-07 08:00"]


def test_summer_time_goes_on_after_2037(plan):
    supply = "time,capacity\n,100\n2038-07-01 12:00+02:00,20\n"
    assert of_slots(plan("time", ["2038-07-01 12:00,50"], BERLIN, supply), "capacity") == [20]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("time", ["2025-06-02 06:00", "2025-06-02 18:00", "2025-06-03 18:00"]),
        ("date,time", ["2025-06-02,6:00", "2025-06-02,18:00", "2025-06-03,18:00"]),
        ("date,hour", ["2025-06-02,6", "2025-06-02,18", "2025-06-03,18"]),
        ("time", ["2025-06-02 04:00Z", "2025-06-02 16:00Z", "2025-06-03 16:00Z"]),
    ],
)
@pytest.mark.parametrize(
    ("supply", "expected"),
    [
        ("time,capacity\n,100\n18:00,20", [100, 20, 20]),
        ("hour,capacity\n,100\n18,20", [100, 20, 20]),
        ("time,capacity\n,100\n17:00-19:00,20", [100, 20, 20]),
        ("time,capacity\n,100\n19:00-07:00,20", [20, 100, 100]),
        ("time,capacity\n06:00-18:00,100\n18:00-06:00,20", [100, 20, 20]),
        ("date,time,capacity\n,,100\n2025-06-02,17:00-07:00,20", [100, 20, 100]),
        ("date,capacity\n2025-06-02,100\n2025-06-03,20", [100, 100, 20]),
        ("date,time,capacity\n,,100\n2025-06-02,18:00,20", [100, 20, 100]),
    ],
)
def test_a_row_may_be_for_a_whole_day_or_for_every_day(plan, header, cells, supply, expected):
    rows = [f"{cell},50" for cell in cells]
    done = plan(header, rows, BERLIN, supply)
    assert of_slots(done, "capacity") == expected and "not used" not in notes(done)
    if "Z" in cells[0]:
        assert "--time-zone" in refusal(plan(header, rows, "", supply))
    else:
        assert of_slots(plan(header, rows, "", supply), "capacity") == expected


@pytest.mark.parametrize(
    ("header", "cell"),
    [("time", 1748847600), ("time (UTC)", "2025-06-02 07:00"), ("time (UTC+1)", "2025-06-02 8:00")],
)
def test_times_with_and_without_a_zone_are_not_compared(plan, header, cell):
    supply = "time,capacity\n,100\n2025-06-02 09:00,20\n"
    assert "only one has times with a" in refusal(plan(header, [f"{cell},50"], "", supply))
    assert of_slots(plan(header, [f"{cell},50"], BERLIN, supply), "capacity") == [20]


@pytest.mark.parametrize(("load", "row"), [("2025-06-02", "00:00"), ("1", "08:00"), ("08:00", "8")])
def test_times_of_different_kinds_are_not_compared(plan, load, row):
    assert "write them alike" in refusal(
        plan("time", [f"{load},5"], "", f"time,capacity\n,9\n{row},1")
    )


def test_a_column_of_time_zones_is_not_dropped(plan):
    rows = ["2025-10-26 02:00,+02:00,1", "2025-10-26 02:00,+01:00,2"]
    assert "'UTC offset', which is not read" in refusal(plan("time,UTC offset", rows))
    assert of_slots(plan("time,UTC offset", rows, BERLIN), "used") == [1, 2]
    assert of_slots(plan("time,UTC offset", rows[:1]), "used") == [1]


@pytest.mark.parametrize(
    ("time", "zones", "flags", "refused"),
    [
        ("2025-06-02 08:00", "UTC UTC", BERLIN, True),
        ("2025-06-02 08:00", "Europe/Berlin Asia/Tokyo", BERLIN, True),
        ("2025-06-02 08:00", "CEST JST", "", True),
        ("08:00", "UTC Asia/Tokyo", "", True),
        ("2025-06-02 08:00", "Europe/Berlin Europe/Paris", "", False),
        ("2025-06-02 08:00", "CEST +02:00", BERLIN, False),
        ("1748847600", "Europe/Berlin Asia/Tokyo", "--time-zone UTC", False),
    ],
)
def test_a_column_of_time_zones_must_agree_with_the_clock(plan, time, zones, flags, refused):
    rows = [f"{time},{zone},1" for zone in zones.split()]
    if refused:
        assert "--ignore 'tz'" in refusal(plan("time,tz", rows, flags))
    assert of_slots(plan("time,tz", rows, flags + " --ignore tz" * refused), "used") == [2]


@pytest.mark.parametrize("zone", ["EST", "America/NewYork"])
def test_a_headers_unknown_zone_is_not_replaced(plan, zone):
    rows, flag = ["2025-06-02 08:00,5"], f"{BERLIN} --column 'users.time (UTC)=time ({zone})'"
    supply = "time,capacity\n2025-06-02 10:00,3"
    assert f"'{zone}' is not known" in refusal(plan(f"time ({zone})", rows, BERLIN))
    assert of_slots(plan(f"time ({zone})", rows, flag, supply), "used") == [3]
    assert of_slots(plan("time (CET)", rows, BERLIN), "used") == [5]


def test_midnight_may_be_written_as_24(plan):
    rows = ["2025-06-02 23:00,50", "2025-06-03 00:00,50"]
    assert of_slots(plan("time", rows, "", "time,capacity\n,9\n24:00,5"), "used") == [9, 5]


@pytest.mark.parametrize(
    ("header", "offset"), [("utc_time", 2), ("tsUTC", 2), ("GMT+1 time", 1), ("mgmt", 0)]
)
def test_a_header_may_state_its_zone_anywhere(plan, header, offset):
    supply = f"time,capacity\n2025-06-02 {10 + offset}:00,3"
    done = plan(header, ["2025-06-02 10:00,5"], f"{BERLIN} --column 'users.time={header}'", supply)
    assert of_slots(done, "used") == [3]


def test_a_unit_for_the_dates_is_not_that_of_the_hours(plan):
    done = plan("date,hour", ["45663,1,1", "45663,0,1"], "--time-unit days")
    assert of_slots(done, "time") == ["2025-01-06 00:00", "2025-01-06 01:00"]


def test_javas_times(plan):
    rows = ["Mon Jan 06 09:00:00 GMT+00:00 2025,40", "Mon Jan 06 09:00:00 GMT+01:00 2025,30"]
    assert of_slots(plan("time", rows), "used") == [30, 40]


def test_a_zone_in_a_flag_works_or_is_refused(plan):
    assert "no time zone" in refusal(plan("time", ["8:00,1"], "--column 'time (Mars)=time'"))
    flag = "--column 'users.time (Asia/Tokyo)=time'"
    assert "of their own" in refusal(plan("time", ["2025-06-02 09:00Z,1"], flag))
    done = plan("time", ["2025-06-02 09:00,5"], flag, "time,capacity\n2025-06-02 00:00Z,2")
    assert of_slots(done, "used") == [2]


# Plans from traces

TRACES = "plan one.csv --traces t.csv --slot-length 1h --period 1d"


@pytest.fixture
def commute(run):
    """One user, who is at the office from nine to five, in hourly points on these local days."""
    Path("one.csv").write_text("demand\n10\n")

    def write(first="2025-06-02", last="2025-06-03 23:00", **zone):
        times = pd.date_range(first, last, freq="h", **zone)
        cells = ["office" if 9 <= hour < 17 else "home" for hour in times.hour]
        points = pd.DataFrame({"user": "a", "time": times, "cell": cells})
        points.to_csv("t.csv", index=False)
        return points

    return write


def at_the_office():
    zones = pd.read_csv("o/zones.csv")
    return zones.time[(zones.zone == "office") & (zones.users > 0.5)].tolist()


@pytest.mark.parametrize(
    ("flag", "first"), [("", 9), ("time (UTC)=time", 9), ("time (Europe/Berlin)=time", 7)]
)
def test_sparks_times_are_instants(run, commute, flag, first):
    points = pa.table(commute("2025-10-23", "2025-10-25 23:00", tz="Europe/Berlin"))
    parquet.write_table(points, "t.csv", use_deprecated_int96_timestamps=True, store_schema=False)
    done = run(
        f"{TRACES} --capacity 99 --slots 24 {BERLIN} --out o", *["--column", flag] * bool(flag)
    )
    assert at_the_office() == [f"2025-10-26 {first + i:02}:00+01:00" for i in range(8)]
    assert ("INT96" in done.err) == (not flag)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_arrows_int96_times_say_whether_they_are_local(run, commute, zone):
    parquet.write_table(pa.table(commute(tz=zone)), "t.csv", flavor="spark")
    run(f"{TRACES} --capacity 99 --slots 24 {BERLIN} --out o")
    assert at_the_office()[0] == "2025-06-04 09:00+02:00"


def test_daily_slots_keep_to_midnight(run, commute):
    days = pd.date_range("2025-10-10", "2025-10-24")
    cells = ["office" if day < 5 else "home" for day in days.day_of_week]
    pd.DataFrame({"user": "a", "date": days, "cell": cells}).to_csv("t.csv", index=False)
    run(f"{TRACES} --capacity 99 --slot-length 1d --slots 5 --period 7d {BERLIN} --out o")
    assert at_the_office() == [
        f"2025-10-{day}" for day in ("24 00:00+02:00", "27 00:00+01:00", "28 00:00+01:00")
    ]


@pytest.mark.parametrize("first", ["2025-03-27", "2025-10-23"])
def test_long_slots_keep_their_hours_when_the_clocks_change(run, commute, first):
    last = pd.Timestamp(first) + pd.Timedelta(days=4)
    commute(first, last, tz="Europe/Berlin")
    done = run(
        f"{TRACES} --capacity 99 --slot-length 4h --slots 12 {BERLIN} --out o --check --json"
    )
    assert [time[11:16] for time in at_the_office()] == ["12:00", "16:00"] * 2
    assert done.json["check"]["plan"] == pytest.approx(1)


def test_a_stray_last_point_is_noted_and_start_leaves_it_out(run, commute):
    commute()
    Path("t.csv").write_text(Path("t.csv").read_text() + "a,2036-02-07 06:28:16,home\n")
    line = f"{TRACES} --capacity 99 --slots 24 --out o"
    assert "--start '2025-06-03 23:00'" in run(line).err
    done = run(f"{line} --start '2025-06-04 00:00' --check --json")
    assert "left out 1 point after --start" in notes(done) and done.json["check"]["plan"] == 1
    assert at_the_office() == [f"2025-06-04 {hour:02}:00" for hour in range(9, 17)]


def test_start_sets_the_slots_between_the_points_and_without_a_period(run, commute):
    commute()
    line = f"{TRACES} --capacity 99 --slots 2 --json --start"
    assert of_slots(run(line, "3.6.2025 11:20"), "time") == ["2025-06-03 11:20", "2025-06-03 12:20"]
    done = run(line.replace("--period 1d", "--out o"), "2025-06-03 11:00")
    assert at_the_office()[0] == of_slots(done, "time")[0] == "2025-06-03 11:00"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("soon", "--start: 'soon' is not a time"),
        ("2024-01-01", "before all the points"),
        ("08:00", "write it like 2025"),
        ("2025-06-04T00:00Z", "--time-zone"),
        (f"2025-10-26T02:30 {BERLIN}", "occurs twice"),
    ],
)
def test_a_start_that_does_not_suit(run, commute, flags, words):
    commute()
    assert words in refusal(run(f"{TRACES} --capacity 9 --slots 1 --start {flags}"))


@pytest.mark.parametrize(
    ("header", "cell"), [("time", "10:00"), ("time", "2025-06-04 10:00"), ("slot", 2)]
)
def test_with_traces_the_zones_and_the_capacity_vary_by_time(run, commute, header, cell):
    commute()
    Path("z.csv").write_text(
        f"zone,{header},upper,mast\nhome,,,h\noffice,,8,o\noffice,{cell},3,x\n"
    )
    Path("c.csv").write_text(f"{header},capacity\n,99\n{cell},5\n")
    line = f"{TRACES} --slots 4 --start '2025-06-04 08:00' --json --out o"
    assert of_slots(run(f"{line} --capacity c.csv"), "used") == [10, 10, 5, 10]
    done = run(f"{line} --capacity c.csv --zones z.csv --keep mast --report r.html")
    assert of_slots(done, "used") == [10, 8, 3, 8]
    zones = pd.read_csv("o/zones.csv").query("zone == 'office'")
    assert (zones.mast.tolist(), zones.at_limit.tolist()[1:]) == (list("ooxo"), ["upper"] * 3)
    Path("one.csv").write_text("demand,lower\n10,4\n")
    cuts = run(f"{line} --capacity 9 --zones z.csv --fit-minimums --out cut").json["cuts"]
    assert [(cut["slot"], cut["cut"]) for cut in cuts] == [(2, pytest.approx(1))]


@pytest.mark.parametrize(
    ("header", "cells"), [("date", "2019-01-01 2020-01-01"), ("period", "a a")]
)
def test_zones_that_have_one_row_each_do_not_vary(run, commute, header, cells):
    commute()
    Path("z.csv").write_text("zone,upper,{}\nhome,5,{}\noffice,5,{}".format(header, *cells.split()))
    done = run(f"{TRACES} --slots 2 --capacity 9 --zones z.csv --json")
    assert of_slots(done, "used") == [5, 5] and f"not used: '{header}'" in notes(done)


@pytest.mark.parametrize("midnight", ["00:00", "24:00"])
def test_a_forecast_from_times_of_day_passes_midnight(run, commute, midnight):
    Path("t.csv").write_text("time,cell\n22:00,a\n23:00,a")
    Path("c.csv").write_text(f"time,capacity\n,9\n{midnight},3")
    line = "plan one.csv --traces t.csv --slot-length 1h --slots 3 --capacity c.csv --json"
    assert of_slots(run(line), "used") == [9, 3, 9]


def test_a_bare_start_needs_a_known_clock(run, commute):
    commute("2025-10-25", "2025-10-27", tz="Europe/Berlin")
    line = f"{TRACES} --capacity 9 --slots 1 --json --start '2025-10-26 10:00'"
    assert "--time-zone" in refusal(run(line))
    assert of_slots(run(f"{line} {BERLIN}"), "time") == ["2025-10-26 10:00+01:00"]


def test_a_file_for_each_day_is_not_a_user(run, commute):
    Path("days").mkdir()
    for day in (1, 2):
        Path(f"days/2025-01-0{day}.csv").write_text("time,cell\n08:00,a\n09:00,a")
    line = "plan one.csv --traces days --column date=@file --slot-length 1h --slots 1 --capacity 99"
    assert "--set traces.user=" in refusal(run(line))
    done = run(f"{line} --set traces.user=ann --json")
    assert of_slots(done, "used") == [10] and "@file" not in notes(done)


def test_rows_between_the_slots_ask_for_a_start(run, commute):
    commute("2025-06-02 00:20", "2025-06-03 23:20")
    Path("c.csv").write_text("time,capacity\n,99\n02:00,5\n")
    assert "pass --start" in refusal(run(f"{TRACES} --slots 6 --capacity c.csv"))


def test_a_check_gives_each_held_out_slot_the_terms_of_its_time(run, commute):
    commute()
    Path("one.csv").write_text("demand,lower\n10,4\n")
    line = f"{TRACES} --slots 2 --capacity c.csv --check --json"
    Path("c.csv").write_text("time,capacity\n,99\n22:00,1\n")
    done = run(line)
    assert "1 of the 2 held-out slots" in notes(done)
    Path("c.csv").write_text("time,capacity\n2025-06-03 23:00,9\n2025-06-04 00:00,9\n")
    done = run(line)
    assert "get the plan's terms" in notes(done) and done.json["check"]["plan"] == 1


def test_a_check_judges_only_on_points_that_were_held_out(run, commute):
    points = "2025-06-02 00:00,home", "2025-06-02 12:00,home", "2025-06-03 00:00,office"
    Path("t.csv").write_text("\n".join(["time,cell", *points]))
    line = "plan one.csv --traces t.csv --capacity 100 --slot-length 1h --slots 12 --max-gap 12h"
    done = run(f"{line} --check --json")
    assert done.json["check"] == {"plan": 0, "stay": 0, "average": 0}
    assert "no point in 11 of the 12" in notes(done) and "minimums" not in notes(done)


def test_a_cell_in_another_letter_case_is_refused(run, commute):
    commute()
    Path("z.csv").write_text("zone\nhome\nOffice\n")
    assert "did you mean 'Office'" in refusal(run(f"{TRACES} --slots 1 --capacity 9 --zones z.csv"))
