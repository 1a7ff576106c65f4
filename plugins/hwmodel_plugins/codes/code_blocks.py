"""The mother code of one or several code blocks that the BCJR kernel decodes."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import Format, kernels
from hwmodel.kernels import Soft
from hwmodel_plugins.codes import framing
from hwmodel_plugins.codes.constituents import TurboConstituents
from hwmodel_plugins.lte.segmentation import CRC_BITS, CodeBlock


@dataclass(frozen=True, eq=False)
class BlockStates:
    """The state of each code block's decoder."""

    states: Sequence[kernels.DecoderState]
    frames: int
    format: Format | None

    def __getitem__(self, frames: Any) -> "BlockStates":
        """Return the state of some of the frames."""
        chosen = np.atleast_1d(np.arange(self.frames)[frames])
        lanes = kernels.soft_lanes(self.format)
        return BlockStates([s.padded(chosen, lanes) for s in self.states], len(chosen), self.format)


def run_kernel(
    decoder: kernels.Decoder, request: hwmodel.DecodeRequest, iterations: int, monitor: bool = False
) -> hwmodel.Decoded:
    """Decode, by default for so many `iterations`, and report to the observer."""
    given: dict[str, Any] = {"prior": request.prior, "state": request.state}
    out = decoder.decode(
        request.llr,
        iterations=iterations if request.iterations is None else request.iterations,
        raw=request.raw,
        monitor=monitor or hwmodel.Observer.current().saturations,
        **given,
    )
    kernels.observe_bcjr(decoder, out, request.llr, frames=request.frames, **given)
    return out


class CodeBlocks(hwmodel.MotherCode):
    """The word is cut into `blocks`, each of which ends in a CRC24B if there are several.

    `options.signals.llr` is the soft buffer's format, and `llr` that of the channel.
    """

    ncb: int | None = None
    """With `lte-rate-matching`, the places of each circular buffer, if they are limited."""

    def __init__(
        self,
        name: str,
        blocks: Sequence[CodeBlock],
        wiring: Callable[[int], kernels.Wiring],
        options: kernels.DecoderOptions,
        iterations: int,
        crc: str,
        llr: Format | None,
    ) -> None:
        self.name, self.blocks, self.iterations, self.crc = name, blocks, iterations, crc
        self.options = dataclasses.replace(options, crc="24B" if blocks[1:] else crc)
        self.word_bits, self.size = blocks[-1].payload.stop, blocks[-1].mother.stop
        self.payload_bits = self.word_bits - kernels.crc_length(crc)
        self._wirings = {block.k: wiring(block.k) for block in blocks}
        self._encoders = {k: kernels.Encoder(wires) for k, wires in self._wirings.items()}
        self._decoders = self._decoders_with()
        self._variants: dict[tuple[bool, bool], dict[int, kernels.Decoder]] = {}
        self.information = np.concatenate(
            [b.mother.start + np.argsort(self._wirings[b.k].slots)[b.carried] for b in blocks]
        )
        self.capabilities = frozenset({"linear", "prior", "coded-llr", "rate-compatible", "crc"})
        if self._wirings[blocks[0].k].constituents > 1:
            self.capabilities |= {"resumable"}
        if not blocks[1:]:
            self.capabilities |= {"soft-encode"}
        self.formats, signals = {}, options.signals
        if signals and llr:
            self.formats = {**vars(signals), "llr": llr, "buffer": signals.llr}
            self.gain = options.llr_gain
        self.router: Callable[[int], kernels.Route] = framing.Ring(
            self.size, self.information, None
        )
        self.scrambler: Callable[[int], NDArray[np.uint8]] | None = None
        self._routes: dict[int, kernels.Route] = {}
        self.decoder = self._decoders[blocks[0].k]
        """That of the first block, which is the shortest."""

    @classmethod
    def single(
        cls,
        name: str,
        wiring: kernels.Wiring,
        options: kernels.DecoderOptions,
        iterations: int,
        crc: str,
        llr: Format | None,
    ) -> "CodeBlocks":
        """Return the mother code whose word is the whole of one block."""
        block = CodeBlock(wiring.k, 0, slice(0, wiring.k), slice(0, wiring.n))
        return cls(name, [block], lambda _: wiring, options, iterations, crc, llr)

    def word(self, payload: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Append the CRC."""
        return framing.with_crc(payload, self.crc)

    def encode(self, words: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Return the codewords of all blocks, one after the other."""
        if self._is_whole:
            return self._encoders[self.word_bits].encode(words)
        coded = np.empty((self.size, len(words)), np.uint8)
        for block in self.blocks:
            bits = np.zeros((block.k, len(words)), np.uint8)
            bits[block.carried] = words.T[block.payload]
            if self.blocks[1:]:
                bits[-CRC_BITS:] = kernels.crc(bits[:-CRC_BITS].T, "24B").T
            coded[block.mother] = self._encoders[block.k].encode(bits.T).T
        return coded.T

    def route(self, rv: int) -> kernels.Route:
        """Return what `router` gives."""
        if rv not in range(4):
            raise hwmodel.InputError(f"rv must be 0, 1, 2 or 3, not {rv!r}.")
        if rv not in self._routes:
            self._routes[rv] = self.router(int(rv))
        return self._routes[rv]

    def scrambling(self, subframes: NDArray[np.int64]) -> NDArray[np.uint8] | None:
        """Return what `scrambler` gives for each subframe's number in its radio frame."""
        if self.scrambler is None:
            return None
        used, which = np.unique(subframes % 10, return_inverse=True)
        return np.stack([self.scrambler(int(n)) for n in used], axis=1).take(which, axis=1).T

    def decode(
        self,
        buffers: Soft,
        *,
        prior: Soft | None = None,
        state: Any = None,
        iterations: int | None = None,
        stop: bool = True,
        coded: bool = False,
    ) -> hwmodel.Attempt:
        """Decode each block, which with `stop` ends on its own CRC."""
        # One block that passes says nothing of the others, so each must give all its outputs.
        if (stop, coded) not in self._variants:
            self._variants[stop, coded] = self._decoders_with(
                early_stop="crc" if stop else "none",
                parity_output=coded,
                salvage_only=self._is_whole,
            )
        return self._decode(self._variants[stop, coded], buffers, prior, state, iterations)

    def decode_as_set(
        self, buffers: Soft, prior: Soft | None, state: Any, iterations: int | None
    ) -> hwmodel.Attempt:
        """Like `decode`, with the stopping and the outputs that `options` has."""
        return self._decode(self._decoders, buffers, prior, state, iterations)

    def _decode(
        self,
        decoders: dict[int, kernels.Decoder],
        buffers: Soft,
        prior: Soft | None,
        state: Any,
        iterations: int | None,
    ) -> hwmodel.Attempt:
        """The attempt's `iterations` are the slowest block's."""
        frames, word_format = len(buffers), self.formats.get("posterior")
        fits = isinstance(state, BlockStates) and len(state.states) == len(self.blocks)
        if state is not None and not (fits and state.frames == frames):
            raise hwmodel.InputError(f"state must be this code's .state of {frames} frames.")
        outs = []
        for number, block in enumerate(self.blocks):
            request = hwmodel.DecodeRequest(
                self._input(block, buffers).T,
                bool(self.formats),
                None if prior is None else self._block_values(block, prior).T,
                None if state is None else state.states[number],
                iterations,
                kernel=decoders[block.k],
                frames=frames,
            )
            if self.code:
                outs.append(self.code.run_decoder(request))
            else:
                outs.append(run_kernel(request.kernel, request, self.iterations))
        parts = [out.soft.T[b.carried] for b, out in zip(self.blocks, outs, strict=True)]
        word = _joined(parts, frames, word_format)
        coded = [out.coded_soft.T for out in outs if out.coded_soft is not None]
        inner = [name for name in outs[0].tallies if name not in ("llr", "prior")]
        counts = [out.iterations[:frames] for out in outs if out.iterations is not None]
        states, ok = [out.state for out in outs if out.state], outs[0].crc_ok
        return hwmodel.Attempt(
            word,
            ok[:frames]
            if self._is_whole and ok is not None
            else framing.passes(word.bits, self.crc),
            functools.reduce(np.maximum, counts) if counts else np.full(frames, -1),
            _joined(coded, frames, word_format) if coded else None,
            BlockStates(states, frames, buffers.format) if states else None,
            {n: hwmodel.Tally(*np.sum([o.tallies[n] for o in outs], 0)[:, :frames]) for n in inner},
        )

    def constituents(self, words: NDArray[np.uint8], buffers: Soft) -> TurboConstituents:
        """Return the two decoders of the last block, which is the largest."""
        block = self.blocks[-1]
        given = self.encode(words)[:, block.mother], self._input(block, buffers).T[: len(buffers)]
        wiring = self._wirings[block.k]
        return TurboConstituents(wiring, self.options, self.iterations, *given, block.fillers)

    def soft_encode(self, words: Soft) -> Soft:
        """Fillers count as certain zeros."""
        self.require("soft-encode", "soft re-encoding")
        block = self.blocks[0]
        panel = self._block_values(block, words)
        panel[: block.fillers] = _certain(words.format)
        encoder = _soft_encoder(self._wirings[block.k], words.format)
        return encoder.encode(Soft(panel, len(words), words.format))

    @property
    def _is_whole(self) -> bool:
        return self.blocks[0].k == self.word_bits and not self.blocks[1:]

    def _decoders_with(self, **changes: Any) -> dict[int, kernels.Decoder]:
        options = dataclasses.replace(self.options, **changes)
        return {k: kernels.Decoder(wiring, options) for k, wiring in self._wirings.items()}

    def _input(self, block: CodeBlock, buffers: Soft) -> NDArray[Any]:
        panel = buffers.panel[block.mother]
        if block.fillers:
            # Fillers are zeros, and so are the first encoder's parity bits for them.
            panel = panel.copy()
            panel[0 : 3 * block.fillers : 3] = _certain(buffers.format)
            panel[1 : 3 * block.fillers : 3] = _certain(buffers.format)
        return panel

    def _block_values(self, block: CodeBlock, word: Soft) -> NDArray[Any]:
        if self._is_whole:
            return word.panel
        panel = np.zeros((block.k, word.panel.shape[1]), word.panel.dtype)
        panel[block.carried] = word.panel[block.payload]
        return panel


def _joined(parts: list[NDArray[Any]], frames: int, format: Format | None) -> Soft:
    panel = np.vstack(parts) if parts[1:] else parts[0]
    return Soft(np.ascontiguousarray(panel, kernels.soft_lanes(format).dtype), frames, format)


def _certain(format: Format | None) -> float:
    return format.max_code if format else kernels.LLR_LIMIT


_soft_encoder = functools.lru_cache(maxsize=32)(kernels.SoftEncoder)
