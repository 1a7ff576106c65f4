"""The kit's checks of a link, and of a combiner or a relay inside one."""

import contextlib
import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.interfaces import Arithmetic, Batch, Link, plugin_class, plugin_names
from hwmodel.interfaces.signals import signals_of
from hwmodel.kernels import Draws
from hwmodel.sim import Experiment, load_experiment
from hwmodel.sim.frames import columns_of, whole_episodes
from hwmodel.testing import checks
from hwmodel.testing.checks import FRAMES, Checks, NotApplicableError, expect

_HIGH_DB, _LOW_DB = 70.0, -20.0
_PLAIN = {
    "link": ("harq",),
    "code": ("rsc", "lte-turbo"),
    "modulator": ("qpsk",),
    "channel": ("awgn",),
    "combiner": ("chase",),
    "relay": ("soft-nc", "multiuser-code"),
}
_MOST_HOSTS = 300


def link_checks(kind: str, name: str, params: Mapping[str, Any]) -> Checks:
    """Give the checks, in the first experiment of installed plugins that takes this one."""
    trial = _Trial(_host(kind, {"name": name, **params}))
    yield "shapes", trial.shapes
    yield "noiseless round trip", trial.round_trip
    yield "errors in noise", trial.errors_in_noise
    yield from checks.repeatable(trial.work, trial.link.episode_frames)
    yield "fixed point approaches float", trial.approaches


def _host(kind: str, table: dict[str, Any]) -> Experiment:
    refusals = []
    for tables in itertools.islice(_hosts(kind, table), _MOST_HOSTS):
        try:
            return load_experiment(tables)
        except InputError as error:
            refusals.append(error)
    raise InputError(f"no installed link runs it. The first refusal was: {refusals[:1]}")


def _hosts(kind: str, table: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for link in [table] if kind == "link" else _tables("link"):
        link_type = plugin_class("link", link["name"])
        if kind not in ("link", *link_type.uses, *link_type.may_use):
            continue
        others = [part for part in link_type.uses if part != kind]
        choices = [[*_tables(part)] for part in others]
        places = itertools.product(*(range(len(tables)) for tables in choices))
        for place in sorted(places, key=sum)[: _MOST_HOSTS // 10]:
            parts = {
                part: tables[i] for part, tables, i in zip(others, choices, place, strict=True)
            }
            yield {"link": link, **parts, kind: table, "sweep": {next(iter(link_type.sweeps)): 0}}


def _tables(kind: str) -> Iterator[dict[str, Any]]:
    for name in dict.fromkeys([*_PLAIN[kind], *plugin_names(kind)]):
        with contextlib.suppress(InputError):
            yield {"name": name, **plugin_class(kind, name).trial_params}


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
        rate = self._failed(self.link, _HIGH_DB).mean()
        expect(rate == 0, f"{rate:.0%} of the frames fail at {_HIGH_DB:g} dB")

    def errors_in_noise(self) -> None:
        expect(self._failed(self.link, _LOW_DB).any(), f"no frame fails at {_LOW_DB:g} dB")

    def work(self) -> checks.Work:
        link = self._experiment.build_link("float")
        # A batch leaves out the counts of events that it does not meet.
        names = [*self._columns(link, self._waterfall, self._frames)]

        def run(frames: NDArray[np.int64]) -> list[Any]:
            columns = self._columns(link, self._waterfall, frames)
            return [columns.get(name, 0 * frames) for name in names]

        return run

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
