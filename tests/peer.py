"""Scenarios restated for CVXPY, and solved by Clarabel."""

import cvxpy as cp
import numpy as np

import zonealloc as za


def _tiers(breaks, slopes, x, envelope):
    breaks, slopes = (np.broadcast_to(t, (x.size, t.shape[-1])) for t in (breaks, slopes))
    value, lines = np.zeros(x.size), [cp.multiply(slopes[:, 0], x)]
    for i in range(1, slopes.shape[1]):
        value = value + slopes[:, i - 1] * (breaks[:, i - 1] - (breaks[:, i - 2] if i > 1 else 0))
        lines.append(value + cp.multiply(slopes[:, i], x - breaks[:, i - 1]))
    return envelope(cp.vstack(lines), axis=0)


def _alpha_fair(x, alpha):
    return cp.log(x) if alpha == 1 else cp.power(x, 1 - alpha, approx=False) / (1 - alpha)


def expression(f, x):
    match f:
        case za.fees.Quadratic():
            return cp.multiply(f.weight, f.demand**2 - cp.square(x - f.demand))
        case za.fees.Linear():
            return cp.multiply(f.price, x)
        case za.fees.Log():
            return cp.multiply(f.weight, cp.log1p(cp.multiply(f.gain, x)))
        case za.fees.AlphaFair():
            each = [
                _alpha_fair(x[j], float(np.broadcast_to(f.alpha, x.size)[j])) for j in range(x.size)
            ]
            return cp.multiply(f.weight, cp.hstack(each))
        case za.fees.Exponential():
            return cp.multiply(f.weight, 1 - cp.exp(-cp.multiply(f.rate, x)))
        case za.fees.Shannon():
            return cp.multiply(f.weight / np.log(2), -cp.rel_entr(x, x + f.snr))
        case za.fees.PiecewiseLinear():
            return _tiers(f.breaks, f.prices, x, cp.min)
        case za.costs.Linear():
            return cp.multiply(f.rate, x)
        case za.costs.Quadratic():
            return cp.multiply(f.rate, x) + cp.multiply(f.curvature, cp.square(x))
        case za.costs.Power():
            each = [
                cp.power(x[k], float(np.broadcast_to(f.exponent, x.size)[k]), approx=False)
                for k in range(x.size)
            ]
            return cp.multiply(f.scale, cp.hstack(each))
        case za.costs.Congestion():
            return cp.multiply(f.scale, cp.inv_pos(1 - x / f.limit) - 1)
        case za.costs.PiecewiseLinear():
            return _tiers(f.breaks, f.rates, x, cp.max)


def total(f, x, weight):
    parts = f.parts if hasattr(f, "parts") else [(np.arange(x.size), f)]
    return sum(weight[rows] @ expression(part, x[rows]) for rows, part in parts)


def over_links(scenario, x):
    """The links' costs and constraints, for routes with listed paths."""
    if (routes := scenario.routes) is None:
        return 0, []
    links, each = routes.links, np.arange(len(routes))[:, None]
    flow, load = cp.Variable(len(routes.route), nonneg=True), cp.Variable(len(links))
    taken = ((scenario.route_of == each) * scenario.users.count) @ x
    limits = [taken == (routes.route == each) @ flow, routes.paths.T @ flow <= load]
    return total(links.cost, load, np.ones(len(links))), [*limits, load <= links.upper]


def profit(scenario):
    users, zones = scenario.users, scenario.zones
    x, a = cp.Variable(len(users)), cp.Variable(len(zones))
    member = (scenario.zone_of == np.arange(len(zones))[:, None]) * users.count
    children = 1.0 * (zones.parent == np.arange(len(zones))[:, None])
    most = 2 * scenario.capacity * users.efficiency / users.count[users.count > 0].min(initial=1)
    spent, on_links = over_links(scenario, x)
    spent += total(zones.cost, a, np.ones(len(zones)))
    problem = cp.Problem(
        cp.Maximize(total(users.fee, x, users.count) - spent),
        [
            *on_links,
            (member / users.efficiency) @ x + children @ a <= a,
            (member / users.link_rate) @ x <= zones.airtime,
            cp.sum(a[zones.parent < 0]) <= scenario.capacity,
            x >= users.lower,
            x <= np.minimum(users.upper, most + users.lower),
            a >= zones.lower,
            a <= np.minimum(zones.upper, 2 * scenario.capacity),
        ],
    )
    problem.solve(solver=cp.CLARABEL)
    assert problem.status == "optimal"
    return problem.value
