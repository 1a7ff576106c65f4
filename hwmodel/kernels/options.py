"""What a BCJR decoder does: the options of docs/blocks/turbo-decoder.md, resolved."""

from dataclasses import dataclass
from typing import Literal

from hwmodel.fixed import Format, Scaling
from hwmodel.kernels.maxstar import Staircase, log_map_staircase, table_staircase

Algorithm = Literal["max-log", "log-map", "table"]
EarlyStop = Literal["none", "crc", "agreement"]
LaneType = Literal["auto", "int8", "int16", "int32"]


@dataclass(frozen=True)
class Signals:
    """The format of each signal. A `metric` that wraps means modulo normalisation."""

    llr: Format
    prior: Format
    extrinsic: Format
    metric: Format
    posterior: Format


@dataclass(frozen=True)
class DecoderOptions:
    """The options of a `Decoder`. With no `signals` it computes in float32."""

    algorithm: Algorithm = "max-log"
    correction: tuple[float, ...] = ()
    correction_step: float = 0.5
    scaling: tuple[Scaling, ...] = (Scaling(1.0),)
    window: int | None = None
    training: int = 0
    use_previous: bool = False
    """Whether a window starts from the metrics of the previous iteration."""
    early_stop: EarlyStop = "none"
    crc: str | None = None
    parity_output: bool = False
    signals: Signals | None = None
    llr_gain: float = 1.0
    lane_type: LaneType = "auto"

    def staircase(self) -> Staircase:
        """Return the correction of max* as steps. Float log-MAP and max-log have none."""
        fraction = self.signals.metric.fraction if self.signals else None
        if self.algorithm == "table":
            return table_staircase(self.correction, self.correction_step, fraction)
        if self.algorithm == "log-map" and fraction is not None:
            return log_map_staircase(fraction)
        return []
