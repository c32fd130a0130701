"""Small mobility cases and their answers by dense algebra, sharing no code with the package."""

from types import SimpleNamespace

import numpy as np
from scipy import sparse

import zonealloc as za

KINDS = ["dense", "sparse", "periodic", "disconnected", "absorbing"]


def chain_of_kind(kind, cells, rng):
    weight = rng.uniform(0.1, 1, (cells, cells))
    index = np.arange(cells)
    if kind == "sparse":
        weight *= (rng.random((cells, cells)) < 1.5 / cells) | np.eye(cells, dtype=bool)
    elif kind == "periodic":
        weight *= (index[:, None] + 1) % 3 == index % 3
    elif kind == "disconnected":
        weight *= index[:, None] // 3 == index // 3
    elif kind == "absorbing":
        weight = np.triu(weight)
    return weight / weight.sum(axis=1, keepdims=True)


def random_case(seed):
    """Any mix of chains, starts and zones, dense or sparse."""
    rng = np.random.default_rng(seed)
    users, cells, zones = rng.integers(2, 12), rng.integers(4, 30), rng.integers(2, 14)
    count = [1, 3, users][seed % 3]
    chains = [chain_of_kind(KINDS[(seed + i) % 5], cells, rng) for i in range(count)]
    chain_of = rng.permutation(users) % count
    form = sparse.csr_array if rng.random() < 0.5 else np.array

    if rng.random() < 0.5:
        start = rng.integers(cells, size=users)
        first = np.eye(cells)[start]
    else:
        first = chain_of_kind("sparse", cells, rng)[rng.integers(cells, size=users)]
        start = form(first)
    if rng.random() < 0.5:
        cell_zone = np.append(rng.integers(-1, zones, cells - 1), zones - 1)
        membership = cell_zone[:, None] == np.arange(zones)
    else:
        membership = rng.random((cells, zones)) < 1.2 / zones
        cell_zone = form(membership)
    transition = [form(chain) for chain in chains]
    mobility = (
        za.Mobility(start, transition, cell_zone, chain_of)
        if count > 1
        else za.Mobility(start, transition[0], cell_zone)
    )
    return SimpleNamespace(
        mobility=mobility,
        first=first,
        chains=chains,
        chain_of=chain_of,
        membership=membership,
        demand=rng.uniform(10, 50, users),
        lower=rng.uniform(0, 1, users),
        upper=rng.uniform(10, 40, users),
        count=rng.integers(1, 4, users),
        rate=rng.uniform(1, 10, zones),
    )


def dense_probabilities(case, steps):
    """Each user's probability of each zone, and of none."""
    powers = [np.linalg.matrix_power(chain, steps) for chain in case.chains]
    where = np.array([row @ powers[c] for row, c in zip(case.first, case.chain_of, strict=True)])
    return where @ case.membership, where @ ~case.membership.any(axis=1)


def best_profit(demand, lower, upper, count, rate, capacity):
    """The optimum for quadratic fees and a linear cost per row, by bisection on the price."""
    low, high = 0.0, 1e4
    for _ in range(80):
        price = (low + high) / 2
        x = np.clip(demand - (price + rate) / 2, lower, upper)
        low, high = (price, high) if np.sum(count * x) > capacity else (low, price)
    return np.sum(count * (x * (2 * demand - x) - rate * x))
