"""The kit's checks of a link, and of a plugin inside each link that could take it."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.interfaces import Arithmetic, Batch, Link
from hwmodel.interfaces.signals import signals_of
from hwmodel.kernels import Draws
from hwmodel.sim import Experiment, load_experiment
from hwmodel.sim.frames import columns_of, whole_episodes
from hwmodel.testing import checks
from hwmodel.testing.checks import FRAMES, Checks, NotApplicableError, expect
from hwmodel.testing.hosts import host, links_for

_HIGH_DB, _LOW_DB = 70.0, -20.0


def link_checks(kind: str, name: str, params: Mapping[str, Any]) -> Checks:
    """Give the checks of a link, or those of a combiner or a relay in each link that it serves."""
    table, runs = {"name": name, **params}, False
    for link in [table] if kind == "link" else links_for(kind):
        where = "" if kind == "link" else f" on link '{link['name']}'"
        trial = functools.cache(functools.partial(_trial, link, kind, table))
        try:
            episode = trial().link.episode_frames
        except InputError:
            yield f"construction{where}", trial
            continue
        except NotApplicableError:
            yield f"runs{where}", trial
            continue
        runs = True
        yield f"shapes{where}", trial().shapes
        yield f"noiseless round trip{where}", trial().round_trip
        yield f"errors in noise{where}", trial().errors_in_noise
        yield from ((n + where, c) for n, c in checks.repeatable(trial().work, episode))
        yield f"fixed point approaches float{where}", trial().approaches
    if not runs:
        raise InputError("no installed link runs it.")


def hosted_checks(kind: str, name: str, params: Mapping[str, Any]) -> Checks:
    """Give a short run of a code, a modulator or a channel in each link."""

    def runs(link: dict[str, Any]) -> None:
        try:
            trial = _Trial(host(link, kind, {"name": name, **params}))
        except InputError as refusal:
            raise NotApplicableError(str(refusal)) from None
        trial.round_trip()
        trial.runs_in_fixed_point()

    for link in links_for(kind):
        yield f"runs on link '{link['name']}'", functools.partial(runs, link)


def _trial(link: dict[str, Any], kind: str, table: dict[str, Any]) -> "_Trial":
    """Only a capability that the plugin does not claim excuses it from a link."""
    try:
        return _Trial(host(link, kind, table))
    except InputError as refusal:
        if f"{kind} '{table['name']}' lacks the capability" in str(refusal):
            raise NotApplicableError(str(refusal)) from None
        raise


class _Trial:
    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self.link = experiment, experiment.build_link("float")
        self._frames = np.arange(whole_episodes(self.link, FRAMES))

    def shapes(self) -> None:
        columns = self._columns(self.link, _LOW_DB, self._frames)
        most = columns.get("bits", self.link.bits_per_frame)
        errors = columns["bit_errors"]
        expect(((errors >= 0) & (errors <= most)).all(), "bit_errors is not 0 to bits_per_frame")

    def round_trip(self) -> None:
        self._require_sweep()
        rate = self._failed(self.link, _HIGH_DB).mean()
        expect(rate == 0, f"{rate:.0%} of the frames fail at {_HIGH_DB:g} dB")

    def errors_in_noise(self) -> None:
        self._require_sweep()
        expect(self._failed(self.link, _LOW_DB).any(), f"no frame fails at {_LOW_DB:g} dB")

    def work(self) -> checks.Work:
        link = self._experiment.build_link("float")
        # A batch leaves out the counts of events that it does not meet.
        names = [*self._columns(link, self._waterfall, self._frames)]

        def run(frames: NDArray[np.int64]) -> list[Any]:
            columns = self._columns(link, self._waterfall, frames)
            return [columns.get(name, 0 * frames) for name in names]

        return run

    def runs_in_fixed_point(self) -> None:
        try:
            link = self._experiment.build_link("fixed")
        except InputError:
            return
        self._failed(link, _HIGH_DB)

    def _require_sweep(self) -> None:
        relay = self.link.setup.parts.get("relay")
        if relay and "absent" in relay.capabilities and (reason := self.link.why_no_loss()):
            raise NotApplicableError(reason)

    def approaches(self) -> None:
        fixed: Arithmetic = "fixed"
        try:
            signals = signals_of(self._experiment.build_link(fixed))
        except InputError as error:
            if "lacks the capability 'fixed'" in str(error):
                raise NotApplicableError("it is float only") from None
            raise
        used = [signal for signal in signals if signal.words]
        wider = {signal.key: checks.widened(signal.format) for signal in used if signal.key}
        link = load_experiment(self._experiment, wider).build_link(fixed)
        share = np.mean(
            self._failed(link, self._waterfall) != self._failed(self.link, self._waterfall)
        )
        expect(
            share <= 0.1, f"with 7 more bits, {share:.0%} of the frames end otherwise than in float"
        )

    @functools.cached_property
    def _waterfall(self) -> float:
        """An SNR at which about half of the frames fail that fail in the worst noise."""
        low, high, worst = _LOW_DB, 44.0, self._failed(self.link, _LOW_DB).mean()
        while high - low > 0.25:
            middle = (low + high) / 2
            is_low = self._failed(self.link, middle).mean() > worst / 2
            low, high = (middle, high) if is_low else (low, middle)
        return low

    def _failed(self, link: Link, value: float) -> NDArray[np.int64]:
        return np.asarray(self._columns(link, value, self._frames)["frame_errors"])

    def _columns(self, link: Link, value: float, frames: NDArray[np.int64]) -> Mapping[str, Any]:
        return columns_of(link, Batch(self._experiment.sweep_key, value, Draws(1, value, frames)))
