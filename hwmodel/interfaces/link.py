"""The link: a topology and protocol whose errors the runner counts."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar

from numpy.typing import NDArray

from hwmodel.fixed.observation import Observer, Record
from hwmodel.interfaces.code import Code
from hwmodel.interfaces.plugin import Plugin
from hwmodel.kernels import Draws, Tally

if TYPE_CHECKING:
    from hwmodel.interfaces.mother import MotherCode


@dataclass(frozen=True)
class Batch:
    """Some frames to simulate at one sweep value. Later releases may add fields."""

    key: str
    value: float
    draws: Draws
    """The frames' random numbers; its length is the number of frames."""
    shared: dict[str, Any] | None = None
    """If links of the same `sharing_key` get this batch in turn: what they leave for each other."""

    @property
    def tap(self) -> Callable[[Record], None] | None:
        """What takes the link's records, if the observer asks for traffic."""
        observer = Observer.current()
        return observer.records.append if observer.traffic else None


@dataclass(frozen=True)
class Outcome:
    """What happened to each frame of a batch. Every array has one integer for each frame."""

    bit_errors: NDArray[Any]
    frame_errors: NDArray[Any] | None = None
    """0 or 1. None stands for 1 wherever there is a bit error."""
    counts: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    """Whatever else the link counts. The runner adds each up for `Link.summarise`."""
    tallies: Mapping[str, Tally] = field(default_factory=dict)
    bits: NDArray[Any] | None = None
    """How many bits each frame had. None stands for the link's `bits_per_frame`."""


class Link(Plugin):
    """Wires the plugins in `setup.parts` together. A subclass sets `bits_per_frame`.

    A frame's outcome must not depend on the other frames of its batch, outside its episode.
    """

    kind = "link"
    uses: ClassVar[tuple[str, ...]] = ("code", "modulator", "channel")
    """The kinds of plugin that an experiment must name."""
    may_use: ClassVar[tuple[str, ...]] = ()
    """Those that it may name."""
    sweeps: ClassVar[Mapping[str, str]]
    """Each sweep key that the link takes, with its definition. Errors fall as the value rises."""
    bits_per_frame: int
    batch_frames: int = 64
    """How many frames `simulate` should be given at once: a multiple of `episode_frames`."""
    episode_frames: int = 1
    """So many frames in a row may depend on each other. Stopping and intervals go by episodes."""
    padded_frames: int = 1
    """If it fills its batches with copies of frames: a number whose multiples need no filling."""
    uses_prior: bool | None = None
    """Whether it gives decoders a-priori values. Safe widths allow for them unless it is false."""

    @abstractmethod
    def simulate(self, batch: Batch) -> Outcome:
        """Send the frames of a batch, and count their errors."""

    def simulate_observed(self, batch: Batch, observer: Observer) -> Outcome:
        """Call `simulate`, while the link and its plugins report to `observer`."""
        with observer.listening(f"{batch.key} = {batch.value:g}"):
            return self.simulate(batch)

    def sharing_key(self) -> Hashable | None:
        """Return what is equal among links that can use each other's work in `Batch.shared`."""
        return None

    def decoders(self) -> Sequence[Code]:
        """Return the codes whose `decode` or `decode_raw` the link calls, for blocks to match."""
        return [self.setup.parts["code"]] if "code" in self.setup.parts else []

    def mother_codes(self) -> Sequence["MotherCode"]:
        """Return those that the link gives its combiner."""
        return []

    @classmethod
    def named_plugins(cls, table: Mapping[str, Any]) -> Sequence[tuple[str, str]]:
        """Return the kind and name of each plugin that the link's own parameters name.

        Stored results are not resumed once the source code of one has changed.
        """
        return ()

    def why_no_loss(self) -> str | None:
        """Return why the gap between this link's curves would not show a loss, if it would not."""
        return None

    def definition(self, key: str) -> str:
        """Return what a sweep key means with this link's parts."""
        return self.sweeps[key]

    def notes(self) -> list[str]:
        """Return what the user should know about this combination of plugins."""
        return []

    def summarise(
        self, key: str, value: float, frames: int, counts: Mapping[str, int]
    ) -> dict[str, Any]:
        """Return the link's own figures for one point, from the sums of `Outcome.counts`."""
        return {}
