import datetime
import tracemalloc
from collections import Counter
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pytest
from mobility_reference import chain_of_kind

import zonealloc as za

USER, TIME, CELL = ["b", "b", "b", "a", "a"], [0, 60, 120, 0, 60], ["x", "y", "y", "x", "z"]
FITTED = [[0, 0.5, 0.5], [0, 1, 0], [0, 0, 1]]


def fit(user=USER, time=TIME, cell=CELL, slot_length=60, **options):
    return za.fit_chain(user, time, cell=cell, slot_length=slot_length, **options)


def test_a_small_trace_by_hand():
    chain = fit()
    assert (chain.users.tolist(), chain.cells.tolist()) == (["a", "b"], ["x", "y", "z"])
    assert chain.cells[chain.start].tolist() == ["z", "y"]
    assert chain.transition().toarray().tolist() == FITTED
    assert (chain.steps, chain.gaps, chain.repeats, chain.lat) == (3, 0, 0, None)
    assert repr(chain) == "FittedChain(2 users, 3 cells, 3 steps of 60 s)"


@pytest.mark.parametrize("seed", range(10))
def test_the_fit_equals_resampling_one_sample_at_a_time(seed):
    rng = np.random.default_rng(seed)
    user, cell = rng.integers(4, size=300), rng.integers(5, size=300)
    time = rng.integers(0, 3000, 300) + 1_700_000_000
    slot, gap = [7, 20, 45][seed % 3], 100
    seen = Counter()
    for name in range(4):
        times = np.unique(time[user == name])
        for piece in np.split(times, np.flatnonzero(np.diff(times) > gap) + 1):
            ticks = np.arange(piece[0], piece[-1] + 0.1 * slot + 1e-3, slot)
            nearest = [piece[np.abs(piece - tick).argmin()] for tick in ticks]
            seen.update(pairwise(cell[(user == name) & (time == at)].min() for at in nearest))
    counts = np.array([[seen[a, b] for b in range(5)] for a in range(5)])
    chain = fit(user, time, cell, slot, max_gap=gap)
    assert chain.steps == counts.sum()
    assert chain.repeats == 300 - len(set(zip(user, time, strict=True)))
    np.testing.assert_allclose(chain.transition().toarray(), counts / counts.sum(axis=1)[:, None])


@pytest.mark.parametrize("jitter", [0, 10])
def test_simulated_paths_give_back_their_chains(jitter):
    rng = np.random.default_rng(0)
    chains = [chain_of_kind("dense", 6, rng), chain_of_kind("periodic", 6, rng)]
    group = np.arange(2000) % 2
    paths = za.Mobility(rng.integers(6, size=2000), chains, np.zeros(6), group).sample_paths(60)
    rows = rng.permutation(paths.size)
    user, step = np.divmod(rows, 61)
    time = 600 * step + rng.uniform(-jitter, jitter, len(rows))
    chain = fit(user, time, paths.ravel()[rows], 600, group=group[user])
    assert chain.steps == 2000 * 60
    assert np.array_equal(chain.start, paths[:, -1])
    for label, true in enumerate(chains):
        found = chain.transition(label).toarray()
        np.testing.assert_allclose(found, true, atol=0.02)
        assert np.array_equal(found > 0, true > 0)
        next_slot = chain.mobility(np.arange(6)).zone_probabilities(1)[group == label]
        np.testing.assert_allclose(next_slot, found[paths[group == label, -1]])


def test_a_gap_is_not_a_move_unless_it_is_allowed():
    trace = [1] * 4, [0, 60, 6e9, 6e9 + 60], [0, 0, 1, 1]
    chain = fit(*trace)
    assert (chain.gaps, chain.transition().toarray().tolist()) == (1, [[1, 0], [0, 1]])
    bridged = fit(*trace, max_gap=np.inf)
    assert (bridged.gaps, bridged.steps) == (0, 10**8 + 1)
    assert bridged.transition()[0, 1] > 0


def test_thin_evidence_is_warned_of():
    with pytest.warns(UserWarning, match="no track lasts a slot"):
        assert fit(slot_length=3600).steps == 0
    with pytest.warns(UserWarning, match="3 of the 3 intervals"):
        fit(time=np.multiply(TIME, 1000))


def test_a_chain_per_user_and_a_trip_abroad_take_little_memory():
    users = 20_000
    lat = np.repeat(np.linspace(40, 41, users), 2) + np.tile([0, 0.01], users)
    lon = np.full(2 * users, 116.0)
    lat[1], lon[1] = -33.9, -70.7
    user, time = np.arange(2 * users) // 2, np.tile([0, 60], users)
    sites = za.Sites([40.5], [116], radius=1e5)
    sites.locate(0, 0)
    tracemalloc.start()
    chain = za.fit_chain(user, time, lat=lat, lon=lon, cell_size=10, slot_length=60, pool=False)
    table = chain.mobility(sites).zone_probabilities(4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table[:, 0].tolist() == [0] + [1] * (users - 1)
    assert peak < 30e6
    assert str(chain.outside(sites)).startswith("Outside every zone: 1 of 40,000 points")


def test_ids_and_times_in_any_container():
    pd, pl = pytest.importorskip("pandas"), pytest.importorskip("polars")
    # Clocks in Berlin go forward between the first two points.
    instants = np.datetime64("2024-03-31T00:59:30", "ns") + np.array(TIME, dtype="m8[s]")
    zoned = pd.Series(instants).dt.tz_localize("UTC").dt.tz_convert("Europe/Berlin")
    times = [instants, zoned, list(zoned), instants.astype("M8[us]").tolist(), pl.Series(instants)]
    times += [pa.array(zoned), pd.DatetimeIndex(zoned), instants - instants[0]]
    for time in times:
        for slot in datetime.timedelta(minutes=1), np.timedelta64(1, "m"):
            assert fit(time=time, slot_length=slot).transition().toarray().tolist() == FITTED
    assert fit(time=np.array([0, 1, 2, 0, 1], "M8[M]"), slot_length=30 * 86400).steps == 3
    cells = [np.array(CELL), pd.Series(CELL), pd.Series(CELL, dtype=object), pl.Series(CELL)]
    cells += [pd.Categorical(CELL, ["z", "q", "y", "x"]), pl.Series(CELL, dtype=pl.Categorical)]
    cells += [pa.chunked_array([CELL[:2], CELL[2:]]), [1.0, 2.0, 2.0, 1.0, 3.0]]
    cells += [np.array([1, 2, 2, 1, 3], np.uint64) + np.uint64(2**63), pd.Series([1, 2, 2, 1, 3])]
    cells += [[2**63 + offset for offset in (1, 2, 2, 1, 3)]]
    for cell in cells:
        assert fit(cell=cell).transition().toarray().tolist() == FITTED


@pytest.mark.parametrize(
    ("change", "argument", "row"),
    [
        ({"user": ["a", None, "a", "a", "a"]}, "user", 1),
        ({"user": [1, 1, np.nan, 2, 2]}, "user", 2),
        ({"user": [1, 1, 1, "a", "a"]}, "user", None),
        ({"user": "abcde"}, "user", None),
        ({"user": [], "time": [], "cell": []}, "user", None),
        ({"cell": [0.5] * 5}, "cell", None),
        ({"cell": [[0, 1]] * 5}, "cell", None),
        ({"cell": CELL[:4]}, "cell", None),
        ({"cell": None}, "cell", None),
        ({"cell_size": 100}, "cell", None),
        ({"time": [0, 1, 2, np.nan, 4]}, "time", 3),
        ({"time": np.array(["NaT", 1, 2, 3, 4], "M8[s]")}, "time", 0),
        ({"time": ["12:00"] * 5}, "time", None),
        ({"time": [TIME]}, "time", None),
        (
            {
                "time": [
                    datetime.datetime(2024, 1, 1, tzinfo=z) for z in [None] * 4 + [datetime.UTC]
                ]
            },
            "time",
            4,
        ),
        ({"slot_length": 0}, "slot_length", None),
        ({"slot_length": np.inf}, "slot_length", None),
        ({"slot_length": np.timedelta64(5)}, "slot_length", None),
        ({"max_gap": -1}, "max_gap", None),
        ({"group": [0, 0, 1, 1, 1]}, "group", 2),
        ({"group": [0] * 5, "pool": False}, "group", None),
    ],
)
def test_bad_traces_are_named(change, argument, row):
    with pytest.raises(za.InputError) as caught:
        fit(**change)
    assert (caught.value.argument, caught.value.row) == (argument, row)


def test_zones_by_cell_id_and_users_in_the_callers_order():
    pd = pytest.importorskip("pandas")
    chain = fit()
    coverage = {"z": [0, 1, 1], "y": 1, "unvisited": 2}
    assert chain.mobility(coverage, ["b", "a"]).zone_probabilities(0).tolist() == [
        [0, 1, 0],
        [1, 1, 0],
    ]
    assert vars(chain.outside(coverage)) == {"points": 2, "cells": 1, "users": 0, "total_points": 5}
    series = pd.Series([0, 1, 1], index=["z", "y", "x"])
    assert chain.mobility(series).zone_probabilities(0).tolist() == [[1, 0], [0, 1]]
    with pytest.raises(za.InputError, match="default index"):
        fit(cell=[1, 2, 2, 1, 3]).mobility(pd.Series([0, 0, 1]))
    mobility = chain.mobility([0, 0, 1], ["c", "a"], unseen="outside")
    assert mobility.zone_probabilities(3).tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda chain: chain.mobility([0, 0, 0], ["a", "c"]), "'c' has no trace"),
        (lambda chain: chain.mobility([0, 0, 0], [1, 2], unseen="outside"), "both integers"),
        (lambda chain: chain.mobility([0, 0, 0], unseen="drop"), "unseen"),
        (lambda chain: chain.mobility({"X": 0}), "no visited cell"),
        (lambda chain: chain.mobility(za.Sites([0], [0])), "mapping"),
        (lambda chain: chain.transition("a"), "pooled"),
        (lambda chain: fit(pool=False).transition(), "groups"),
    ],
)
def test_a_chain_that_does_not_match_its_use(call, words):
    with pytest.raises(za.InputError, match=words):
        call(fit())


@pytest.mark.parametrize(
    ("name", "delimiter", "columns", "cell_size", "slot"),
    [
        ("geolife", ";", ["trajectory_id", "t", "Y", "X"], 500, 120),
        ("pneuma", ",", ["track_id", "time", "lat", "lon"], 50, 10),
    ],
)
@pytest.mark.parametrize("pool", [True, False])
def test_public_traces_give_certified_plans(data, name, delimiter, columns, cell_size, slot, pool):
    options = pyarrow.csv.ParseOptions(delimiter=delimiter)
    table = pyarrow.csv.read_csv(data / name / "traces.csv", parse_options=options)
    user, time, lat, lon = (table[column] for column in columns)
    chain = za.fit_chain(
        user, time, lat=lat, lon=lon, cell_size=cell_size, slot_length=slot, pool=pool
    )
    assert chain.points.sum() == len(table)
    every = len(chain.cells) // 6
    mobility = chain.mobility(za.Sites(chain.lat[::every], chain.lon[::every]))
    users = za.Users(za.fees.Quadratic(30), lower=1)
    capacity = 10 * len(mobility)
    plan = za.plan(users, za.Zones(za.costs.Linear(1)), mobility, capacity, 12, za.rules.Expected())
    assert plan.status == "optimal"
    # Equal users in zones of equal cost get 10 each, wherever they are.
    assert plan.profit == pytest.approx(12 * len(mobility) * (500 - 10))
    assert chain.steps > 100


def test_a_misplaced_user_is_refused_though_another_has_no_trace():
    mobility = fit().mobility({"y": 0, "z": 1})
    users = za.Users(za.fees.Quadratic([10, 40]), names=["b", "new"])
    with pytest.raises(za.InputError, match="users has 'b' where the mobility has 'a'"):
        za.plan(users, za.Zones(za.costs.Linear([1, 9])), mobility, 60, 1)
