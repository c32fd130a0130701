"""The model's mathematics, written again in extended precision. It shares nothing with the solver
but the objects' public attributes."""

import numpy as np

import zonealloc as za

# On Windows and ARM macOS this is a plain double, so no formula here may need its extra digits to
# survive a cancellation.
WIDE = np.longdouble


def _tiers_value(breaks, slopes, x):
    edges = np.zeros((len(x), slopes.shape[-1] + 1), WIDE)
    edges[:, 1:-1], edges[:, -1] = breaks, np.inf
    inside = np.minimum(x[:, None], edges[:, 1:]) - edges[:, :-1]
    return (slopes * np.maximum(inside, 0)).sum(axis=1)


def _tiers_slope(breaks, slopes, x):
    passed = (breaks <= x[:, None]).sum(axis=1, keepdims=True)
    return (slopes * (np.arange(slopes.shape[-1]) == passed)).sum(axis=1)


def _shannon_slope(f, x):
    z = f.snr / x
    slope = np.where(z < 1e-5, z * z * (0.5 - 2 * z / 3), np.log1p(z) - 1 / (1 + 1 / z))
    return f.weight * slope / np.log(WIDE(2))


def _alpha_fair_value(f, x):
    power = 1 - WIDE(f.alpha)
    return f.weight * np.where(f.alpha == 1, np.log(x), x**power / power)


# Each family's value, and its slope.
FORMULAS = {
    za.fees.Quadratic: (
        lambda f, x: f.weight * (2 * f.demand * x - x * x),
        lambda f, x: 2 * f.weight * (f.demand - x),
    ),
    za.fees.Linear: (lambda f, x: f.price * x, lambda f, x: f.price + 0 * x),
    za.fees.Log: (
        lambda f, x: f.weight * np.log1p(f.gain * x),
        lambda f, x: f.weight * (f.gain / (1 + f.gain * x)),
    ),
    za.fees.AlphaFair: (_alpha_fair_value, lambda f, x: f.weight * x**-f.alpha),
    za.fees.Exponential: (
        lambda f, x: -f.weight * np.expm1(-f.rate * x),
        lambda f, x: f.weight * (f.rate * np.exp(-f.rate * x)),
    ),
    za.fees.Shannon: (
        lambda f, x: f.weight * np.where(x > 0, x * np.log1p(f.snr / x), 0) / np.log(WIDE(2)),
        _shannon_slope,
    ),
    za.fees.PiecewiseLinear: (
        lambda f, x: _tiers_value(f.breaks, f.prices, x),
        lambda f, x: _tiers_slope(f.breaks, f.prices, x),
    ),
    za.costs.Linear: (lambda f, a: f.rate * a, lambda f, a: f.rate + 0 * a),
    za.costs.Quadratic: (
        lambda f, a: f.rate * a + f.curvature * a * a,
        lambda f, a: f.rate + 2 * f.curvature * a,
    ),
    za.costs.Power: (
        lambda f, a: f.scale * a**f.exponent,
        lambda f, a: f.scale * (f.exponent * a ** (f.exponent - 1)),
    ),
    za.costs.Congestion: (
        lambda f, a: np.where(a < f.limit, f.scale * a / (f.limit - a), np.inf),
        lambda f, a: np.where(a < f.limit, f.scale * WIDE(f.limit) / (f.limit - a) ** 2, np.inf),
    ),
    za.costs.PiecewiseLinear: (
        lambda f, a: _tiers_value(f.breaks, f.rates, a),
        lambda f, a: _tiers_slope(f.breaks, f.rates, a),
    ),
}


def _derivative(order, function, at):
    if not isinstance(function, za.fees.Mixed | za.costs.Mixed):
        return FORMULAS[type(function)][order](function, at)
    found = np.empty(len(at), WIDE)
    for rows, part in function.parts:
        found[rows] = _derivative(order, part, at[rows])
    return found


def value(function, at):
    with np.errstate(all="ignore"):
        return _derivative(0, function, np.asarray(at, WIDE))


def slope(function, at):
    with np.errstate(all="ignore"):
        return _derivative(1, function, np.asarray(at, WIDE))


def value_and_slope(function, at):
    return value(function, at), slope(function, at)


def best_surplus(function, sign, price, low, high, origin=0):
    """The most of sign * (f(x) - price (x - origin)) on [low, high], by bisection on doubles.

    The first cuts go beside the origin and the ends, where the peak usually is. That saves steps if
    it is there, and does not change what is found.
    """
    ends = [np.array(end, float) + 0.0 for end in (low, np.maximum(high, low))]
    left, right = (end.view(np.int64) for end in ends)
    near = np.clip(origin, *ends).astype(float).view(np.int64)

    def rise(bits):
        return sign * (slope(function, bits.view(float)) - price)

    with np.errstate(all="ignore"):
        for guess in near + 2**24, near - 2**24, near + 64, near - 64, right - 1, left + 1:
            cut = np.minimum(np.maximum(guess, left), right)
            gain = rise(cut)  # where this is NaN, neither end moves
            left, right = np.where(gain > 0, cut, left), np.where(gain <= 0, cut, right)
        for _ in range(int((right - left).max(initial=0)).bit_length()):
            middle = left + (right - left) // 2
            rising = rise(middle) > 0
            left, right = np.where(rising, middle, left), np.where(rising, right, middle)
    points = (end.view(float).astype(WIDE) for end in (left, right))
    return np.fmax(*(sign * (value(function, x) - price * (x - origin)) for x in points))


def unused(room, amounts, group=0):
    """Each group's room less its amounts, none negative, with an error far below their last digit.

    The amounts are cut at one binary place per group, so that their leading parts add exactly.
    """
    room, amounts = np.array(room, WIDE, ndmin=1), np.asarray(amounts, WIDE)
    group = np.broadcast_to(group, amounts.shape)

    def total(terms):
        sums = np.zeros_like(room)
        np.add.at(sums, group, terms)
        return sums

    shift = 2 * total(amounts)[group]
    leading = (shift + amounts) - shift
    return (room - total(leading)) - total(amounts - leading)


def unused_shares(scenario, result):
    users, parent = scenario.users, scenario.zones.parent
    served = users.count * result.allocation.astype(WIDE) / users.efficiency
    amounts = np.concatenate([served, result.share[parent >= 0]])
    return unused(result.share, amounts, np.concatenate([scenario.zone_of, parent[parent >= 0]]))


def unused_capacity(scenario, result):
    return unused(scenario.capacity, result.share[scenario.zones.parent < 0])[0]


def unused_airtime(scenario, result):
    taken = scenario.users.count * result.allocation.astype(WIDE) / scenario.users.link_rate
    return unused(scenario.zones.airtime, taken, scenario.zone_of)


def profit_and_size(scenario, result, link_costs=()):
    count = scenario.users.count
    paid = count[count > 0] * value(scenario.users.fee, result.allocation)[count > 0]
    spent = np.append(value(scenario.zones.cost, result.share), link_costs)
    return paid.sum() - spent.sum(), np.abs(paid).sum() + np.abs(spent).sum()


def dual_bound(scenario, result, accuracy=0, route_price=0):
    """With `accuracy`, it is the bound for fees lower, and costs higher, by that fraction.

    What users pay at a zone's price is what the zone receives, and near a congestion limit both
    dwarf the profit. So each surplus is taken from the result's own point, and of those payments
    only the price of what is left unused remains. That is the same bound, whatever the point.
    """
    users, zones, capacity = scenario.users, scenario.zones, scenario.capacity
    present = users.count > 0
    most = np.minimum(users.upper, capacity * users.efficiency / np.where(present, users.count, 1))
    y, price = result.zone_price.astype(WIDE), WIDE(result.price)
    x, share = result.allocation, result.share
    mu, above = result.airtime_price.astype(WIDE), np.append(y, price)[zones.parent]
    paid = y[scenario.zone_of] / users.efficiency + mu[scenario.zone_of] / users.link_rate
    paid = paid + route_price
    gains = best_surplus(users.fee, 1, paid + accuracy * paid, users.lower, most, x)
    net = y - above - accuracy * (y + above)
    margins = best_surplus(
        zones.cost, -1, net, zones.lower, np.minimum(zones.upper, capacity), share
    )
    users_gain = (users.count[present] * gains[present]).sum()
    spare = unused_shares(scenario, result)
    unsold = (
        price * unused_capacity(scenario, result)
        + y @ spare
        + mu @ unused_airtime(scenario, result)
    )
    played = (accuracy * paid * users.count) @ x + (accuracy * (y + above)) @ share
    return users_gain + margins.sum() + unsold - played


def assert_feasible(scenario, result, link_costs=()):
    users, zones = scenario.users, scenario.zones
    assert (users.lower <= result.allocation).all()
    assert (result.allocation <= users.upper).all()
    assert (zones.lower <= result.share).all()
    assert (result.share <= zones.upper).all()
    assert (-unused_shares(scenario, result) <= 1e-12 * result.share + 1e-320).all()
    assert -unused_capacity(scenario, result) <= 1e-12 * scenario.capacity
    assert (-unused_airtime(scenario, result) <= 1e-12 * zones.airtime).all()
    assert abs(result.used - result.share[zones.parent < 0].sum()) <= 1e-12 * result.used
    profit, size = profit_and_size(scenario, result, link_costs)
    assert abs(result.profit - profit) <= 1e-12 * size + 1e-300
    assert result.price >= 0
    assert (result.zone_price >= 0).all()
    assert (result.airtime_price >= 0).all()


def assert_optimal(scenario, result, tolerance=1e-10):
    """The point is feasible, and its own prices prove it, by this module's arithmetic."""
    assert result.status == "optimal"
    assert_feasible(scenario, result)
    profit, size = profit_and_size(scenario, result)
    bound = dual_bound(scenario, result)
    rounding = 1e-18 * (result.price * scenario.capacity + result.zone_price @ result.share)
    assert bound - profit <= tolerance * size + rounding
    assert result.bound >= bound - 1e-11 * size - rounding
    assert 0 <= result.gap <= tolerance
