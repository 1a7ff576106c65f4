"""A design of `nb-ldpc-decoder` as the decoder of a link's frames."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import fixed
from hwmodel_plugins.blocks.in_the_loop import require_same_codes
from hwmodel_plugins.blocks.nb_ldpc_decoder.inputs import InputForm
from hwmodel_plugins.codes.nb_ldpc import NbLdpc


def decode_columns(
    model: NbLdpc,
    code: NbLdpc,
    play: hwmodel.Play,
    request: hwmodel.DecodeRequest,
    values: NDArray[Any],
    skip: NDArray[np.bool_],
) -> hwmodel.Decoded:
    """Decode every column of `code` on a design whose ports are those of `model`."""
    matrix, ours, theirs = model.matrix, model.decoder.options.signals, code.decoder.options.signals
    assert ours
    assert theirs
    if matrix != code.matrix:
        raise hwmodel.InputError("its matrix is not that of the experiment's code.")
    if model.params.input != code.params.input:
        raise hwmodel.InputError(
            f"its input is '{model.params.input}', and the experiment's code.input is "
            f"'{code.params.input}'."
        )
    for signal in ("llr", "posterior") if request.raw else ():
        require_same_codes(getattr(theirs, signal), getattr(ours, signal), signal)
    frames, given = np.atleast_2d(values), {"symbols": request.symbols, "raw": request.raw}
    # With no iteration, the kernel is only the input quantiser and the channel's own decisions.
    channel = model.decoder.decode(frames, skip=np.array(True), **given)
    soft, hard, valid = (np.array(a) for a in (channel.soft, channel.bits, channel.valid))
    costs = np.array(model.decoder.input_codes(frames, **given), np.int32)
    iterations: NDArray[Any] | None = np.zeros(len(frames), np.int32)
    if len(played := np.flatnonzero(~np.broadcast_to(skip, len(frames))[: request.frames])):
        most = np.full((len(played), 1), request.iterations or code.params.iterations)
        sent = InputForm(model).values(costs[played]).reshape(len(played), -1)
        inputs = {"cfg.iterations": most, "in.llr": sent}
        outputs = play(inputs, {"out": matrix.n * matrix.q, "status": 1})
        costs[played], symbols = _decisions(outputs, matrix, ours.posterior)
        soft[played] = fixed.max_log_llrs(costs[played]).reshape(len(played), -1)
        bits = symbols[..., None] >> np.arange(model.symbol_bits)[::-1] & 1
        hard[played] = bits.reshape(len(played), -1)
        valid[played] = ~matrix.syndrome(symbols).any(axis=-1)
        if "status.iterations" in outputs and iterations is not None:
            iterations[played] = outputs["status.iterations"][:, 0]
        else:
            iterations = None
    rows = slice(None) if values.ndim > 1 else 0
    return dataclasses.replace(
        channel,
        soft=soft[rows],
        hard=hard[rows],
        valid=valid[rows],
        symbol_soft=costs[rows],
        iterations=None if iterations is None else iterations[rows],
        tallies={name: tally for name, tally in channel.tallies.items() if name != "posterior"},
    )


def _decisions(
    outputs: hwmodel.Values, matrix: hwmodel.Matrix, posterior: hwmodel.Format
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the costs and the symbols. Symbols with no costs count as certain."""
    costs, symbols = (
        outputs[key].reshape(-1, matrix.n, matrix.q) if key in outputs else None
        for key in ("out.posterior", "out.symbol")
    )
    if symbols is not None:
        certain = (symbols[..., :1] != np.arange(matrix.q)) * posterior.max_code
        return certain if costs is None else costs, symbols[..., 0]
    if costs is None:
        raise hwmodel.InputError("it needs a port for out.symbol or out.posterior.")
    return costs, costs.argmin(axis=-1)
