"""Soft encoding: the LLRs of all coded bits, from those of the information bits alone."""

import dataclasses
from collections.abc import Mapping

import numpy as np

from hwmodel.errors import InputError
from hwmodel.fixed import Format
from hwmodel.kernels.common.options import MAX_BITS, DecoderOptions, Signals
from hwmodel.kernels.soft.values import Soft
from hwmodel.kernels.turbo.decoder import Decoder
from hwmodel.kernels.turbo.replay import observe_bcjr
from hwmodel.kernels.turbo.trellis import Wiring

_HEADROOM = 6


class SoftEncoder:
    """Runs the BCJR with no parity input and a free end state. Tail bits get the LLR 0.

    A parity bit thus gets the box-plus of the information bits that it depends on: by min-sum,
    unless `options` has another rule for max*. By default `metric` is wide enough for any input.

    >>> from hwmodel.kernels import Trellis
    >>> encoder = SoftEncoder(Wiring.single(Trellis.from_octal("7", "5"), k=2))
    >>> encoder.encode(Soft.of([-3.0, 2.0])).values.tolist()
    [[-3.0, -3.0, 2.0, -2.0, 0.0, 0.0, 0.0, 0.0]]
    """

    def __init__(
        self,
        wiring: Wiring,
        format: Format | None = None,
        options: DecoderOptions | None = None,
        metric: Format | None = None,
    ) -> None:
        if format is not None and metric is None:
            if format.bits + _HEADROOM > MAX_BITS:
                limit = MAX_BITS - _HEADROOM
                raise InputError(f"soft encoding takes at most {limit} bits, not {format}.")
            metric = dataclasses.replace(format, bits=format.bits + _HEADROOM, overflow="wrap")
        signals = Signals(format, format, format, metric, format) if format and metric else None
        options = dataclasses.replace(
            options or DecoderOptions(), parity_output=True, signals=signals
        )
        self._decoder = Decoder(Wiring.single(wiring.trellis, wiring.k, terminated=False), options)
        self._wiring, self._format = wiring, format
        self._place = np.argsort(wiring.slots)

    @property
    def safe_metric_bits(self) -> int | None:
        """The smallest width at which modulo metrics are proven to compare rightly."""
        return self._decoder.plan().safe_metric_bits

    def encode(self, soft: Soft, names: Mapping[str, str] | None = None) -> Soft:
        """Turn `(frames, k)` values into `(frames, n)`, in the order of the codeword.

        `names` has the signals under which `metric` and `extrinsic` go to `observe`.
        """
        wiring, k = self._wiring, self._wiring.k
        if (len(soft.panel), soft.format) != (k, self._format):
            raise InputError(f"the soft encoder takes {k} values a frame, in {self._format}.")
        coded = Soft.zeros(len(soft), wiring.n, self._format)
        coded.panel[self._place[:k]] = soft.panel
        for number, inputs in enumerate(wiring.inputs):
            given = soft.at(np.stack([inputs[:k], np.full(k, -1)], axis=1).ravel())
            out = self._decoder.decode(given.panel.T, raw=self._format is not None)
            if names:
                observe_bcjr(self._decoder, out, given.panel.T, frames=len(soft), names=names)
            assert out.coded_soft is not None
            first = wiring.first_parity + number * wiring.steps
            coded.panel[self._place[first : first + k]] = out.coded_soft.T[1::2]
        return coded
