"""The constituent decoders of the BCJR kernel's turbo codes."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import kernels


class TurboConstituents(hwmodel.Constituents):
    """Takes the codewords, and their LLRs or codes. The first `fillers` bits are not counted."""

    def __init__(
        self,
        wiring: kernels.Wiring,
        options: kernels.DecoderOptions,
        iterations: int,
        coded: NDArray[np.uint8],
        llr: NDArray[Any],
        fillers: int = 0,
    ) -> None:
        self._wiring, self._iterations, self._fillers = wiring, iterations, fillers
        self._options = options = dataclasses.replace(
            options, early_stop="none", crc=None, parity_output=False
        )
        signals, self._unit = options.signals, 1.0
        if signals:
            llr = kernels.quantise(llr, signals.llr, options.llr_gain)[0]
            self._unit = signals.metric.step / options.llr_gain
        self._llr, places = llr, np.argsort(wiring.slots)
        self.bits = coded[:, places[fillers : wiring.k]]
        parities = wiring.first_parity + np.arange(2 * wiring.steps).reshape(2, -1)
        input_places = places[np.stack([wiring.inputs, parities], axis=2).reshape(2, -1)]
        self._inputs = [llr.T[rows].T for rows in input_places]
        self._carries = options.engines > 1 or bool(options.window and options.use_previous)
        alone = dataclasses.replace(
            options,
            scaling=options.scaling[-1:],
            engines=1,
            window=None if self._carries else options.window,
            # What one decoder takes as its prior is the other's extrinsic signal.
            signals=signals and dataclasses.replace(signals, prior=signals.extrinsic),
        )
        self._decoder = kernels.Decoder(kernels.Wiring.single(wiring.trellis, wiring.k), alone)

    def transfer(self, decoder: int, prior: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
        """In fixed point, the prior is first quantised to `extrinsic`."""
        signals, gain = self._options.signals, self._options.llr_gain
        given = taken = prior
        if signals:
            given = kernels.quantise(prior, signals.extrinsic, gain)[0]
            taken = given * (signals.extrinsic.step / gain)
        order = self._wiring.inputs[decoder, : self._wiring.k]
        whole = np.pad(given.T, [(self._fillers, 0), (0, 0)])[order].T
        out = self._decoder.decode(
            self._inputs[decoder], prior=whole, raw=signals is not None, probe=True
        )
        gained = out.probes["extrinsic"][:, 0].T[np.argsort(order)[self._fillers :]].T
        return taken, gained * self._unit

    def trajectory(self) -> NDArray[Any]:
        """Run every iteration, with the decoder's own windows, engines and scaling."""
        out = kernels.Decoder(self._wiring, self._options).decode(
            self._llr, iterations=self._iterations, raw=bool(self._options.signals), probe=True
        )
        return np.asarray(out.probes["extrinsic"][..., self._fillers :] * self._unit)

    def notes(self) -> list[str]:
        """A lone half-iteration has no earlier one to start from, and no number."""
        notes = {
            "the curves have no windows or engines, whose starts need an earlier iteration. "
            "The trajectory has them.": self._carries,
            "the curves have the last entry of scaling.": len(set(self._options.scaling)) > 1,
        }
        return [note for note, applies in notes.items() if applies]
