"""A design of `nr-ldpc-decoder` as the decoder of a link's frames."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.in_the_loop import decided_soft, input_codes, require_same_codes
from hwmodel_plugins.blocks.nr_ldpc_decoder.params import NrLdpcDecoderParams
from hwmodel_plugins.codes import framing
from hwmodel_plugins.nr.base_graphs import CodeBlock


def decode_on_design(
    params: NrLdpcDecoderParams,
    iterations: int,
    play: hwmodel.Play,
    decoder: kernels.QcDecoder,
    llr: NDArray[Any],
    request: hwmodel.DecodeRequest,
) -> hwmodel.Decoded:
    """Do what the link's own `decoder` would, which never runs, on a design with `params`.

    The CRC is checked here, on the design's decisions. Only a design with a status says how many
    iterations it took, and whether a frame is valid.
    """
    ours, theirs = params.formats.resolve(params.sticky), decoder.options.signals
    for signal in ("llr", "posterior") if request.raw else ():
        require_same_codes(getattr(theirs, signal), getattr(ours, signal), signal)
    codes, tallies = input_codes(np.atleast_2d(llr), ours.llr, params.llr_gain, request.raw)
    block, layers = CodeBlock.of(decoder), len(decoder.graph.layers)
    cfg = {**vars(block), "layers": layers, "iterations": request.iterations or iterations}
    if problem := params.problem(cfg):
        raise hwmodel.InputError(problem)
    inputs = {f"cfg.{name}": np.full((len(codes), 1), value) for name, value in cfg.items()}
    inputs["in.llr"] = block.spread(codes, decoder.sent, layers)
    outputs = play(inputs, {"out": block.k, "status": 1})
    soft = decided_soft(outputs, "out.llr", ours.posterior).astype(np.int32)
    rows, is_decided = slice(None) if llr.ndim > 1 else 0, soft.min(axis=1) != 0
    crc, ran, ok = decoder.options.crc, outputs.get("status.iterations"), outputs.get("status.ok")
    passed = framing.passes((soft < 0).view(np.uint8), crc) & is_decided if crc else None
    return hwmodel.Decoded(
        soft[rows],
        format=ours.posterior,
        gain=params.llr_gain,
        iterations=None if ran is None else ran[rows, 0],
        tallies=tallies,
        crc_ok=None if passed is None else passed[rows],
        valid=None if ok is None else ((ok[:, 0] > 0) & is_decided)[rows],
    )
