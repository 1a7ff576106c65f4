"""What the blocks of decoders share when a design decodes a link's frames."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels


def agreeing(soft: NDArray[Any], bits: NDArray[Any]) -> NDArray[Any]:
    """Return soft outputs whose signs are the design's own decisions.

    >>> agreeing(np.array([5, 0, -3]), np.array([0, 1, 0])).tolist()
    [5, -1, 0]
    """
    return np.asarray(np.where(bits, np.minimum(soft, -1), np.maximum(soft, 0)))


def require_same_codes(theirs: hwmodel.Format, ours: hwmodel.Format, signal: str) -> None:
    """Refuse a link that exchanges integer codes of another format than the design's."""
    if (theirs.bits, theirs.fraction) != (ours.bits, ours.fraction):
        raise hwmodel.InputError(
            f"its {signal} is {ours}, but the link exchanges codes of {theirs} with its decoder. "
            "Give the experiment the design's formats."
        )


def input_codes(
    llr: NDArray[Any], word: hwmodel.Format, gain: float, raw: bool
) -> tuple[NDArray[Any], dict[str, hwmodel.Tally]]:
    """Return the codes of `(frames, n)` LLRs, and the tallies of what the quantiser lost."""
    codes, saturated = kernels.quantise(llr, word, gain)
    sizes = np.full(len(llr), llr.shape[1])
    tallies = {"llr": hwmodel.Tally(saturated, sizes)}
    if not raw:
        lost = ((codes == 0) & (llr != 0)).sum(axis=1)
        tallies[f"llr{kernels.UNDERFLOW}"] = hwmodel.Tally(lost, sizes)
    return codes, tallies


def decided_soft(outputs: hwmodel.Values, key: str, word: hwmodel.Format) -> NDArray[Any]:
    """Return the output `key` with the signs of `out.bit`. Decisions alone count as certain."""
    soft, bits = outputs.get(key), outputs.get("out.bit")
    if bits is not None:
        return agreeing((1 - 2 * bits) * word.max_code if soft is None else soft, bits)
    if soft is None:
        raise hwmodel.InputError(f"it needs a port for out.bit or {key}.")
    return soft


@dataclass(frozen=True)
class TrellisCall:
    """One request to a trellis decoder, as a design with these options takes and answers it."""

    request: hwmodel.DecodeRequest
    kernel: kernels.Decoder
    """The link's own decoder, which says what is asked. It never runs."""
    signals: kernels.Signals
    gain: float

    def inputs(
        self, fields: Sequence[str], has_prior: bool, settings: Mapping[str, int]
    ) -> tuple[hwmodel.Values, dict[str, hwmodel.Tally]]:
        """Return the codes of `cfg` and of `in`, whose `fields` take turns, and their tallies."""
        request, theirs = self.request, self.kernel.options.signals
        if request.state is not None:
            raise hwmodel.InputError("the link resumes its decoder, which no design can do.")
        if request.prior is not None and not has_prior:
            raise hwmodel.InputError("the link gives a prior. Set model.prior_input = true.")
        for signal in ("llr", "posterior", *["prior"] * has_prior) if request.raw else ():
            require_same_codes(getattr(theirs, signal), getattr(self.signals, signal), signal)
        given = np.atleast_2d(request.llr)
        codes, tallies = input_codes(given, self.signals.llr, self.gain, request.raw)
        inputs = {f"in.{name}": codes[:, i :: len(fields)] for i, name in enumerate(fields)}
        inputs |= {f"cfg.{key}": np.full((len(given), 1), value) for key, value in settings.items()}
        if has_prior:
            inputs["in.prior"] = np.zeros_like(codes[:, :: len(fields)])
        if request.prior is not None:
            beliefs = np.atleast_2d(request.prior)
            prior, saturated = kernels.quantise(beliefs, self.signals.prior, self.gain)
            tallies["prior"] = hwmodel.Tally(saturated, np.full(len(prior), prior.shape[1]))
            inputs["in.prior"][:, : prior.shape[1]] = prior
        return {key: values[: request.frames] for key, values in inputs.items()}, tallies

    def decoded(
        self,
        outputs: hwmodel.Values,
        fields: Sequence[str],
        needs_coded: bool,
        tallies: Mapping[str, hwmodel.Tally],
        iterations: int | None,
    ) -> hwmodel.Decoded:
        """Return what the design gave. The first of `fields` has the information bits' values."""
        keys, posterior = [f"out.{name}" for name in fields], self.signals.posterior
        soft, coded = decided_soft(outputs, keys[0], posterior), None
        if all(key in outputs for key in keys[1:]):
            steps = np.stack([soft, *(outputs[key] for key in keys[1:])], axis=2)
            coded = self._shaped(steps.reshape(len(soft), -1))
        elif needs_coded:
            raise hwmodel.InputError(f"the link needs the outputs {', '.join(keys[1:])} too.")
        soft, crc = self._shaped(soft[:, : self.kernel.wiring.k]), self.kernel.options.crc
        remainder = kernels.crc((soft < 0).view(np.uint8), crc) if crc else None
        return hwmodel.Decoded(
            soft,
            coded if self.kernel.options.parity_output else None,
            posterior,
            self.gain,
            None if iterations is None else np.full(soft.shape[:-1], iterations),
            tallies=tallies,
            crc_ok=None if remainder is None else np.asarray(~remainder.any(axis=-1)),
        )

    def _shaped(self, rows: NDArray[Any]) -> NDArray[np.int32]:
        """Give the rows the shape of the request, which may have one frame, or filling ones."""
        given = self.request.llr
        filled = np.pad(rows.astype(np.int32), ((0, len(np.atleast_2d(given)) - len(rows)), (0, 0)))
        return filled.reshape(*given.shape[:-1], -1)
