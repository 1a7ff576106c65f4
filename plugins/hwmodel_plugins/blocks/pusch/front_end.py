"""The blocks from the samples to the descrambled LLRs; docs/blocks/pusch.md defines them."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hwmodel
from hwmodel import FixedArray, Part, Stream, lanes
from hwmodel_plugins.blocks.frames import FLAG
from hwmodel_plugins.blocks.pusch import subframes
from hwmodel_plugins.blocks.pusch.params import Grant, PuschParams, of_transport
from hwmodel_plugins.blocks.pusch.stage import StageBlock, by_antenna, format_parameter
from hwmodel_plugins.blocks.pusch.subframes import Air, Subframes, coded_bits
from hwmodel_plugins.lte.rate_matching import channel_interleaver
from hwmodel_plugins.lte.reference_signal import ReferenceSignal
from hwmodel_plugins.lte.scrambling import gold_sequence
from hwmodel_plugins.modulators.pusch import stages

_Values = dict[str, NDArray[Any]]


class _Stage(StageBlock):
    """A stage whose stimuli are what the stages before it make of some samples, and corners."""

    def stimuli(self, request: hwmodel.StimulusRequest) -> Iterator[hwmodel.Stimulus]:
        """Subframes over random channels, and then inputs that no channel gives."""
        source = Subframes(self.params, request)
        for label, grant, air in self._cases(source):
            yield hwmodel.Stimulus(label, self._reaching(source.received(grant, air)))
        for label, codes in _CORNERS.items():
            grant, draws = source.grant(n_prb=source.sizes[0]), next(source.draws)
            inputs = {f"cfg.{name}": np.array([grant[name]]) for name in self.settings}
            for stream in (s for s in self.data_streams() if s.direction == "in"):
                for key, word in zip(stream.keys, stream.fields.values(), strict=True):
                    dice = draws.words(key, self.beats(grant)[stream.name])[0].astype(np.int32)
                    inputs[key] = codes(dice, word)
            yield hwmodel.Stimulus(label, inputs)

    def captured(self, traffic: Sequence[hwmodel.Record]) -> Iterable[hwmodel.Stimulus]:
        """Every transmission of two packets at each sweep value."""
        for sent in subframes.heard(self.params, traffic, 2):
            is_seen = sent.reception and isinstance(self, PuschDescrambler)
            seen = {"out.llr": sent.descrambled} if is_seen else {}
            yield hwmodel.Stimulus(sent.label, self._reaching(sent.inputs), seen)

    def _cases(self, source: Subframes) -> Iterable[tuple[str, Grant, Air]]:
        return source.cases()

    @functools.cached_property
    def _parts(self) -> dict[str, Part]:
        return front_end(self.params)

    def _reaching(self, received: hwmodel.Values) -> _Values:
        """Return this block's inputs, for a subframe's grant and samples."""
        signals = dict(received)
        for name, (block, sources) in self._parts.items():
            inputs = {
                f"{stream.name}.{field}": signals[f"{sources[stream.name]}.{field}"]
                for stream in block.streams
                if stream.direction == "in"
                for field in stream.fields
            }
            if name == self.stage:
                break
            signals |= {f"{name}.{key}": codes for key, codes in block.model(inputs).items()}
        return inputs


_CORNERS: dict[str, Callable[[NDArray[np.int32], hwmodel.Format], NDArray[Any]]] = {
    "random codes": lambda dice, word: dice >> 32 - word.bits,
    "random codes of every size": lambda dice, word: dice >> 32 - word.bits >> dice % word.bits,
    "random codes of the two lowest bits": lambda dice, word: dice >> 30,
    "only the extreme codes": lambda dice, word: np.where(dice < 0, word.min_code, word.max_code),
    "the most negative code": lambda dice, word: 0 * dice + word.min_code,
    "silence": lambda dice, word: 0 * dice,
}


class PuschFft(_Stage):
    """The FFT of an eNB: from a subframe's samples to the subcarriers of an allocation."""

    stage, settings, signals = "fft", ("n_prb", "rb_start"), ("samples", "twiddle", "fft")

    def __init__(self, params: PuschParams, setup: hwmodel.Setup) -> None:
        super().__init__(params, setup)
        self.sample_rate_hz = params.carrier.sample_rate_hz

    def from_iq(self, iq: NDArray[np.complex128]) -> Iterable[hwmodel.Values]:
        """Each subframe has the allocation of the parameters."""
        return map(self._reaching, subframes.of_recording(self.params, iq))

    def data_streams(self) -> tuple[Stream, ...]:
        """A beat has one sample, or one subcarrier, of every antenna."""
        return (
            Stream("in", "in", self.complex_fields("samples")),
            Stream("out", "out", self.complex_fields("fft")),
        )

    def beats(self, grant: Grant) -> Mapping[str, int]:
        """The samples of a millisecond."""
        return {"in": 15 * self.params.carrier.fft_size}

    def subframe(self, grant: Grant, inputs: hwmodel.Values) -> hwmodel.Values:
        """Transform each symbol."""
        iq = self.read(inputs, "in.", "samples", 1)[:, :, 0]
        (spectrum,) = stages.fft(self.path, self.params, iq, grant["rb_start"], grant["n_prb"])
        return by_antenna("out.", spectrum)

    def options(self) -> dict[str, int]:
        """The window and the schedule too."""
        params = self.params
        return super().options() | {
            "ANTENNAS": params.antennas,
            "ADVANCE": params.advance,
            "SHIFTS": sum(shift << 2 * i for i, shift in enumerate(params.shifts)),
            "PHASE_BITS": params.phase_bits,
        }


class PuschEstimator(_Stage):
    """Scales a subframe, corrects its offsets, and estimates its noise and its channel."""

    stage, signals = "estimator", ("twiddle", "fft", "pilots", "data", "noise", "channel")
    settings = ("subframe", *ReferenceSignal.__dataclass_fields__)

    def data_streams(self) -> tuple[Stream, ...]:
        """The subcarriers of 14 symbols come in, and those of 12 go out with their channel."""
        fields = self.complex_fields("data", "data_") | self.complex_fields("channel", "channel_")
        return (
            Stream("in", "in", self.complex_fields("fft")),
            Stream("out", "out", fields),
            Stream("noise", "out", {"n0": self.formats["noise"]}),
        )

    def beats(self, grant: Grant) -> Mapping[str, int]:
        """The subcarriers of 14 symbols."""
        return {"in": 14 * 12 * grant["n_prb"]}

    def subframe(self, grant: Grant, inputs: hwmodel.Values) -> hwmodel.Values:
        """Run the stages `synchroniser` and `estimator`."""
        settings: Any = {name: grant[name] for name in self.settings[1:]}
        turns = ReferenceSignal(**settings).turns(grant["subframe"])
        reference = np.repeat(turns[..., None], lanes.Lanes.of("float32").count, axis=-1)
        spectrum = self.read(inputs, "in.", "fft", 14)
        data, pilots, noise = stages.synchronise(self.path, self.params, spectrum, reference)
        (channel,) = stages.estimate(self.path, self.params, pilots, noise)
        outputs = by_antenna("out.data_", data) | by_antenna("out.channel_", channel)
        return outputs | {"noise.n0": noise.values().real}

    def options(self) -> dict[str, int]:
        """The choices of the estimator too."""
        params = self.params
        return super().options() | {
            "ANTENNAS": params.antennas,
            "CORRECT_OFFSETS": int(params.correct_offsets),
            "SMOOTHING": params.smoothing,
            "STEEPNESS": {"average": 0, "linear": 3, "adaptive": -1}[params.estimator],
            "PHASE_BITS": params.phase_bits,
        }

    def _cases(self, source: Subframes) -> Iterable[tuple[str, Grant, Air]]:
        """Every row of the tables of short sequences too, on channels that change ever faster."""
        yield from source.cases()
        for n_prb in (n for n in (1, 2) if self.params.allocations and n in source.sizes):
            for group in range(30):
                grant = source.grant(n_prb=n_prb, cell_id=17 * group, delta_ss=14 * group % 30)
                label = f"group {group} of {n_prb} resource blocks"
                yield label, source.held(grant | {"group_hopping": 0}), Air(6, group / 30)
        for subframe in range(10 * bool(self.params.allocations)):
            hopping = {"group_hopping": subframe % 3 // 2, "sequence_hopping": int(subframe != 4)}
            grant = source.grant(n_prb=source.sizes[-1], subframe=subframe, **hopping)
            yield f"subframe {subframe}", grant, Air(subframe - 4, 0.3)


class PuschEqualiser(_Stage):
    """Combines the antennas on each subcarrier, and says how good each SC-FDMA symbol is."""

    stage = "equaliser"
    signals = (
        *("data", "channel", "noise", "power", "reciprocal"),
        *("matched", "equalised", "bias", "precision"),
    )

    def data_streams(self) -> tuple[Stream, ...]:
        """`noise` has a beat for each subframe, and `quality` one for each symbol."""
        fields = self.complex_fields("data", "data_") | self.complex_fields("channel", "channel_")
        return (
            Stream("noise", "in", {"n0": self.formats["noise"]}),
            Stream("in", "in", fields),
            Stream("out", "out", dict.fromkeys(("re", "im"), self.formats["equalised"])),
            Stream("quality", "out", {name: self.formats[name] for name in ("bias", "precision")}),
        )

    def beats(self, grant: Grant) -> Mapping[str, int]:
        """The subcarriers of 12 symbols."""
        return {"noise": 1, "in": 12 * 12 * grant["n_prb"]}

    def subframe(self, grant: Grant, inputs: hwmodel.Values) -> hwmodel.Values:
        """Equalise each symbol."""
        data, channel = (self.read(inputs, f"in.{name}_", name, 12) for name in ("data", "channel"))
        noise = FixedArray(inputs["noise.n0"], None, self.formats["noise"])
        outputs = stages.equalise(self.path, self.params, data, channel, noise)
        z, bias, precision = (panel.values() for panel in outputs)
        quality = {"quality.bias": bias.real, "quality.precision": precision.real}
        return {"out.re": z.real, "out.im": z.imag, **quality}

    def options(self) -> dict[str, int]:
        """It works on any carrier."""
        return {"ANTENNAS": self.params.antennas, "MMSE": int(self.params.equaliser == "mmse")}


class PuschIdft(_Stage):
    """The inverse DFT that undoes the spreading of SC-FDMA, for every legal allocation."""

    stage, signals = "idft", ("twiddle", "equalised", "idft", "symbols")

    def data_streams(self) -> tuple[Stream, ...]:
        """A beat has one complex value."""
        return (
            Stream("in", "in", dict.fromkeys(("re", "im"), self.formats["equalised"])),
            Stream("out", "out", dict.fromkeys(("re", "im"), self.formats["symbols"])),
        )

    def beats(self, grant: Grant) -> Mapping[str, int]:
        """The subcarriers of 12 symbols."""
        return {"in": 12 * 12 * grant["n_prb"]}

    def subframe(self, grant: Grant, inputs: hwmodel.Values) -> hwmodel.Values:
        """Transform each symbol."""
        (symbols,) = stages.despread(self.path, self.params, _of_symbols(self, inputs, "equalised"))
        return {"out.re": symbols.values().real, "out.im": symbols.values().imag}

    def options(self) -> dict[str, int]:
        """The size of the table too."""
        return super().options() | {"PHASE_BITS": self.params.phase_bits}


class PuschDemapper(_Stage):
    """Max-log LLRs of QPSK, 16QAM and 64QAM."""

    stage, settings = "demapper", ("n_prb", "qm")
    signals = ("symbols", "bias", "precision", "demapped")

    def data_streams(self) -> tuple[Stream, ...]:
        """`quality` has a beat for each SC-FDMA symbol, and `out` one for each bit."""
        return (
            Stream("quality", "in", {name: self.formats[name] for name in ("bias", "precision")}),
            Stream("in", "in", dict.fromkeys(("re", "im"), self.formats["symbols"])),
            Stream("out", "out", {"llr": self.formats["demapped"]}),
        )

    def beats(self, grant: Grant) -> Mapping[str, int]:
        """The points of 12 symbols."""
        return {"quality": 12, "in": 12 * 12 * grant["n_prb"]}

    def subframe(self, grant: Grant, inputs: hwmodel.Values) -> hwmodel.Values:
        """Demap each point."""
        bias, precision = (
            FixedArray(inputs[f"quality.{name}"][None], None, self.formats[name])
            for name in ("bias", "precision")
        )
        symbols = _of_symbols(self, inputs, "symbols")
        (llr,) = stages.demap(self.path, self.params, symbols, bias, precision, grant["qm"])
        return {"out.llr": llr.values().real}

    def from_capture(self, capture: hwmodel.Capture) -> Iterable[Mapping[str, Any]]:
        """The points have no bias. Give their `quality.precision` as an input."""
        unbiased = {"quality.bias": np.full(12, 1 << self.formats["bias"].fraction)}
        return ({**given, **unbiased} for given in super().from_capture(capture))

    def options(self) -> dict[str, int]:
        """It works on any carrier."""
        return {}


class PuschDescrambler(_Stage):
    """Descrambles a subframe's LLRs, and undoes the channel interleaver."""

    stage, signals = "descrambler", ("demapped",)
    settings = ("n_prb", "qm", "cell_id", "subframe", "rnti")

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Take the scrambling and the format of the LLRs from the code too."""
        return of_transport(parts, super().params_for(parts))

    def data_streams(self) -> tuple[Stream, ...]:
        """`out` has the fields that `harq-combiner` takes."""
        return (
            Stream("in", "in", {"llr": self.formats["demapped"]}),
            Stream("out", "out", {"llr": self.formats["llr"], "scrambled": FLAG}),
        )

    def beats(self, grant: Grant) -> Mapping[str, int]:
        """The coded bits."""
        return {"in": coded_bits(grant)}

    def subframe(self, grant: Grant, inputs: hwmodel.Values) -> hwmodel.Values:
        """Descramble each value, and put it in its place."""
        word, count = self.formats["llr"], coded_bits(grant)
        llr = word.requantize(inputs["in.llr"], self.formats["demapped"].fraction)
        ordered = np.empty_like(llr)
        descrambled = word.fit(np.where(scrambling(grant), -llr, llr))
        ordered[channel_interleaver(count, grant["qm"], 12)] = descrambled
        return {"out.llr": ordered, "out.scrambled": np.zeros_like(llr)}

    def reference_rtl(self) -> hwmodel.Rtl:
        """The design in rtl_ref/pusch_descrambler."""
        rtl, output = super().reference_rtl(), {"OUTPUT": format_parameter(self.formats["llr"])}
        return dataclasses.replace(rtl, parameters={**rtl.parameters, **output})

    def bins(self) -> Mapping[str, str | None]:
        """Those of the grant."""
        return {**super().bins(), "out.scrambled = 1": "every value is descrambled already"}


def scrambling(grant: Grant) -> NDArray[np.uint8]:
    """Return the bits that scramble a subframe."""
    c_init = grant["rnti"] << 14 | grant["subframe"] << 9 | grant["cell_id"]
    return gold_sequence(c_init, coded_bits(grant))


def front_end(params: PuschParams) -> dict[str, Part]:
    """Return the six blocks, joined by their streams."""
    sources: dict[type[_Stage], dict[str, str]] = {
        PuschFft: {"in": "in"},
        PuschEstimator: {"in": "fft.out"},
        PuschEqualiser: {"in": "estimator.out", "noise": "estimator.noise"},
        PuschIdft: {"in": "equaliser.out"},
        PuschDemapper: {"in": "idft.out", "quality": "equaliser.quality"},
        PuschDescrambler: {"in": "demapper.out"},
    }
    return {
        kind.stage: Part(
            kind(params, hwmodel.Setup(f"pusch-{kind.stage}", "fixed")), {"cfg": "grant", **fed}
        )
        for kind, fed in sources.items()
    }


def _of_symbols(block: StageBlock, inputs: hwmodel.Values, signal: str) -> FixedArray:
    real, imag = (inputs[f"in.{part}"].reshape(1, 12, -1) for part in ("re", "im"))
    return FixedArray(real, imag, block.formats[signal])
