"""Ctrl-C."""

import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import zonealloc as za
from zonealloc.model.generate import network

pytestmark = pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX signals")

# Seconds of the process's own work, which a busy machine does not stretch.
WORK, PROMPTLY = 0.5, 0.5


def custom(scenario):
    return scenario.replace(users=za.Users(za.fees.Custom(np.log1p), 0, 50))


JOBS = {
    "newton, many zones": (500_000, 500, lambda s: za.solve(s, threads=1)),
    "newton, one zone": (500_000, 1, lambda s: za.solve(s, threads=1)),
    "newton, a few large zones": (500_000, 2, lambda s: za.solve(s, threads=1)),
    "newton, threads": (500_000, 500, lambda s: za.solve(s, threads=2)),
    "golden, many zones": (50_000, 500, lambda s: za.solve(s, "golden")),
    "golden, one zone": (50_000, 1, lambda s: za.solve(s, "golden")),
    "penalty": (500, 5, lambda s: za.solve(s, "penalty")),
    "subgradient": (20_000, 20, lambda s: za.solve(s, "subgradient")),
    "blocks": (50_000, 50, lambda s: za.solve(s, block=0.01, threads=1)),
    "custom": (50_000, 50, lambda s: za.solve(custom(s), threads=1)),
    "zone_income": (500_000, 500, lambda s: za.zone_income(s, np.full(500, 5000))),
    "capacity_curve": (50_000, 50, lambda s: za.capacity_curve(s, np.linspace(1e4, 1e5, 999))),
}


@pytest.mark.parametrize("name", JOBS)
def test_a_signal_is_heard_promptly_and_its_exception_ends_the_job(laborious, name):
    users, zones, job = JOBS[name]
    scenario = laborious(users, zones)
    heard = [time.process_time()]

    def handler(*_):
        heard.append(time.process_time())
        if heard[-1] - heard[0] > WORK:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            signal.signal(signal.SIGVTALRM, signal.SIG_IGN)
            raise KeyboardInterrupt

    previous = signal.signal(signal.SIGVTALRM, handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.01, 0.01)
        with pytest.raises(KeyboardInterrupt):
            while heard[-1] - heard[0] <= WORK:
                job(scenario)
        heard.append(time.process_time())
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert np.diff(heard).max() < PROMPTLY
    assert za.solve(network(100)).status == "optimal"


def test_ctrl_c_from_outside_leaves_the_scenario_usable(environment):
    code = """if True:
        import signal
        import zonealloc as za
        from zonealloc.model.generate import network
        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        scenario = network(100_000)
        profit = za.solve(scenario).profit
        try:
            print("solving", flush=True)
            while True:
                za.solve(scenario, "golden")
        except KeyboardInterrupt:
            print(za.solve(scenario).profit == profit)
    """
    command = [sys.executable, "-c", code]
    with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "solving\n"
            time.sleep(0.1)
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=60)[0] == "True\n"
        finally:
            child.kill()
