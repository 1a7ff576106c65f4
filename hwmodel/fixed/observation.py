"""The observer, to which plugins report what happens inside a link."""

import contextlib
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hwmodel.errors import InputError
from hwmodel.fixed.arrays import as_numbers, max_log_llrs, refuse_nan
from hwmodel.fixed.format import Format
from hwmodel.fixed.usage import Usage


class Site(NamedTuple):
    """A signal, at one place in a link."""

    signal: str
    place: str
    format: Format


@dataclass(frozen=True)
class Record:
    """The values that one step of a link saw, from which blocks make stimuli."""

    name: str
    label: str
    """A few words on where it was seen."""
    values: Mapping[str, NDArray[Any]]
    """Arrays of integers, each with one row for each frame that took the step."""


class Observer:
    """Says what plugins are to report, and gathers it. Pass it to `Link.simulate_observed`.

    `saturations` asks for tallies of the inner signals, and `traffic` for `records`. `signals`
    asks for the values that go to `observe`: those of all signals, or of the ones named.

    >>> observer = Observer(traffic=True)
    >>> with observer.listening("an example"):
    ...     Observer.current().record("step", {"llr": [[3, -1]]})
    >>> observer.records[0].values["llr"].tolist()
    [[3, -1]]
    """

    def __init__(
        self,
        *,
        saturations: bool = False,
        traffic: bool = False,
        signals: bool | Collection[str] = False,
    ) -> None:
        self.saturations, self.traffic, self.signals = saturations, traffic, signals
        self.records: list[Record] = []
        self.usage: dict[Site, Usage] = {}
        self.channels: dict[Site, Usage] = {}
        """Of each channel quantiser, the values by which its scale is judged."""
        self.missed: dict[str, str] = {}
        """The signals of which some values could not be had, each with the reason."""
        self._label = ""

    @staticmethod
    def current() -> "Observer":
        """Return the observer that listens in this thread. In ordinary runs it asks for nothing."""
        return _OBSERVER.get(_NOBODY)

    @contextlib.contextmanager
    def listening(self, label: str = "") -> Iterator[None]:
        """Be the current observer, in place of any other. Records get the `label`."""
        self._label, token = label, _OBSERVER.set(self)
        try:
            yield
        finally:
            _OBSERVER.reset(token)

    def record(self, name: str, values: Mapping[str, Any]) -> None:
        """Keep a copy of one step's arrays, if `traffic` is asked for."""
        if self.traffic:
            copies = {key: np.array(array, order="C") for key, array in values.items()}
            self.records.append(Record(name, self._label, copies))


_NOBODY = Observer()
_OBSERVER = ContextVar[Observer]("observer")
_PLACES = ContextVar[tuple[str, ...]]("places", default=())


def observing(*signals: str) -> bool:
    """Tell whether the values of any of these signals are wanted; with no names, of any at all."""
    wanted = Observer.current().signals
    if isinstance(wanted, bool):
        return wanted
    return not signals or any(name in wanted for name in signals)


def observe(
    signal: str,
    format: Format | None,
    values: ArrayLike,
    *,
    fraction: int = 0,
    place: str = "",
    channel: bool = False,
) -> None:
    """Report real values of any shape, just before `format` rounds and limits them.

    `signal` is a kind of plugin and a name, such as `code.llr`. The values are divided by
    2**fraction. Each `place` is counted apart. `channel` marks the input that `llr_gain` has
    scaled; if its format is unsigned, the last axis holds the costs of one symbol.
    It does nothing in an ordinary run, or with no format.

    >>> observe("code.llr", Format.parse("s6/2"), [0.1, 9.0], channel=True)
    """
    if format is None or not observing(signal):
        return
    if not (isinstance(signal, str) and isinstance(format, Format)):
        raise InputError(
            f"observe takes a signal's name and its Format, not {signal!r} and {format!r}."
        )
    given = np.atleast_1d(as_numbers(values, signal, "iuf"))
    if not given.size:
        return
    if given.dtype.kind == "f":
        refuse_nan(given, signal)
    observer = Observer.current()
    site = Site(signal, ", ".join(filter(None, (*_PLACES.get(), place))), format)
    observer.usage.setdefault(site, Usage(format)).add(given, fraction)
    if channel:
        # Most costs of a symbol are meant to saturate, so its bits are judged instead.
        judged = (
            given if format.signed else np.abs(max_log_llrs(given.astype(float).clip(0, 1e300)))
        )
        if judged.any():
            observer.channels.setdefault(site, Usage(format)).add(judged[judged != 0], fraction)


@contextlib.contextmanager
def observed_at(place: str) -> Iterator[None]:
    """Count apart, under the name of a place such as "relay", what is reported within."""
    token = _PLACES.set((*_PLACES.get(), place))
    try:
        yield
    finally:
        _PLACES.reset(token)


def not_observed(signals: Iterable[str], reason: str) -> None:
    """Say that some values of these signals cannot be reported, so that the rest do not pass."""
    if observing():
        Observer.current().missed.update(dict.fromkeys(signals, reason))
