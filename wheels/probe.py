"""Run by audit.py with an installed zonealloc: `probe.py path` or `probe.py speed`."""

import sys
import time

import zonealloc as za
from zonealloc._core.info import vector_path
from zonealloc.model.generate import network


def seconds(scenario: za.Scenario, method: str) -> float:
    """The least CPU time of as many solves as fit in a moment."""
    times: list[float] = []
    while len(times) < 3 or sum(times) < 0.15:
        started = time.thread_time()
        result = za.solve(scenario, method, threads=1)
        times.append(time.thread_time() - started)
        assert result.status == "optimal"
    return min(times)


def logarithmic(scenario: za.Scenario) -> za.Scenario:
    users = scenario.users
    fee = za.fees.Log(10 * users.fee.demand)
    return scenario.replace(users=za.Users(fee, users.lower, users.upper))


if __name__ == "__main__":
    if sys.argv[1] == "path":
        for scenario in network(40_000), logarithmic(network(1000)):
            assert za.solve(scenario).status == "optimal"
        assert za.solve(network(100), "golden").status == "optimal"
        print(vector_path())
    else:
        print("newton, 10,000 users:", seconds(network(10_000), "newton"))
        print("newton, 1,000,000 users:", seconds(network(1_000_000), "newton"))
        print("newton, 100,000 users, log fees:", seconds(logarithmic(network(100_000)), "newton"))
        print("golden, 1,000 users:", seconds(network(1000), "golden"))
