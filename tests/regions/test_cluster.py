import os
import pickle
import signal
import time
from functools import partial

import numpy as np
import pytest
from regional import Relay, assert_same, cut, standard

import zonealloc as za


def loader():
    """Made in a function, so that it travels by value: workers cannot import the tests."""

    def load(path):
        return pickle.loads(path.read_bytes())

    return load


def stored(client, regions, folder):
    """Futures of regions that their workers read from files."""
    paths = [folder / f"{i}.pickle" for i in range(len(regions))]
    for path, region in zip(paths, regions, strict=True):
        path.write_bytes(pickle.dumps(region))
    return client.map(loader(), paths, pure=False)


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def kill_holder(client, future):
    """End the worker process that holds a future. Its nanny starts an empty one."""
    (address, *_) = client.who_has([future])[future.key]
    # A nanny gives up on a worker that dies before it has heard that the worker started.
    until(lambda: address in [nanny.worker_address for nanny in client.cluster.workers.values()])
    time.sleep(0.2)
    os.kill(client.run(os.getpid, workers=[address])[address], signal.SIGTERM)
    until(lambda: address not in client.nthreads())


def kill_at(client, future, when, first=lambda: None):
    def callback(progress):
        if progress.iterations == when:
            first()
            kill_holder(client, future)

    return callback


@pytest.mark.parametrize(("fee", "cost"), [("quadratic", "linear"), ("mixed", "mixed")])
def test_workers_give_the_bits_of_one_process_and_keep_the_results(client, tmp_path, fee, cost):
    scenario = standard(fee, cost, 5000)
    regions, _ = cut(scenario, 4)
    here = za.coordinate(regions, scenario.capacity)
    futures = stored(client, regions, tmp_path)
    there = za.coordinate(futures, scenario.capacity, client=client)
    assert (there.price, there.bound, there.rounds) == (here.price, here.bound, here.rounds)
    for result, expected in zip(client.gather(there.results), here.results, strict=True):
        np.testing.assert_array_equal(result.allocation, expected.allocation)
    assert pickle.loads(pickle.dumps(there)).results == [None] * 4


def test_questions_go_to_the_regions_and_only_totals_come_back(client, tmp_path):
    async def stealing(on, dask_scheduler):
        extension = dask_scheduler.extensions["stealing"]
        await (extension.start() if on else extension.stop())

    def sent():
        return sum(
            client.run(lambda dask_worker: dask_worker.transfer_outgoing_bytes_total).values()
        )

    scenario = standard("quadratic", "linear", 200_000)
    futures = stored(client, cut(scenario, 6)[0], tmp_path)
    client.run_on_scheduler(stealing, False)
    try:
        before = sent()
        outcome = za.coordinate(futures, scenario.capacity, client=client)
        assert 0 < sent() - before < 1000 * len(futures) * outcome.rounds
    finally:
        client.run_on_scheduler(stealing, True)


def test_local_regions_and_futures_take_part_together(client):
    scenario = standard("linear", "linear", 1000)
    regions, rows = cut(scenario, 3)
    mixed = [Relay(regions[0]), client.scatter(regions[1], hash=False), regions[2]]
    outcome = za.coordinate(mixed, scenario.capacity, client=client)
    outcome.results[1] = outcome.results[1].result()
    assert_same(outcome, rows, za.solve(scenario))
    assert za.coordinate(regions, scenario.capacity, client=client).price == outcome.price


def test_a_future_is_replaced_by_its_next_version(client, tmp_path):
    scenario = standard("quadratic", "linear", 1000)
    regions, _ = cut(scenario, 2)
    futures = stored(client, regions, tmp_path)
    change = partial(za.Region.replace, zones=za.Zones(za.costs.Linear(30)))

    def callback(progress):
        if progress.iterations == 3:
            futures[1] = client.submit(change, futures[1])

    outcome = za.coordinate(
        futures, scenario.capacity, client=client, callback=callback, timeout=60
    )
    expected = za.coordinate([regions[0], change(regions[1])], scenario.capacity)
    assert (outcome.versions, outcome.profit) == ([0, 1], pytest.approx(expected.profit, 1e-13))


def test_errors_on_workers_name_the_region(client, tmp_path):
    zones = za.Zones(za.costs.Linear([0]), upper=1)
    good, full = (za.Region(za.Users(za.fees.Linear([1]), x), zones, [0], "a") for x in (0, 3))
    futures = stored(client, [good, full, "text"], tmp_path)
    with pytest.raises(za.InfeasibleError, match=r"region 1 \('a'\)") as caught:
        za.coordinate(futures[:2], 9, client=client)
    assert caught.value.shortfall == 2
    with pytest.raises(za.InputError, match="region 1 is a str"):
        za.coordinate(futures[::2], 9, client=client)
    with pytest.raises(za.RegionError, match="region 1 could not be loaded: FileNotFound"):
        za.coordinate([futures[0], client.submit(loader(), tmp_path / "none")], 9, client=client)
    with pytest.raises(za.InputError, match="lower") as caught:
        za.coordinate([client.submit(za.Users, za.fees.Linear(1), -1)], 9, client=client)
    assert "region 0" in caught.value.__notes__[0]
    with pytest.raises(za.InputError, match="pass its client="):
        za.coordinate(futures, 9)


def test_a_bad_reply_on_a_worker_names_the_region(client):
    class Broken:
        name = "west"
        split = settle = print

        def demand(self, terms, prices):
            return za.regions.Demand([float("nan")] * len(prices))

    with pytest.raises(za.RegionError, match=r"region 0 \('west'\) .* nan") as caught:
        za.coordinate([client.submit(Broken)], 9, client=client)
    assert caught.value.region == 0


def test_a_region_that_no_worker_can_load_runs_into_the_timeout(client):
    waiting = client.submit(int, resources={"absent": 1})
    with pytest.raises(za.RegionError, match=r"region 0 did not answer within 0\.2 seconds"):
        za.coordinate([waiting], 9, client=client, timeout=0.2)


def test_a_lost_worker_changes_no_bit_where_its_regions_can_be_loaded_again(client, tmp_path):
    scenario = standard("tiers", "tiers", 3000)
    regions, _ = cut(scenario, 4)
    here = za.coordinate(regions, scenario.capacity)
    futures = stored(client, regions, tmp_path)
    callback = kill_at(client, futures[0], here.rounds - 2)
    there = za.coordinate(futures, scenario.capacity, client=client, callback=callback, timeout=60)
    assert (there.price, there.bound, there.rounds) == (here.price, here.bound, here.rounds)

    there.results[0].result()
    (tmp_path / "0.pickle").write_bytes(pickle.dumps(regions[1]))
    kill_holder(client, there.results[0])
    with pytest.raises(za.RegionError, match=r"result of region 0 was lost.*changed since"):
        client.submit(repr, there.results[0]).result()


def test_a_lost_region_that_was_scattered_is_a_clear_error(client):
    scenario = standard("quadratic", "linear", 1000)
    first, second = cut(scenario, 2)[0]
    regions = [first, client.scatter(second, hash=False)]
    callback = kill_at(client, regions[1], 2)
    with pytest.raises(za.RegionError, match=r"region 1 was lost .* cannot be loaded again"):
        za.coordinate(regions, scenario.capacity, client=client, callback=callback, timeout=60)
    with pytest.raises(za.RegionError, match="region 1 was lost"):
        za.coordinate(regions, scenario.capacity, client=client)


def test_a_lost_region_whose_file_is_gone_is_a_clear_error(client, tmp_path):
    scenario = standard("quadratic", "linear", 1000)
    futures = stored(client, cut(scenario, 2)[0], tmp_path)
    callback = kill_at(client, futures[1], 2, (tmp_path / "1.pickle").unlink)
    with pytest.raises(za.RegionError, match="region 1 could not be loaded: FileNotFound"):
        za.coordinate(futures, scenario.capacity, client=client, callback=callback, timeout=60)


def test_any_other_failure_on_a_worker_names_the_region(client):
    class Nameless:
        demand = split = settle = print
        name = property(lambda self: 1 / 0)

    with pytest.raises(za.RegionError, match="region 0 failed on its worker: ZeroDivision"):
        za.coordinate([client.submit(Nameless)], 9, client=client)


def test_a_closed_client_is_refused(client):
    closed = type(client)(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(za.InputError, match="client is closed"):
        za.coordinate([], 9, client=closed)
