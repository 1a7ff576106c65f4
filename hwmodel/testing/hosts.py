"""The plainest experiment in which a link takes a plugin."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

from hwmodel.errors import InputError
from hwmodel.interfaces import plugin_class, plugin_names
from hwmodel.sim import Experiment, load_experiment

_PLAIN = {
    "link": ("harq",),
    "code": ("rsc", "lte-turbo"),
    "modulator": ("qpsk",),
    "channel": ("awgn",),
    "combiner": ("chase",),
    "relay": ("soft-nc", "multiuser-code", "none"),
}
_MOST_TRIES = 30

Table = dict[str, Any]


def links_for(kind: str) -> Iterator[Table]:
    """Give the table of each installed link that has a plugin of a kind."""
    for link in _tables("link"):
        link_type = plugin_class("link", link["name"])
        if kind in (*link_type.uses, *link_type.may_use):
            yield link


def host(link: Table, kind: str, table: Table) -> Experiment:
    """Return an experiment of a link with a plugin, or raise the most telling refusal."""
    link_type = plugin_class("link", link["name"])
    fixed = {"link": link, kind: table, "sweep": {next(iter(link_type.sweeps)): 0}}
    choices = {part: [*_tables(part)] for part in link_type.uses if part != kind}
    refusals: list[InputError] = []
    clashes: list[set[str]] = []
    for place in sorted(itertools.product(*(range(len(c)) for c in choices.values())), key=sum):
        parts = {part: tables[i] for (part, tables), i in zip(choices.items(), place, strict=True)}
        named = {f"{part} '{chosen['name']}'" for part, chosen in parts.items()}
        if len(refusals) == _MOST_TRIES or any(clash <= named for clash in clashes):
            continue
        try:
            return load_experiment(parts | fixed)
        except InputError as error:
            refusals.append(error)
            # No other part can make up for a capability.
            if "lacks the capability" in str(error):
                clashes.append({plugin for plugin in named if plugin in str(error)})
    guest = f"{kind} '{table['name']}'"
    # That another part does not suit the link says least.
    telling = min(refusals, key=lambda r: guest not in str(r) and "lacks the capability" in str(r))
    raise InputError(str(telling).removeprefix("experiment: "))


def _tables(kind: str) -> Iterator[Table]:
    for name in dict.fromkeys([*_PLAIN[kind], *plugin_names(kind)]):
        with contextlib.suppress(InputError):
            yield {"name": name, **plugin_class(kind, name).trial_params}
