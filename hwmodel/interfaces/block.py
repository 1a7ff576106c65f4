"""A unit of hardware, declared once for vectors, testbenches and co-simulation."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

from numpy.typing import NDArray

from hwmodel.errors import InputError
from hwmodel.fixed import Format
from hwmodel.fixed.observation import Record
from hwmodel.interfaces.capture import Capture
from hwmodel.interfaces.code import Code, DecodeRequest
from hwmodel.interfaces.plugin import Plugin
from hwmodel.interfaces.rtl import Rtl, check_names
from hwmodel.kernels import Decoded

Values = Mapping[str, NDArray[Any]]
"""One frame's integer codes, one for each beat, under keys such as `in.d0` or `probe.extrinsic`."""
Play = Callable[[Values, Mapping[str, int]], Values]
"""Runs frames on a design. It takes `(frames, beats)` codes for each input, and the beats of a
frame on each output stream. It returns such codes for the outputs that the design has."""


@dataclass(frozen=True)
class Stream:
    """Named fields that move together, one beat at a time. A probe is seen only inside."""

    name: str
    direction: Literal["in", "out", "probe"]
    fields: Mapping[str, Format]
    derived: Mapping[str, Callable[[Values], NDArray[Any]]] = field(
        default_factory=dict, compare=False
    )
    """Further inputs that some designs take, each as a function of a frame's inputs.

    A function gives an unsigned value for each beat. The model does not see these.
    """
    tail: int = 0
    """How many beats end each frame of an input that some designs do without. They count as 0."""

    def __post_init__(self) -> None:
        check_names("stream or field", [self.name, *self.fields, *self.derived])
        if not self.fields:
            raise InputError(f"stream '{self.name}' must have a field.")

    @property
    def keys(self) -> list[str]:
        """The keys of the fields in `Values`."""
        return [f"{self.name}.{name}" for name in self.fields]


@dataclass(frozen=True)
class Stimulus:
    """The inputs of one frame, and a few words on what it is for."""

    label: str
    inputs: Values
    seen: Values = field(default_factory=dict)
    """Outputs that a link gave for these inputs. The block's model must give them too."""


@dataclass(frozen=True)
class StimulusRequest:
    """What stimuli are wanted. Later releases may add fields."""

    seed: int = 1
    frames: int = 6
    """How many random frames to give beside the corner cases."""
    constants: Mapping[str, int] = field(default_factory=dict)
    """Inputs, such as `cfg.k`, that the design has one value for. Other frames are left out."""
    hard_outputs: bool = False
    """Whether only decisions are compared. Those show faults in frames that do not converge."""


@dataclass(frozen=True)
class Variations:
    """How a design may differ from a block's model, for `fit` and a mismatch's diagnosis.

    Each format, and each parameter whose type is a `Literal`, is varied without being listed.
    """

    values: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """By a parameter's dotted key, the values to try. An empty list leaves it alone."""
    resets: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """By parameter, those that go back to their defaults if its new value does not suit them."""
    counts: Sequence[str] = ()
    """The inputs that count iterations, such as `cfg.iterations`."""

    def __or__(self, other: "Variations") -> "Variations":
        return Variations(
            {**self.values, **other.values},
            {**self.resets, **other.resets},
            (*self.counts, *other.counts),
        )

    def within(self, table: str) -> "Variations":
        """Return the same for parameters that stand in a table of that name."""
        return Variations(
            {f"{table}.{key}": values for key, values in self.values.items()},
            {f"{table}.{key}": [f"{table}.{k}" for k in keys] for key, keys in self.resets.items()},
            self.counts,
        )


class Block(Plugin):
    """A bit-true model with streams, stimuli and, if it has any, reference RTL."""

    kind = "block"
    capabilities = frozenset({"fixed"})
    arithmetic_version: int = 1
    takes_traffic: ClassVar[bool] = False
    """Whether a sign-off needs frames from `captured`."""
    signoff_defaults: ClassVar[Mapping[str, Any]] = {}
    """Parameters that make the stimuli thorough for a sign-off, unless the user sets them."""
    variations: ClassVar[Variations] = Variations()
    sample_rate_hz: float | None = None
    """That of the samples which `from_iq` takes, if the block takes any."""

    @property
    @abstractmethod
    def streams(self) -> tuple[Stream, ...]:
        """The inputs, the outputs and the probes."""

    @abstractmethod
    def model(self, inputs: Values) -> Values:
        """Return every output and probe of one frame."""

    @abstractmethod
    def stimuli(self, request: StimulusRequest) -> Iterable[Stimulus]:
        """Give frames that would show a fault in RTL. They depend only on the request."""

    def split(self, inputs: Values) -> Iterable[Values]:
        """Cut input streams that hold several frames, as they may inside a `ComposedBlock`."""
        return (inputs,)

    def captured(self, traffic: Sequence[Record]) -> Iterable[Stimulus]:
        """Give frames from the traffic of a link whose plugins gave `params_for` its answer."""
        return ()

    def from_capture(self, capture: Capture) -> Iterable[Mapping[str, Any]]:
        """Give the inputs of each frame of a user's LLRs. Those that are left out are 0.

        By default the LLRs fill every field of the only input stream.
        """
        given = [stream for stream in self.streams if stream.direction == "in"]
        if len(given) != 1:
            raise InputError(f"block '{self.name}' does not say where captured LLRs go.")
        return capture.inputs(given[0].name, given[0].fields)

    def from_iq(self, iq: NDArray[Any]) -> Iterable[Values]:
        """Give the inputs of each frame of `(antennas, samples)` values, in 16-bit units."""
        raise InputError(f"block '{self.name}' takes no I/Q samples.")

    def crc_ok(self, frame: Values) -> bool | None:
        """Say whether a whole frame of recorded samples passed its CRC, if the block checks one."""
        return None

    def reference_rtl(self) -> Rtl:
        """Return the block's own RTL for these parameters, or raise `InputError` with why not."""
        raise InputError(f"block '{self.name}' has no reference RTL.")

    def patience(self, inputs: Values) -> int:
        """Return how many cycles RTL may work on a frame, with no beat on any stream."""
        return 10_000

    def payload_bits(self, frame: Values) -> int:
        """Return the bits that a frame counts for in Mb/s: by default, its first output's beats."""
        return next(len(frame[s.keys[0]]) for s in self.streams if s.direction == "out")

    def axes(self, probe: str, inputs: Values) -> dict[str, int]:
        """Return the named axes of a probe's values in a frame. The first has the length -1."""
        return {"index": -1}

    def notes(self) -> list[str]:
        """Return what a reader of the verdict should know about these parameters."""
        return []

    def coverage(self, frames: Sequence[Values]) -> str:
        """Return a few words on how much of the block some frames exercise."""
        return ""

    @classmethod
    def params_for(cls, parts: Mapping[str, Any]) -> dict[str, Any]:
        """Return the parameters that make the block equal to an experiment's fixed-point plugins.

        `parts` holds those by kind, the link too. A block that has no place in them raises
        `InputError`.
        """
        raise InputError("it does not say how its parameters follow from an experiment.")

    def run_decoder(self, code: Code, request: DecodeRequest, play: Play) -> Decoded:
        """Do the work of `code.run_decoder` on a design, which gives the arithmetic `rtl`.

        `code` belongs to a link that `params_for` accepts. No result may come from the model.
        """
        raise InputError(f"block '{self.name}' is no decoder that can take a code's place.")

    def experiment(self) -> Mapping[str, Any] | None:
        """Return the tables of an experiment whose fixed-point link works as this block does.

        `fit` measures on it, at its `signoff.target`, what a change of parameters costs in dB.
        """
        return None

    def bins(self) -> Mapping[str, str | None]:
        """Name what good vectors make the model do, beside reaching each field's extreme codes.

        The value is None, or why no input can hit the bin with these parameters. A field's bin,
        such as `cfg.k = 0`, may be given such a reason too.
        """
        return {}

    def hits(self, frame: Values, wanted: Set[str]) -> Iterable[str]:
        """Give the `bins` that a frame hits. Those that are not `wanted` may be left out.

        The frame holds the inputs, the outputs and the probes.
        """
        return ()

    def hits_after(self, previous: Values, frame: Values) -> Iterable[str]:
        """Give the `bins` that a frame hits by following another, such as a change of size."""
        return ()

    def directed(self, missing: Set[str], request: StimulusRequest) -> Iterable[Stimulus]:
        """Offer frames for bins that `stimuli` missed. Only those that hit one are kept.

        `missing` shrinks as frames are taken, so a generator can see what is still needed.
        """
        return ()
