"""Link adaptation: each packet's transport format, from a table of first-transmission BLER."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import hwmodel
from hwmodel_plugins.links.harq.exchange import Conditions, Slots, TransportFormat

TABLE_DB = np.arange(-20, 40.25, 0.5)
"""The SNRs of the table."""

_SURVEY_PACKETS = 16
_MARGIN_POINTS = 2
_CHUNK_BITS = 1 << 21

# Table III of Lang, Wübben, Dekorsy, Braun and Doetsch, "A Turbo-Like Iterative Decoding Algorithm
# for Network Coded HARQ". It prints 258 for 256, which is what its own rate gives.
_FORMATS = [
    *((payload, 264, 2) for payload in (16, 24, 32, 40, 56, 72, 104, 120, 136, 144)),
    *((payload, 528, 4) for payload in (144, 176, 208, 224, 256, 280, 328, 336, 376, 408)),
]

_Size = Annotated[int, Field(ge=1, le=100_000)]


class AdaptationParams(hwmodel.Params):
    """The table `link.adaptation`."""

    target_bler: float = Field(0.9, gt=0, le=1)
    """The highest BLER that a first transmission may be expected to have."""
    delay_ms: int = Field(0, ge=0, le=10_000)
    """How old the reported SNR is when a packet is first sent."""
    formats: list[tuple[_Size, _Size, Literal[1, 2, 4, 6]]] = Field(
        default=_FORMATS, min_length=1, max_length=64, validate_default=True
    )
    """Payload bits, bits sent and bits in a symbol of each format. The first is the last resort."""
    table_packets: int = Field(512, ge=16, le=100_000)
    """Packets for each entry of the table that is neither 0 nor 1."""


def choose(table: NDArray[Any], payloads: Any, target: float, snr_db: Any) -> NDArray[np.int64]:
    """Return the format that delivers most, of those whose BLER is within the target.

    >>> table = np.array([TABLE_DB < 0, TABLE_DB < 10], float)
    >>> choose(table, [16, 99], 0.9, [-5.0, 9.5, 9.6, 30.0]).tolist()
    [0, 0, 1, 1]
    """
    bler = np.array([np.interp(snr_db, TABLE_DB, row) for row in table])
    expected = np.where(bler <= target, np.asarray(payloads)[:, None] * (1 - bler), -1)
    return np.asarray(expected.argmax(axis=0), np.int64)


class Adaptation:
    """Chooses among some transport formats."""

    def __init__(
        self,
        params: AdaptationParams,
        formats: Sequence[TransportFormat],
        parts: Sequence[hwmodel.Plugin],
        noise_error_db: float = 0.0,
    ) -> None:
        self._params, self._formats, self._parts = params, formats, parts
        self._noise_error_db = noise_error_db
        self._table: NDArray[np.float64] | None = None

    def table(self) -> NDArray[np.float64]:
        """Return each format's BLER at each of `TABLE_DB`, simulated once and then cached."""
        if self._table is None:
            inputs = [
                self._params.model_dump(mode="json", include={"formats", "table_packets"}),
                self._noise_error_db,
                *(
                    [p.name, p.setup.arithmetic, p.params.model_dump(mode="json")]
                    for p in self._parts
                ),
            ]
            rows = hwmodel.cached(inputs, self._parts, lambda: list(map(self._row, self._formats)))
            self._table = np.array(rows)
        return self._table

    def formats_of(self, conditions: Conditions, frames: NDArray[np.int64]) -> NDArray[np.int64]:
        """Return each packet's format, by the SNR that the channel had a little earlier."""
        delay = self._params.delay_ms
        # A channel with no memory has nothing to do with its past.
        scope, subframes = "report" if delay else "slot", frames % conditions.episode - delay
        power = (
            self._formats[0].chains[0].power(conditions.transmission(frames, 0, subframes, scope))
        )
        snr_db = conditions.batch.value + 10 * np.log10(np.maximum(power, 1e-30))
        payloads = [format.code.payload_bits for format in self._formats]
        return choose(self.table(), payloads, self._params.target_bler, snr_db)

    def _row(self, format: TransportFormat) -> list[float]:
        """Find the waterfall with a few packets, and then measure it with many."""
        bler = _first_bler(format, TABLE_DB, _SURVEY_PACKETS, "survey")
        passing, failing = np.flatnonzero(bler < 1), np.flatnonzero(bler > 0)
        if len(passing) and len(failing):
            low, high = sorted((passing[0], failing[-1]))
            waterfall = slice(max(low - _MARGIN_POINTS, 0), high + _MARGIN_POINTS + 1)
            packets = self._params.table_packets
            bler[waterfall] = _first_bler(format, TABLE_DB[waterfall], packets, "table")
        return [float(value) for value in np.maximum.accumulate(bler[::-1])[::-1]]


def _first_bler(
    format: TransportFormat, snr_db: NDArray[Any], packets: int, scope: str
) -> NDArray[np.float64]:
    """Send packets whose amplitude makes the SNR that their own channel gives just `snr_db`."""
    batch = hwmodel.Batch("snr_db", 0.0, hwmodel.Draws(0, 0.0, [0]).within(scope))
    conditions, wanted = Conditions(batch, episode=1, limit=0), np.repeat(snr_db, packets)
    failed, size = [], max(_CHUNK_BITS // format.code.size // 64, 1) * 64
    for first in range(0, len(wanted), size):
        frames = np.arange(first, min(first + size, len(wanted)))
        power = format.chains[0].power(conditions.transmission(frames, 0, 0 * frames))
        amplitudes = np.sqrt(10 ** (wanted[frames] / 10) / np.maximum(power, 1e-12))
        rows = frames - first
        # These packets are no part of the batch that first needs the table.
        with hwmodel.Observer().listening():
            slots = Slots(format, conditions, frames, amplitudes.astype(np.float32))
            slots.acknowledge(rows, format.code.decode(slots.send(rows, rv=0)))
        failed.append(~slots.acknowledged | (slots.bit_errors > 0))
    return np.asarray(np.concatenate(failed).reshape(-1, packets).mean(axis=1))
