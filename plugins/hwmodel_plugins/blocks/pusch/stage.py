"""What the blocks of the receiver's stages have in common."""

import dataclasses
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from typing import Any, ClassVar, get_args

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import FixedArray, Format, Stream, fixed
from hwmodel.kernels import Datapath, Panel
from hwmodel_plugins.blocks.pusch.params import (
    GRANT_BITS,
    LARGEST,
    Grant,
    PuschParams,
    of_experiment,
)
from hwmodel_plugins.blocks.reference import reference_rtl
from hwmodel_plugins.blocks.settings import runs_of

VARIATIONS = hwmodel.Variations(
    {"n_rb": [], "qm": [], "phase_bits": range(6, 13), "smoothing": range(12)}
)
"""The carrier and the grant shape the stimuli, so they cannot explain a mismatch."""

_OF_ANTENNA = re.compile(r"(?:(\w+)_)?(re|im)(\d)")


class StageBlock(hwmodel.Block):
    """One stage of the receiver. A frame is any number of subframes, each with a beat on `cfg`."""

    parameters: ClassVar[type[hwmodel.Params]] = PuschParams
    trial_params: ClassVar[Mapping[str, Any]] = {"n_prb": 1, "allocations": []}
    params: PuschParams
    takes_traffic = True
    variations = VARIATIONS

    stage: ClassVar[str]
    """Its name among the parts of the receiver."""
    settings: ClassVar[tuple[str, ...]] = ("n_prb",)
    """The fields of the grant that it needs."""
    signals: ClassVar[tuple[str, ...]]
    """The formats that its RTL has as parameters."""

    def __init__(self, params: PuschParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.arithmetic_version = params.arithmetic_version
        self.formats = params.formats.signals() | {"llr": params.llr_format()}
        self.path = Datapath(self.formats, params.phase_bits)

    @abstractmethod
    def data_streams(self) -> tuple[Stream, ...]:
        """Return the streams beside `cfg`."""

    @abstractmethod
    def beats(self, grant: Grant) -> Mapping[str, int]:
        """Return how many beats each of those inputs has in a subframe."""

    @abstractmethod
    def subframe(self, grant: Grant, inputs: hwmodel.Values) -> hwmodel.Values:
        """Return the outputs of one subframe."""

    def options(self) -> dict[str, int]:
        """Return the RTL's parameters other than formats."""
        return {"N_RB": self.params.n_rb}

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the modulator's parameters, and the channel's antennas."""
        return of_experiment(parts, f"pusch-{cls.stage}")

    @property
    def streams(self) -> tuple[Stream, ...]:
        """`cfg`, and those of the data."""
        fields = {name: Format(GRANT_BITS[name], signed=False) for name in self.settings}
        return (Stream("cfg", "in", fields), *self.data_streams())

    def split(self, inputs: hwmodel.Values) -> Iterable[hwmodel.Values]:
        """Give each subframe."""
        grants = self._grants(inputs)
        lengths = [{"cfg": 1, **self.beats(grant)} for grant in grants]
        cut: dict[str, list[NDArray[Any]]] = {}
        for stream in (stream for stream in self.streams if stream.direction == "in"):
            ends = np.cumsum([0, *(length[stream.name] for length in lengths)])
            if not grants or (given := len(inputs[stream.keys[0]])) != ends[-1]:
                raise hwmodel.InputError(
                    f"the {len(grants)} beats on cfg need {ends[-1]} on {stream.name}"
                    + (f", not {given}." if grants else ", and a frame has at least one.")
                )
            cut |= {key: np.split(inputs[key], ends[1:-1]) for key in stream.keys}
        return [{key: pieces[i] for key, pieces in cut.items()} for i in range(len(grants))]

    def model(self, inputs: hwmodel.Values) -> hwmodel.Values:
        """Work on each subframe."""
        return joined([self.subframe(self._grants(one)[0], one) for one in self.split(inputs)])

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The values fill `in`, for subframes with the grant of the parameters."""
        grant, fields = self.params.grant(), next(s for s in self.streams if s.name == "in").fields
        cfg = {f"cfg.{name}": grant[name] for name in self.settings}
        return (cfg | given for given in capture.inputs("in", fields, self.beats(grant)["in"]))

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/pusch_<stage>."""
        words = {name.upper(): format_parameter(self.formats[name]) for name in self.signals}
        return pusch_rtl(f"pusch_{self.stage}", self.streams, {**self.options(), **words})

    def patience(self, inputs: hwmodel.Values) -> int:
        """Allow for a whole transform, or for the estimator's passes, at one term a cycle."""
        return 10_000 + 40 * self.params.carrier.fft_size

    def coverage(self, frames: Sequence[hwmodel.Values]) -> str:
        """Say which allocations and modulations some frames have."""
        return ", ".join(
            f"{name} = {runs_of(np.concatenate([f[f'cfg.{name}'] for f in frames]).tolist())}"
            for name in self._legal
        )

    def bins(self) -> Mapping[str, str | None]:
        """Each allocation, and each modulation."""
        wanted = [_bin(name, value) for name, values in self._legal.items() for value in values]
        return {**dict.fromkeys(wanted), **illegal_codes("cfg", self.settings)}

    def hits(self, frame: hwmodel.Values, wanted: Set[str]) -> Iterable[str]:
        """Give the bins that a frame hits."""
        return {_bin(name, value) for name in self._legal for value in frame[f"cfg.{name}"]}

    def complex_fields(self, signal: str, prefix: str = "") -> dict[str, Format]:
        """Return the fields `re0`, `im0`, `re1` and so on, of a signal that each antenna has."""
        names = (f"{part}{a}" for a in range(self.params.antennas) for part in ("re", "im"))
        return {prefix + name: self.formats[signal] for name in names}

    def read(self, inputs: hwmodel.Values, prefix: str, signal: str, rows: int) -> FixedArray:
        """Return the `(1, antennas, rows, -1)` values of such fields."""
        antennas = range(self.params.antennas)
        real, imag = (
            np.array([inputs[f"{prefix}{part}{a}"].reshape(rows, -1) for a in antennas])[None]
            for part in ("re", "im")
        )
        return FixedArray(real, imag, self.formats[signal])

    @property
    def _legal(self) -> dict[str, Sequence[int]]:
        legal = {"n_prb": self.params.carrier.allocations(), "qm": (2, 4, 6)}
        return {name: values for name, values in legal.items() if name in self.settings}

    def _grants(self, inputs: hwmodel.Values) -> list[Grant]:
        rows = zip(*(inputs[f"cfg.{name}"].tolist() for name in self.settings), strict=True)
        return [
            self.params.checked_grant(dict(zip(self.settings, row, strict=True))) for row in rows
        ]


def joined(pieces: Sequence[Mapping[str, Any]]) -> dict[str, NDArray[Any]]:
    """Put the beats of several subframes in a row."""
    return {key: np.concatenate([np.ravel(piece[key]) for piece in pieces]) for key in pieces[0]}


def by_antenna(prefix: str, values: Panel | FixedArray) -> dict[str, NDArray[Any]]:
    """Return the fields `re0`, `im0` and so on of one frame's `(antennas, ...)` values."""
    codes: Any = values.values() if isinstance(values, Panel) else values
    return {
        f"{prefix}{part}{antenna}": row.ravel()
        for part, rows in (("re", codes.real[0]), ("im", codes.imag[0]))
        for antenna, row in enumerate(rows)
    }


def illegal_codes(stream: str, fields: Iterable[str]) -> dict[str, str]:
    """Return the bins of the grant's fields that no legal grant hits."""
    tops = {name: (1 << GRANT_BITS[name]) - 1 for name in fields}
    limited = ("n_prb", "rb_start", "qm")
    codes = [(name, top) for name, top in tops.items() if name in limited or top > LARGEST[name]]
    codes += [(name, 0) for name in tops if name in ("n_prb", "qm")]
    return {f"{stream}.{name} = {code}": "no grant has it" for name, code in codes}


def format_parameter(format: Format) -> str:
    """Return a format as pusch_pkg takes it."""
    rounding = get_args(fixed.Rounding).index(format.rounding)
    overflow = get_args(fixed.Overflow).index(format.overflow)
    return f"32'h{format.bits:02x}_{format.fraction & 255:02x}_{rounding}_{overflow}"


def pusch_rtl(
    top: str, streams: Sequence[Stream], parameters: Mapping[str, Any], **more: Any
) -> hwmodel.Rtl:
    """Describe a design that has one port for the complex words of all antennas."""
    rtl = reference_rtl(top, streams, parameters, **more)
    ports = {
        stream.name: dataclasses.replace(given, fields={**given.fields, **dict(_slices(stream))})
        for stream in streams
        if (given := rtl.streams.get(stream.name))
    }
    return dataclasses.replace(rtl, streams=ports)


def _slices(stream: Stream) -> Iterator[tuple[str, str]]:
    for field, format in stream.fields.items():
        if match := _OF_ANTENNA.fullmatch(field):
            low = format.bits * (2 * int(match[3]) + (match[2] == "im"))
            port = f"{stream.name}_{match[1] or 'iq'}_{stream.direction[0]}"
            yield field, f"{port}[{low + format.bits - 1}:{low}]"


def _bin(name: str, value: int) -> str:
    return f"a subframe with {name} = {value}"
