"""The turbo decoder's stimuli, as transmissions that leave them in the soft buffer."""

import dataclasses
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import hwmodel
from hwmodel_plugins.blocks.turbo_decoder.stimuli import TurboStimuli
from hwmodel_plugins.lte.rate_matching import circular_buffer


def of_decoder(
    decoder: Any,
    receiver: Any,
    request: hwmodel.StimulusRequest,
    model: Callable[[hwmodel.Values], hwmodel.Values],
) -> Iterator[hwmodel.Stimulus]:
    """Give each frame of the decoder. Some arrive in two parts, of which the first is too short.

    `decoder` and `receiver` are the parameters of the part and of the whole.
    """
    signals = decoder.formats.resolve(decoder.normalisation)
    channel = dataclasses.replace(signals, llr=receiver.formats.llr.resolve(signals.llr))
    source = TurboStimuli(decoder, channel, False, request)
    sizes, held = decoder.extra_sizes(), request.constants
    may_split = not held.keys() & {"cfg.e", "cfg.rv", "cfg.fresh"}
    for number, frame in enumerate(source.all(decoder.k_max, sizes, request.frames)):
        in_two = may_split and number < request.frames
        yield hwmodel.Stimulus(frame.label, _transmitted(frame.inputs, request, in_two))
    for frame in source.settings(
        decoder.legal_sizes(), sizes, lambda inputs: model(_transmitted(inputs, request))
    ):
        yield hwmodel.Stimulus(frame.label, _transmitted(frame.inputs, request))


def _transmitted(
    frame: hwmodel.Values, request: hwmodel.StimulusRequest, in_two: bool = False
) -> hwmodel.Values:
    """Send a codeword's values once round the circular buffer, or K of them and then the rest."""
    k, held = int(frame["cfg.k"][0]), request.constants
    codes = np.stack([frame[f"in.d{i}"] for i in range(3)], axis=1).ravel()
    fillers, rv = held.get("cfg.fillers", 0), held.get("cfg.rv", 0)
    turn = circular_buffer(k, fillers, rv)
    sent = [np.resize(turn, held.get("cfg.e", len(turn)))]
    if in_two:
        sent = [turn[:k], circular_buffer(k, fillers, 2)]
    cfg: dict[str, Any] = {
        "k": k,
        "iterations": int(frame["cfg.iterations"][0]),
        "fillers": fillers,
        "process": held.get("cfg.process", 0),
        "e": [len(places) for places in sent],
        "rv": [rv, 2][: len(sent)],
        "fresh": [1, 0][: len(sent)],
    }
    llr = codes[np.concatenate(sent)]
    return {
        **{f"cfg.{name}": np.resize(values, len(sent)) for name, values in cfg.items()},
        "in.llr": llr,
        "in.scrambled": np.zeros_like(llr),
    }
