"""What every plugin has."""

from abc import ABC
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from hwmodel.errors import InputError
from hwmodel.fixed import Format
from hwmodel.interfaces.overrides import bypassed
from hwmodel.interfaces.params import Params, format_specs

if TYPE_CHECKING:
    from hwmodel.interfaces.link import Link

API_VERSION = 1

Arithmetic = Literal["ideal", "float", "fixed"]


@dataclass(frozen=True)
class Setup:
    """What a plugin is built for. Later releases may add fields."""

    name: str = ""
    """The name under which the plugin was found."""
    arithmetic: Arithmetic = "float"
    """`ideal` is float with no hardware shortcut, and `float` has the hardware's architecture."""
    parts: Mapping[str, Any] = field(default_factory=dict)
    """For a link, the plugins that it wires together, by kind."""


@dataclass(frozen=True)
class Stored:
    """How many values of a signal the hardware holds. 0 says that the link never uses it."""

    words: int
    format: Format | None = None
    """The signal's format, if the parameters leave it to follow from another plugin's."""


class Plugin(ABC):
    """Base of the seven kinds. A subclass that defines `__init__` calls this one first."""

    kind: ClassVar[str]
    api_version: ClassVar[int] = API_VERSION
    """The version of the interface that the plugin was written for."""
    parameters: ClassVar[type[Params]] = Params
    """The model of `params`."""
    capabilities: frozenset[str] = frozenset()
    """What links may ask of the plugin; docs/reference/plugins.md lists the names."""
    trial_params: ClassVar[Mapping[str, Any]] = {}
    """For the conformance kit: any parameters that are required, and those that make it small."""
    blocks: ClassVar[tuple[str, ...]] = ()
    """The blocks that model this plugin in hardware. A subclass does not inherit them."""
    shortcuts: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """By method, the others whose work it may do without calling them."""
    shortcut_capabilities: ClassVar[Mapping[str, str]] = {}
    """By capability, its shortcut. A subclass loses it if that would bypass an override."""

    def __init__(self, params: Any, setup: Setup) -> None:
        self.params = params
        self.setup = setup
        if lost := self.lost_capabilities():
            self.capabilities = frozenset(self.capabilities).difference(lost)

    @property
    def name(self) -> str:
        """The plugin's registered name."""
        return self.setup.name or type(self).__name__

    def caption(self) -> str:
        """Return a few words for the title of a figure: the name, and any sizes."""
        return self.name

    @property
    def signal_formats(self) -> Mapping[str, Format]:
        """In fixed point, the format of each signal: by default each `FormatSpec` in `params`."""
        return {
            signal: spec.model_copy().resolve(Format.parse(spec.format))
            for signal, _, spec in format_specs(self.params)
            if spec and spec.format and self.setup.arithmetic == "fixed"
        }

    @property
    def safe_widths(self) -> Mapping[str, int]:
        """In fixed point, the smallest word length at which a signal is proven never to go wrong.

        It holds for the signal's present fractional bits, and for the other formats as they are.
        """
        return {}

    def safe_widths_in(self, link: "Link") -> Mapping[str, int]:
        """Return `safe_widths` for the inputs that a link gives, if they depend on those."""
        return self.safe_widths

    def unsafe_widths(self, link: "Link") -> list[str]:
        """Return a warning for each signal that is narrower than is safe in a link."""
        formats = self.signal_formats
        return [
            f"formats.{signal} = {formats[signal]} of {self.kind} '{self.name}' is below the "
            f"{bits} bits that are proven safe for any input. Extreme inputs may make it go wrong."
            for signal, bits in self.safe_widths_in(link).items()
            if signal in formats and formats[signal].bits < bits
        ]

    def storage(self, link: "Link") -> Mapping[str, Stored]:
        """Return what this fixed-point plugin holds in a link, by signal, for `tune` to weigh.

        A name such as `code.prior` adds to another plugin's signal. One with no count has 1 word.
        """
        return {}

    def choices(self) -> Mapping[str, Sequence[Any]]:
        """Return, by parameter, the values that `tune` may try, each beside those most like it."""
        return {}

    def has_block(self, name: str) -> bool:
        """Whether this very class lists a block. A subclass may compute in another way."""
        return name in vars(type(self)).get("blocks", ())

    def require(self, capability: str, purpose: str) -> None:
        """Raise `InputError` unless the plugin has a capability that `purpose` needs."""
        if capability in self.lost_capabilities():
            self.require_entry(self.shortcut_capabilities[capability], purpose)
        require(f"{self.kind} '{self.name}'", self.capabilities, capability, purpose)

    def bypassed_by(self, method: str) -> list[str]:
        """Return the overrides of a subclass that would not run if a link called `method`."""
        return bypassed(self, method, self.shortcuts.get(method, ()))

    def require_entry(self, method: str, purpose: str) -> None:
        """Raise `InputError` if a call of `method`, for `purpose`, would bypass an override."""
        if overrides := self.bypassed_by(method):
            raise InputError(
                f"{self.kind} '{self.name}' overrides {' and '.join(overrides)}, but {purpose} "
                f"calls {method}, which would bypass that. Override {method} too."
            )

    def lost_capabilities(self) -> dict[str, str]:
        """Return each capability of its class that an override takes away, with the reason."""
        return {
            capability: f"it overrides {' and '.join(overrides)}, but not {method}"
            for capability, method in self.shortcut_capabilities.items()
            if capability in type(self).capabilities and (overrides := self.bypassed_by(method))
        }


def require(owner: str, capabilities: frozenset[str], capability: str, purpose: str) -> None:
    """Raise `InputError` unless `capability` is among those of `owner`."""
    if capability not in capabilities:
        raise InputError(
            f"{owner} lacks the capability '{capability}', which {purpose} needs. "
            f"It has: {', '.join(sorted(capabilities)) or 'none'}."
        )
