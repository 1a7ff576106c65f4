"""How often each kind of 95 % interval holds the truth. The tests run a short form of this."""

import functools
import sys
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from checks import Check, report
from scipy import special

import hwmodel
from hwmodel.sim.counts import Columns, Counts
from hwmodel.sim.frames import Simulator
from hwmodel.sim.loss import paired_loss, throughput_loss
from hwmodel.stats import estimates
from hwmodel.stats.crossings import crossing
from hwmodel.stats.estimates import Estimate, correlation, difference
from hwmodel.studies.quantities import quantities

REPEATS = 1000
_NO_LIMIT = 10**9

_HARQ = {
    "link": {"name": "harq", "crc": "16", "retransmissions": 3},
    "code": {"name": "uncoded", "k": 64},
    "modulator": "bpsk",
    "combiner": "chase",
    "sweep": {"snr_db": 0},
}
_SLOW = {"link": {"name": "harq", "crc": "16", "retransmissions": 3, "episode": 20}}
_HARQ_FIGURES = "fer", "ber", "throughput", "retransmissions", "bler_after[0]", "bler_after[1]"
_TURBO = {"code": {"name": "lte-turbo", "k": 256}, "modulator": "bpsk", "sweep": {"ebn0_db": 0}}
LINKS: dict[str, tuple[dict[str, Any], float, tuple[str, ...]]] = {
    "HARQ, slow fading, 20 dB": (
        _HARQ | _SLOW | {"channel": {"name": "rayleigh", "speed_kmh": 0.5}},
        20,
        _HARQ_FIGURES,
    ),
    "HARQ, block fading, 12 dB": (
        _HARQ | {"channel": {"name": "rayleigh", "coherence": "frame"}},
        12,
        _HARQ_FIGURES,
    ),
    "HARQ on a plateau, 5 dB": (_HARQ | {"channel": "awgn"}, 5, _HARQ_FIGURES),
    "Turbo code, 1.8 dB": (_TURBO | {"channel": "awgn"}, 1.8, ("fer", "ber")),
}


def _check(name: str, truth: float, draw: Callable[[], Any], repeats: int) -> Check:
    """Allow three standard deviations below 95 %. What cannot be measured claims nothing."""
    held = []
    for _ in range(repeats):
        try:
            low, high = draw()
        except hwmodel.UnmeasuredError:
            continue
        held.append(low <= truth <= high)
    return name, float(np.mean(held)), 0.95 - 3 * (0.95 * 0.05 / len(held)) ** 0.5, 1.0


def _rayleigh_ber(snr_db: float) -> float:
    return float(1 - (1 + 10 ** (-snr_db / 10)) ** -0.5) / 2


def _faded(seed: int, k: int, snr_db: float, frames: int, errors: int = _NO_LIMIT) -> Counts:
    """Uncoded BPSK in block Rayleigh fading. One seed gives one fading and one noise."""
    generator = np.random.default_rng(seed)
    gains, luck = generator.exponential(size=frames), generator.random(frames)
    wrong = special.erfc(np.sqrt(10 ** (snr_db / 10) * gains)) / 2
    failed = np.flatnonzero(luck > (1 - wrong) ** k)
    bit_errors = np.zeros(frames, np.int64)
    bit_errors[failed] = np.ceil(special.bdtrik(luck[failed], k, wrong[failed])).clip(1)
    return Counts().plus({"frame_errors": np.sign(bit_errors), "bit_errors": bit_errors}, errors)


def _seeds() -> Callable[[], int]:
    return functools.partial(next, iter(range(_NO_LIMIT)))


def bit_error_rates(repeats: int = REPEATS) -> Iterator[Check]:
    """Against the closed form, from less than one failed frame to a hundred."""
    seed = _seeds()

    def interval(k: int, frames: int, errors: int) -> Any:
        return _faded(seed(), k, 20, frames, errors).rates(k)["ber_interval"]

    for k in (100, 6144):
        for frames, errors in ((10, _NO_LIMIT), (150, _NO_LIMIT), (600, 10), (4000, 100)):
            stop = f"{frames} frames" if errors == _NO_LIMIT else f"{errors} errors"
            draw = functools.partial(interval, k, frames, errors)
            yield _check(f"BER, block fading, k = {k}, {stop}", _rayleigh_ber(20), draw, repeats)


def link_figures(
    repeats: int = REPEATS, frames: int = 200_000, links: tuple[str, ...] = tuple(LINKS)
) -> Iterator[Check]:
    """Samples are drawn from the episodes of one long run, whose figures are thus the truth."""
    generator = np.random.default_rng(0)
    for name in links:
        tables, value, names = LINKS[name]
        simulator = Simulator(hwmodel.load_experiment(tables), "float")
        size = simulator.link.episode_frames
        columns = simulator.columns(value, np.arange(frames // size * size))

        def figures(
            part: Columns, simulator: Simulator = simulator, value: float = value
        ) -> dict[str, tuple[Any, Any]]:
            counts = Counts().plus(part, _NO_LIMIT, simulator.link.episode_frames)
            return quantities(simulator.figures(value, counts))

        truth = figures(columns)
        for count in (100, 1000, 10_000):
            picks = generator.integers(frames // size, size=(repeats, count // size))
            samples = [
                figures({n: c.reshape(-1, size)[pick].ravel() for n, c in columns.items()})
                for pick in picks
            ]
            for figure in names:
                draw = functools.partial(next, (sample[figure][1] for sample in samples))
                yield _check(f"{name}: {figure}, {count} frames", truth[figure][0], draw, repeats)


class _Delivery:
    name = "one try"

    def summarise(self, key: str, value: float, frames: int, counts: Any) -> dict[str, float]:
        return {"throughput": counts["delivered"] / frames}


def losses(repeats: int = REPEATS // 2) -> Iterator[Check]:
    """One fading curve lies 0.5 dB behind another, on the same noise or on other noise."""
    seed, lags = _seeds(), {"fixed": 0.5, "ideal": 0.0}

    def rate_loss(metric: str, target: float, errors: int, paired: bool) -> Any:
        curves: dict[str, dict[float, Counts]] = {name: {} for name in lags}
        for x in (10, 15, 20, 25):
            shared = seed()
            for name, lag in lags.items():
                own_seed = shared if paired else seed()
                curves[name][x] = _faded(own_seed, 100, x - lag, 120 * errors, errors)
        return paired_loss(curves, "fixed", "ideal", metric, target, 100, "x").interval

    def delivery_loss(frames: int) -> Any:
        curves: dict[str, dict[float, Counts]] = {name: {} for name in lags}
        for x in (0, 2, 4, 6, 8, 10):
            gains = np.random.default_rng(seed()).exponential(size=frames)
            for name, lag in lags.items():
                delivered = (gains * 10 ** ((x - lag) / 10) > 2).astype(np.int64)
                columns = dict.fromkeys(("frame_errors", "bit_errors"), 0 * delivered)
                curves[name][x] = Counts().plus(columns | {"counts.delivered": delivered}, 1)
        links: Any = dict.fromkeys(lags, _Delivery())
        return throughput_loss(curves, "fixed", "ideal", 0.5, links, "x").interval

    for metric, target in (("fer", 0.07), ("ber", 4e-3)):
        for errors, paired in ((20, True), (20, False), (100, True)):
            name = f"Loss at a {metric.upper()}, {errors} errors, {'one' if paired else 'two'} seed"
            draw = functools.partial(rate_loss, metric, target, errors, paired)
            yield _check(name + "s" * (not paired), 0.5, draw, repeats)
    for frames in (64, 2000):
        draw = functools.partial(delivery_loss, frames)
        yield _check(f"Loss at a throughput, {frames} frames", 0.5, draw, repeats)


def derived(repeats: int = REPEATS // 2) -> Iterator[Check]:
    """What studies and `tune` make of the bit error rates of fading curves."""
    seed, truth = _seeds(), _rayleigh_ber

    def ber(counts: Counts) -> Estimate:
        return Estimate.of(counts.rates(100), "ber")

    def compared(measure: Any, frames: int) -> Any:
        shared = seed()
        pair = [_faded(shared, 100, snr_db, frames) for snr_db in (19, 20)]
        rho = correlation(*([fold.rates(100)["ber"] for fold in c.by_fold()] for c in pair))
        return (measure(*map(ber, pair), rho) or (0, -np.inf, np.inf))[1:]

    def taken(take: Any, frames: int) -> Any:
        return take([ber(_faded(seed(), 100, 20, frames)) for _ in range(6)])[1:]

    def crossed(frames: int) -> Any:
        series = {float(x): ber(_faded(seed(), 100, x, frames)) for x in (5, 11, 17, 23, 29)}
        return crossing(series, truth(20), True)[1:]

    cases: dict[str, tuple[float, Callable[[int], Any]]] = {
        "Difference": (truth(19) - truth(20), functools.partial(compared, difference)),
        "Gain": (100 * (truth(19) / truth(20) - 1), functools.partial(compared, estimates.gain)),
        "Mean": (truth(20), functools.partial(taken, estimates.mean)),
        "Largest": (truth(20), functools.partial(taken, estimates.largest)),
        "Smallest": (truth(20), functools.partial(taken, estimates.smallest)),
        "Crossing": (20, crossed),
    }
    for name, (value, draw) in cases.items():
        for frames in (150, 2000):
            yield _check(
                f"{name}, {frames} frames", value, functools.partial(draw, frames), repeats
            )


if __name__ == "__main__":
    sys.exit(report(bit_error_rates, link_figures, losses, derived))
