"""A receiver as a row of stages, with a declared format for each signal between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hwmodel.errors import InputError, suggest
from hwmodel.fixed import FixedArray, observe, observing
from hwmodel.interfaces.plugin import Plugin


@dataclass(frozen=True)
class Stage:
    """One step of a `Receiver`, such as an equaliser."""

    run: Callable[..., Sequence[Any]]
    """Takes the signals that `inputs` names, and returns those that `outputs` names."""
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    rounds: bool = False
    """Whether it rounds, limits and observes its outputs itself, so that they pass unchanged."""


class Receiver:
    """Runs stages in order, and quantises each signal that its plugin has a format for.

    A stage gets such a signal as a `FixedArray`. It may compute on that exactly, or turn it into
    floating point with `numpy.asarray`. `ranges` and `tune` see every signal that has a format.
    """

    def __init__(self, plugin: Plugin, inputs: Sequence[str], stages: Sequence[Stage]) -> None:
        self._kind, self._formats, self._stages = plugin.kind, plugin.signal_formats, stages
        signals = set(inputs)
        for stage in stages:
            if missing := sorted({*stage.inputs} - signals):
                hint = suggest(missing[0], signals)
                raise InputError(f"no earlier stage gives the signal '{missing[0]}'. {hint}")
            if repeated := sorted(signals.intersection(stage.outputs)):
                raise InputError(f"two stages give the signal '{repeated[0]}'.")
            signals.update(stage.outputs)

    def run(self, wanted: str, **inputs: Any) -> Any:
        """Return one signal. Only the stages that lead to it run."""
        needed, stages = {wanted}, list[Stage]()
        for stage in reversed(self._stages):
            if needed.intersection(stage.outputs):
                needed.update(stage.inputs)
                stages.insert(0, stage)
        signals = {name: self._quantised(name, values) for name, values in inputs.items()}
        for stage in stages:
            results = stage.run(*(signals[name] for name in stage.inputs))
            for name, values in zip(stage.outputs, results, strict=True):
                signals[name] = values if stage.rounds else self._quantised(name, values)
        return signals[wanted]

    def _quantised(self, name: str, values: Any) -> Any:
        format, signal = self._formats.get(name), f"{self._kind}.{name}"
        if format is None or values is None:
            return values
        if observing(signal):
            real = np.asarray(values)
            observe(signal, format, [real.real, real.imag] if np.iscomplexobj(real) else real)
        return FixedArray.of(values, format)
