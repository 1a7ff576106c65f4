"""Arrays in, arrays out: the computations that plugins are built from."""

from hwmodel.kernels.common.bits import CRC_POLYNOMIALS, count_errors, crc, crc_length
from hwmodel.kernels.common.decoded import UNDERFLOW, Decoded, Tally, erased
from hwmodel.kernels.common.entry import quantise, read_llr
from hwmodel.kernels.common.maxstar import LLR_LIMIT, checked_correction, log_map_table
from hwmodel.kernels.common.options import (
    MAX_BITS,
    MAX_STEPS,
    MIN_BITS,
    Algorithm,
    DecoderOptions,
    EarlyStop,
    Engines,
    LaneType,
    Signals,
    check_signal,
)
from hwmodel.kernels.datapath.datapath import Datapath
from hwmodel.kernels.datapath.panel import Panel
from hwmodel.kernels.draws.noise import Draws
from hwmodel.kernels.draws.shuffle import Shuffle
from hwmodel.kernels.ldpc import Graph, LdpcAlgorithm, LdpcDecoder, LdpcOptions, LdpcSignals
from hwmodel.kernels.ldpc.replay import ldpc_iterations, observe_ldpc
from hwmodel.kernels.ldpc.replay_nodes import ldpc_node_cases
from hwmodel.kernels.mapping.awgn import MAX_AWGN_N0, NoisyBits
from hwmodel.kernels.mapping.mimo import MAX_HYPOTHESES, detect_streams, separate_streams
from hwmodel.kernels.mapping.modulation import demodulate, modulate, symbol_costs
from hwmodel.kernels.mapping.symbol_demapper import bit_llrs, demodulate_symbols
from hwmodel.kernels.multiuser import MAX_USERS, MultiuserDecoder, spreading_matrix
from hwmodel.kernels.qc.decoder import QcDecoder
from hwmodel.kernels.qc.graph import QcGraph
from hwmodel.kernels.qc.options import QcOptions, QcSignals
from hwmodel.kernels.soft.accumulator import Accumulator, Route
from hwmodel.kernels.soft.box_plus import BoxPlus, BoxPlusRule, boxplus
from hwmodel.kernels.soft.values import Soft, mix, soft_lanes
from hwmodel.kernels.turbo.decoder import MAX_ITERATIONS, Decoder, DecoderState
from hwmodel.kernels.turbo.encoder import Encoder
from hwmodel.kernels.turbo.qpp import (
    BLOCK_SIZES,
    check_block_size,
    qpp_coefficients,
    qpp_permutation,
)
from hwmodel.kernels.turbo.replay import BcjrReplay, observe_bcjr
from hwmodel.kernels.turbo.soft_encoder import SoftEncoder
from hwmodel.kernels.turbo.trellis import Trellis, Wiring

__all__ = [
    "BLOCK_SIZES",
    "CRC_POLYNOMIALS",
    "LLR_LIMIT",
    "MAX_AWGN_N0",
    "MAX_BITS",
    "MAX_HYPOTHESES",
    "MAX_ITERATIONS",
    "MAX_STEPS",
    "MAX_USERS",
    "MIN_BITS",
    "UNDERFLOW",
    "Accumulator",
    "Algorithm",
    "BcjrReplay",
    "BoxPlus",
    "BoxPlusRule",
    "Datapath",
    "Decoded",
    "Decoder",
    "DecoderOptions",
    "DecoderState",
    "Draws",
    "EarlyStop",
    "Encoder",
    "Engines",
    "Graph",
    "LaneType",
    "LdpcAlgorithm",
    "LdpcDecoder",
    "LdpcOptions",
    "LdpcSignals",
    "MultiuserDecoder",
    "NoisyBits",
    "Panel",
    "QcDecoder",
    "QcGraph",
    "QcOptions",
    "QcSignals",
    "Route",
    "Shuffle",
    "Signals",
    "Soft",
    "SoftEncoder",
    "Tally",
    "Trellis",
    "Wiring",
    "bit_llrs",
    "boxplus",
    "check_block_size",
    "check_signal",
    "checked_correction",
    "count_errors",
    "crc",
    "crc_length",
    "demodulate",
    "demodulate_symbols",
    "detect_streams",
    "erased",
    "ldpc_iterations",
    "ldpc_node_cases",
    "log_map_table",
    "mix",
    "modulate",
    "observe_bcjr",
    "observe_ldpc",
    "qpp_coefficients",
    "qpp_permutation",
    "quantise",
    "read_llr",
    "separate_streams",
    "soft_lanes",
    "spreading_matrix",
    "symbol_costs",
]
