"""95 % confidence intervals from sums over independent groups, such as frames or episodes."""

import math

import scipy


def binomial(events: float, trials: float) -> list[float]:
    """Return the interval of Clopper and Pearson.

    >>> [round(bound, 4) for bound in binomial(0, 100)]
    [0.0, 0.0362]
    """
    low = scipy.special.betaincinv(events, trials - events + 1, 0.025) if events > 0 else 0.0
    high = scipy.special.betaincinv(events + 1, trials - events, 0.975) if events < trials else 1.0
    return [float(low), float(high)]


def proportion(events: int, trials: int, groups: int, squares: int) -> list[float]:
    """Like `binomial`, for events that come in bursts. `squares` sums each group's events squared.

    The variance between groups, over that of independent events, says how many trials count as
    one. With no events, a whole group does. A few bursts seldom include the largest, so the upper
    bound allows for one that has not been seen.

    >>> [round(bound, 5) for bound in proportion(4, 15_000, groups=150, squares=6)]
    [5e-05, 0.0058]
    """
    if groups == trials:
        return binomial(events, trials)
    variance = max(squares * groups - events**2, 0) / max(groups - 1, 1)
    return _bursty(events, trials, groups, variance)


def ratio(
    x: int, y: int, groups: int, products: tuple[int, int, int], most: float, step: float = 1.0
) -> list[float]:
    """Return the interval of x / y, which lies from 0 to `most`, by the delta method.

    `products` sums each group's x x, x y and y y. Four more groups are taken to deviate by `step`
    in x, so that equal groups do not count as proof that all are equal. The interval is no
    narrower than that of a `proportion` of `most`, which matters where few groups deviate.

    >>> [round(bound, 3) for bound in ratio(200, 300, 100, (400, 600, 900), most=1)]
    [0.653, 0.68]
    """
    if groups < 2:
        return [0.0, float(most)]
    xx, xy, yy = products
    variance = (xx * y * y - 2 * x * y * xy + x * x * yy) / y**2 * groups / (groups - 1)
    half = float(scipy.special.stdtrit(groups - 1, 0.975)) * math.sqrt(variance + 4 * step**2) / y
    low, high = max(x / y - half, 0.0), min(x / y + half, float(most))
    if not most:
        return [low, high]
    trials = most * y / step
    shares = _bursty(min(x / step, trials), trials, groups, variance / step**2, least_burst=1e-9)
    return [min(low, most * shares[0]), max(high, most * shares[1])]


def _bursty(
    events: float, trials: float, groups: int, variance: float, least_burst: float = 1.0
) -> list[float]:
    """Return the interval of a share, from the variance of its total of events."""
    if events > trials / 2:
        low, high = _bursty(trials - events, trials, groups, variance, least_burst)
        return [1 - high, 1 - low]
    size = trials / groups
    if not events or groups < 2:
        return binomial(events / size, groups)
    independent = events * (1 - events / trials)
    caution = float(scipy.special.stdtrit(groups - 1, 0.975) / scipy.special.ndtri(0.975)) ** 2
    burst = min(max(caution * variance / independent, least_burst), size)
    # So many equal bursts would give the same total and variance.
    bursts = events**2 / (variance + events**2 / groups)
    # The unseen burst is a large one, plus a share of a group that shrinks as more are seen.
    # benchmarks/interval_coverage.py shows the coverage that these weights give.
    unseen = min(1.5 * burst + min(burst / 2, 2) * size / (bursts + 1), size)
    scale = (burst * events + unseen**2) / (events + unseen)
    upper = scipy.special.betaincinv((events + unseen) / scale, (trials - events) / scale, 0.975)
    return [binomial(events / burst, trials / burst)[0], float(upper)]
