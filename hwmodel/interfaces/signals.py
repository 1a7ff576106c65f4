"""The signals of a fixed-point link, as its plugins declare them."""

from typing import NamedTuple

from hwmodel.fixed import Format
from hwmodel.interfaces.link import Link
from hwmodel.interfaces.params import format_specs
from hwmodel.interfaces.plugin import Plugin


class Signal(NamedTuple):
    """A format that a plugin declares."""

    name: str
    """The plugin's kind and its own name for it, such as `code.llr`."""
    key: str | None
    """The parameter that sets it, such as `code.formats.llr`, if one does."""
    format: Format
    words: int
    """How many values are stored. 0 says that the link never uses it."""
    safe_bits: int | None
    """The least width that is proven to work for every input, if the plugin knows one."""


def plugins_of(link: Link) -> dict[str, Plugin]:
    """Return a link and its parts, by kind."""
    return {"link": link, **link.setup.parts}


def signals_of(link: Link, code: Plugin | None = None) -> list[Signal]:
    """Return those of each plugin's `signal_formats`, and those whose format `storage` gives.

    `code` stands in for the link's own.
    """
    plugins = plugins_of(link) | ({"code": code} if code else {})
    stored = [
        (name if "." in name else f"{kind}.{name}", held)
        for kind, plugin in plugins.items()
        for name, held in plugin.storage(link).items()
    ]
    signals = []
    for kind, plugin in plugins.items():
        safe, declared = plugin.safe_widths_in(link), plugin.signal_formats
        keys = {name: f"{kind}.{key}" for name, key, _ in format_specs(plugin.params)}
        for name in dict.fromkeys([*keys, *declared]):
            last = name.rpartition(".")[2]
            mentions = [held for other, held in stored if other == f"{kind}.{last}"]
            format = next((held.format for held in mentions if held.format), declared.get(name))
            words = sum(held.words for held in mentions) if mentions else 1
            if format:
                signals.append(
                    Signal(f"{kind}.{name}", keys.get(name), format, words, safe.get(last))
                )
    return signals
