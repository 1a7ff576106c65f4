"""The relay `soft-nc`."""

import bisect
import dataclasses
import functools
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

import hwmodel
from hwmodel_plugins.relays.network_coding import quantisers
from hwmodel_plugins.relays.network_coding.datapath import Datapath, DatapathParams
from hwmodel_plugins.relays.network_coding.design import Design, indices_of
from hwmodel_plugins.relays.network_coding.forwarder import IndexForwarder
from hwmodel_plugins.relays.network_coding.labels import Labelling
from hwmodel_plugins.relays.network_coding.source_decoder import Rule

_DESIGN_DB = np.arange(-40, 40.5, 0.5).tolist()
_EXCHANGES = 64
"""Training goes in steps of so many, which fill the vectors of any processor."""
_STEP_BITS = 1 << 16
_RECEIVER_KEYS = {"source_decoder", "posterior"}


class SoftNcParams(DatapathParams):
    """The parameters of `soft-nc`."""

    quantiser: quantisers.Method = "information-bottleneck"
    """What the thresholds are chosen for: the information on the bit, or the squared error."""
    labels: Labelling | None = None
    """How indices lie on 16QAM. By default "gray" for 2 levels, and "switching" for 4."""
    source_decoder: Rule = "mean"
    """A receiver's LLR: the likeliest reproducer, their mean, or that of the exact mixture."""
    posterior: Literal["symbol", "bits"] = "symbol"
    """Whether an index's probability comes from the symbol, or from the LLRs of its bits."""
    training_bits: int = Field(2_048_000, ge=1000, le=20_000_000)
    """Information bits of each user on which a design is trained."""
    least_error: float = Field(2e-4, ge=0, lt=0.5)
    """With 4 levels, the design freezes from the SNR at which the relay's signs err so seldom."""

    @model_validator(mode="after")
    def _resolve_labels(self) -> Self:
        self.labels = self.labels or ("gray" if self.levels == 2 else "switching")
        return self


class SoftNc(hwmodel.Relay):
    """Encodes both users' LLRs softly, and sends their quantised box-plus."""

    blocks = ("soft-nc-relay",)
    parameters = SoftNcParams
    trial_params: ClassVar[Mapping[str, Any]] = {"training_bits": 1000}
    capabilities = frozenset({"fixed", "two-way"})
    _safe_bits: int | None = None

    def forwarder(self, request: hwmodel.ForwardRequest) -> hwmodel.Forwarder:
        """The datapath, with a design for each SNR."""
        code = request.code
        words = hwmodel.Draws(0, 0.0, range(8)).bits("source", code.k)
        if (hwmodel.kernels.Encoder(code.wiring).encode(words) != code.encode(words)).any():
            raise hwmodel.InputError(
                f"relay '{self.name}' encodes softly by the wiring of code '{code.name}', which "
                "would bypass its encode. Make the two agree."
            )
        forwarder = SoftForwarder(request, self.params)
        self._safe_bits = forwarder.safe_metric_bits
        return forwarder

    @property
    def safe_widths(self) -> Mapping[str, int]:
        """That of the soft encoders' modulo metrics, once a link has said which code they have."""
        return {"metric": self._safe_bits} if self._safe_bits else {}


class SoftForwarder(IndexForwarder):
    """Trains its designs on first use."""

    def __init__(self, request: hwmodel.ForwardRequest, params: SoftNcParams) -> None:
        by_bits = params.posterior == "bits"
        super().__init__(request, params, params.levels, params.source_decoder, by_bits)
        self._request, self._params = request, params
        self._datapath = Datapath(params, request.code.wiring, self.format is not None)
        self.safe_metric_bits = self._datapath.safe_metric_bits
        self._designs: dict[float, Design] = {}

    def broadcast(self, heard: hwmodel.Heard) -> hwmodel.Broadcast:
        """Run the datapath, quantise and modulate."""
        thresholds = self.stored(heard.snr_db)["thresholds"]
        total = self._datapath(heard.llr, heard.meter)
        indices, half = indices_of(total.panel[:, : len(total)], thresholds), len(total)
        if (observer := hwmodel.Observer.current()).traffic:
            given = {"a": heard.llr.values[:half], "b": heard.llr.values[half:]}
            given["thresholds"] = np.tile(thresholds, (half, 1))
            observer.record("soft-nc", given | {"llr": total.values, "indices": indices.T})
        return hwmodel.Broadcast(self.modulate(indices, heard.snr_db), np.ones(half, bool))

    def design(self, snr_db: float) -> Design:
        """Return the design for a sweep value, or for the lower one at which designs freeze."""
        if snr_db not in self._designs:
            at = min(snr_db, self._frozen_from)
            inputs = ["design", at, self._params.model_dump(mode="json", exclude=_RECEIVER_KEYS)]
            self._designs[snr_db] = Design(**self._request.cached(inputs, lambda: self._train(at)))
        return self._designs[snr_db]

    def samples(self, snr_db: float) -> NDArray[np.float32]:
        """Return the `(values, exchanges)` real LLRs that the relay quantises in training."""
        k, parts = self._request.code.k, []
        step = _EXCHANGES * max(_STEP_BITS // k // _EXCHANGES, 1)
        count = _EXCHANGES * -(-self._params.training_bits // (k * _EXCHANGES))
        for first in range(0, count, step):
            heard = self._request.train(snr_db, range(first, min(first + step, count)))
            parts.append(self._datapath(heard.llr, heard.meter).panel[self.sent])
        return np.hstack(parts).astype(np.float32) * np.float32(self._step or 1)

    @property
    def _step(self) -> float | None:
        return self.format.step if self.format else None

    @functools.cached_property
    def _frozen_from(self) -> float:
        """With hardly any doubtful values to train on, the inner cells would be empty."""
        params = self._params
        if params.levels == 2 or not params.least_error:
            return np.inf

        def is_reliable(snr_db: float) -> bool:
            histogram = quantisers.Histogram.of(self.samples(snr_db), self._step)
            return histogram.sign_errors <= params.least_error

        def search() -> float:
            first = bisect.bisect_left(_DESIGN_DB, True, key=is_reliable)
            return float(_DESIGN_DB[min(first, len(_DESIGN_DB) - 1)])

        inputs = params.model_dump(mode="json", exclude={*_RECEIVER_KEYS, "quantiser", "labels"})
        return float(self._request.cached(["frozen from", inputs], search))

    def _train(self, snr_db: float) -> dict[str, Any]:
        params, snr = self._params, 10 ** ((snr_db + self._request.gain_db) / 10)
        assert params.labels is not None
        choices = params.levels, params.quantiser, params.labels
        return dataclasses.asdict(Design.trained(self.samples(snr_db), self._step, *choices, snr))
