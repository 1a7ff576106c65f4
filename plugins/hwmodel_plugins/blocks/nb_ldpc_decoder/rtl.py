"""The reference RTL of `nb-ldpc-decoder`; docs/blocks/nb-ldpc-decoder-rtl.md describes it."""

import dataclasses
from collections.abc import Sequence

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks import reference
from hwmodel_plugins.blocks.nb_ldpc_decoder.loading import Sizes
from hwmodel_plugins.blocks.nb_ldpc_decoder.params import NbLdpcDecoderParams
from hwmodel_plugins.blocks.nb_ldpc_decoder.row_order import entries_in_order

_BLOCK = "nb-ldpc-decoder"
_COLUMNS = 2**20
_ENTRIES = 2**15


def reference_rtl(
    params: NbLdpcDecoderParams,
    matrices: Sequence[hwmodel.Matrix],
    streams: Sequence[hwmodel.Stream],
) -> hwmodel.Rtl:
    """Describe the design in rtl_ref/nb_ldpc_decoder, or for several matrices nb_ldpc_loadable."""
    field, sizes = matrices[0].field, Sizes.of(*matrices)
    if sizes.entries > _ENTRIES or sizes.symbols > _COLUMNS:
        raise reference.unsupported(
            _BLOCK,
            f"a matrix with {sizes.entries:,} entries in {sizes.symbols:,} columns; it takes 1 to "
            f"{_ENTRIES:,} entries in at most {_COLUMNS:,} columns",
        )
    per_beat, by_bits = min(params.costs_per_beat, field.q), params.input == "bits"
    parameters: dict[str, int | str] = {
        "Q": field.q,
        "POLYNOMIAL": field.polynomial,
        **dict(zip(("N", "ENTRIES", "ROWS", "ROW_WEIGHT", "COLUMN_WEIGHT"), sizes, strict=True)),
        **_arithmetic(params.options("fixed"), field.q),
        "LANES": params.lanes or min(field.q, 512 // field.q),
        "PER_BEAT": per_beat,
        "BIT_LLRS": int(by_bits),
    }
    top = "nb_ldpc_loadable" if params.other_matrices else "nb_ldpc_decoder"
    if not params.other_matrices:
        columns, values, ends = entries_in_order(matrices[0]).T
        parameters["MATRIX"] = reference.packed((ends << 28 | columns << 8 | values).tolist(), 32)
    rtl = reference.reference_rtl(top, streams, parameters)
    return _widened(rtl, field.bits if by_bits else per_beat, per_beat)


def _arithmetic(options: kernels.LdpcOptions, q: int) -> dict[str, int | str]:
    signals = options.signals
    assert signals
    if options.schedule != "layered":
        raise reference.unsupported(_BLOCK, f"schedule = '{options.schedule}'")
    parameters: dict[str, int | str] = {
        **reference.format_parameters("LLR", signals.llr, rounds=False),
        **reference.format_parameters("MSG", signals.message),
        **reference.format_parameters("POST", signals.posterior),
        "MIN_MAX": int(options.algorithm.endswith("min-max")),
        "TRELLIS": int(options.algorithm == "trellis-min-max"),
        "BUBBLE": int(options.algorithm == "bubble-check"),
        "LIST_LENGTH": min(options.list_length or q, q),
        "OFFSET": options.offset_code,
        **reference.scaling_parameters([options.scaling]),
        "EARLY_STOP": int(options.early_stop),
    }
    # Costs always saturate, and one scaling serves every iteration.
    for name in ("LLR_OVERFLOW", "MSG_OVERFLOW", "POST_OVERFLOW", "SCALE_ENTRIES"):
        del parameters[name]
    return parameters


def _widened(rtl: hwmodel.Rtl, per_input: int, per_beat: int) -> hwmodel.Rtl:
    """Put several costs in a beat. They belong to one symbol, so they share its decision."""
    sent = rtl.streams["out"]
    shared = {"symbol": ["out_symbol_o"] * per_beat} if per_beat > 1 else {}
    wide = dataclasses.replace(sent, per_beat=per_beat, fields={**sent.fields, **shared})
    rtl = dataclasses.replace(rtl, streams={**rtl.streams, "out": wide})
    return reference.with_beats(rtl, {"in": per_input})
