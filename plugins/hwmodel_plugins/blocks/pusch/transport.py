"""Stimuli of the whole receiver: transport blocks, sent in one or more subframes."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels
from hwmodel_plugins.blocks.harq_combiner import stimuli as combiner
from hwmodel_plugins.blocks.pusch import subframes
from hwmodel_plugins.blocks.pusch.front_end import scrambling
from hwmodel_plugins.blocks.pusch.params import Grant
from hwmodel_plugins.blocks.pusch.stage import joined
from hwmodel_plugins.blocks.pusch.subframes import Air, Subframes, coded_bits
from hwmodel_plugins.lte.rate_matching import channel_interleaver, circular_buffer, sent_lengths
from hwmodel_plugins.lte.segmentation import CRC_BITS, segment

Sizes = Sequence[tuple[int, int]]
"""The K and the fillers of each code block of a transport block."""


def sizes_of(tbs: int) -> Sizes:
    """Return the standard's segmentation."""
    return [(block.k, block.fillers) for block in segment(tbs)]


def code_blocks(sizes: Sizes, grant: Grant, **settings: Any) -> dict[str, NDArray[Any]]:
    """Return the beats on `cfg` of one transmission. Code block i goes to soft buffer i."""
    count, (k, fillers) = len(sizes), np.array(sizes).T
    e = sent_lengths(count, coded_bits(grant), grant["qm"])
    fields = {"k": k, "fillers": fillers, "e": e, "ends": np.arange(count) == count - 1}
    fields |= {"process": np.arange(count), **settings}
    return {f"cfg.{name}": np.resize(value, count).astype(int) for name, value in fields.items()}


class TransportStimuli:
    """Makes the frames of `pusch-receiver`, whose parameters `params` are."""

    def __init__(self, params: Any, request: hwmodel.StimulusRequest) -> None:
        self._params, self._source = params, Subframes(params, request)
        self._iterations = request.constants.get("cfg.iterations")
        self._numbers = itertools.count()

    def all(self) -> Iterator[hwmodel.Stimulus]:
        """Give a block for each case of `Subframes`, then retransmissions, and then each size."""
        params, source = self._params, self._source
        for number, (label, grant, air) in enumerate(source.cases()):
            sizes = params.code_block_sizes() if params.tbs and not number else self._half(grant)
            yield self._sent(label, sizes, [(grant, air, 0)])
        grants = [source.grant(n_prb=source.sizes[0], qm=2) for _ in range(4)]
        weak = [(grant, Air(-4, 0.2), rv) for grant, rv in zip(grants, (0, 2, 3, 1), strict=True)]
        yield self._sent("four weak transmissions", self._half(grants[0]), weak)
        small = [(40, 3), (min(48, params.k_max), 0), (40, 0)]
        yield self._sent("three code blocks", small, [(source.grant(qm=4), Air(), 0)])
        yield self._sent("two code blocks, lost", small[:2], [(source.grant(), Air(-25), 1)])
        for k in params.extra_sizes():
            grant = source.grant(n_prb=source.sizes[-1], qm=6)
            air = Air(22 * min(k / coded_bits(grant), 1) - 4)
            yield self._sent(f"K = {k}", [(k, 0)], [(grant, air, 0)], iterations=2)

    def _half(self, grant: Grant) -> Sizes:
        """Return one code block, at a rate near 1/2 if the hardware holds that."""
        k = max(k for k in self._params.legal_sizes() if 2 * k <= coded_bits(grant))
        return [(k, grant["rnti"] % 2 * 5)]

    def _sent(
        self,
        label: str,
        sizes: Sizes,
        transmissions: Iterable[tuple[Grant, Air, int]],
        iterations: int | None = None,
    ) -> hwmodel.Stimulus:
        params, first = self._params, next(self._numbers)
        codewords, pieces = self._codewords(sizes), list[Mapping[str, Any]]()
        for grant, air, rv in transmissions:
            cfg = code_blocks(
                sizes,
                grant,
                rv=rv,
                fresh=not pieces,
                iterations=self._iterations or iterations or params.iterations,
                process=(first + np.arange(len(sizes))) % params.processes,
            )
            selected = [
                codeword[np.resize(circular_buffer(*size, rv), e)]
                for codeword, size, e in zip(codewords, sizes, cfg["cfg.e"], strict=True)
            ]
            order = channel_interleaver(coded_bits(grant), grant["qm"], 12)
            bits = np.concatenate(selected)[order] ^ scrambling(grant)
            pieces.append(self._source.received(grant, air, bits) | cfg)
        return hwmodel.Stimulus(label, joined(pieces))

    def _codewords(self, sizes: Sizes) -> list[NDArray[np.uint8]]:
        own_crc = CRC_BITS * (len(sizes) > 1)
        shares = [k - fillers - own_crc for k, fillers in sizes]
        payload = next(self._source.draws).bits("payload", sum(shares) - CRC_BITS)[0]
        parts = np.split(np.r_[payload, kernels.crc(payload, "24A")], np.cumsum(shares)[:-1])
        words = [np.pad(part, (f, 0)) for part, (_, f) in zip(parts, sizes, strict=True)]
        words = [np.r_[word, kernels.crc(word, "24B")[:own_crc]] for word in words]
        return [kernels.Encoder(kernels.Wiring.lte(len(w))).encode(w[None])[0] for w in words]


def captured(params: Any, traffic: Sequence[hwmodel.Record]) -> Iterator[hwmodel.Stimulus]:
    """Give a frame for each of some packets, with the LLRs and the buffers that the link had."""
    packets: dict[str, list[subframes.Heard]] = {}
    for sent in subframes.heard(params, traffic, 3):
        packets.setdefault(sent.label, []).extend([sent] * bool(sent.reception))
    buffer = params.formats.resolve(params.normalisation).llr
    for label, transmissions in ((label, sent) for label, sent in packets.items() if sent):
        inputs, seen = [], []
        for sent in transmissions:
            row, tbs = sent.reception, int(sent.reception["payload_bits"])
            settings = {"rv": row["rv"], "fresh": row["fresh"], "iterations": params.iterations}
            sizes = params.code_block_sizes(tbs)
            inputs.append(sent.inputs | code_blocks(sizes, params.grant(), **settings))
            held = [
                combiner.given_out(row["buffer"][b.mother], b.fillers, buffer) for b in segment(tbs)
            ]
            buffers = {f"combiner_{key}": codes for key, codes in combiner.outputs(held).items()}
            seen.append({"descrambler_out.llr": sent.descrambled, **buffers})
        yield hwmodel.Stimulus(label, joined(inputs), joined(seen))
