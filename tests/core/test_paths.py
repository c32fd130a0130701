"""Every vector path that this CPU has."""

import os
import subprocess
import sys

import instances
import numpy as np
import oracle
import pytest

import zonealloc as za
from zonealloc._core import engine, info


@pytest.fixture(params=info.available_paths())
def path(request):
    before = info.vector_path()
    engine.choose_path(request.param)
    assert info.vector_path() == request.param
    yield request.param
    engine.choose_path(before)


@pytest.mark.parametrize("fee", ["quadratic", "linear", "log"])
def test_every_length_around_the_vector_widths(path, fee):
    for n in [*range(1, 20), 63, 64, 65, 1023, 1024, 1025]:
        scenario = instances.scenario(n, fee, ("linear", "quadratic")[n % 2], n, 1)
        oracle.assert_optimal(scenario, za.solve(scenario))


@pytest.mark.parametrize("fee", ["quadratic", "linear"])
@pytest.mark.parametrize("zones", [1, 4001])
def test_folding(path, fee, zones):
    random = np.random.default_rng(zones)
    n = 30_011
    users = za.Users(instances.fee(fee, random, n), random.random(n), 9, random.integers(0, 3, n))
    cost, zone_of = za.costs.Linear(random.random(zones)), random.integers(0, zones, n)
    scenario = za.Scenario(users, za.Zones(cost), zone_of, 3 * n)
    result = za.solve(scenario)
    oracle.assert_optimal(scenario, result)
    assert result.iterations == 1


def test_the_vector_logarithm_has_all_its_digits(path):
    for z in [0, *10.0 ** np.arange(-200, 300, 7.3), *np.linspace(0.3, 3, 60)]:
        result = za.solve(instances.simple(za.fees.Log(1, z), [0], 1, lower=1))
        assert result.income == pytest.approx(np.log1p(z), rel=1e-15, abs=0)


@pytest.mark.parametrize("wanted", [*info.available_paths(), "sse9"])
def test_the_environment_forces_a_path(wanted):
    code = "from zonealloc._core import info; print(info.vector_path())"
    environment = {**os.environ, "ZONEALLOC_PATH": wanted}
    run = subprocess.run(
        [sys.executable, "-c", code], env=environment, capture_output=True, text=True
    )
    assert run.stdout.strip() == (info.available_paths()[0] if wanted == "sse9" else wanted)
    assert ("ZONEALLOC_PATH" in run.stderr) == (wanted == "sse9")
