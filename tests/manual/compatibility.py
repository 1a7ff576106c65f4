"""Finds, for every pair of plugins of two kinds, a run that delivers its bits or a refusal."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import hwmodel

KINDS = ("link", "code", "modulator", "channel", "combiner", "relay")
HIGH_DB, LOW_DB, FRAMES = 70.0, -20.0, 4

Plugin = tuple[str, str]
"""A kind and a name."""
Pair = tuple[Plugin, Plugin]
Combination = frozenset[Plugin]

# 288 coded bits fill one resource block of `sc-fdma`, as do 144 symbols. These add to each
# plugin's own `trial_params`.
SMALL: Mapping[Plugin, Mapping[str, Any]] = {
    ("link", "multiuser"): {"direct_snr_db": HIGH_DB, "iterations": 2},
    ("code", "uncoded"): {"k": 288},
    ("relay", "multiuser-code"): {"algorithm": "max-log"},
}

_LACKS = re.compile(r"(\w+) '([\w-]+)' lacks the capability '([\w-]+)', which (\w+) '([\w-]+)' ")
_NO_SUCH_KIND = re.compile(r"this link has no (\w+)\.")
_WRONG_LENGTH = re.compile(r"modulator '[\w-]+' cannot send a frame of \d+ bits")


class IncompatibleError(Exception):
    """Some plugins neither deliver their bits nor are refused as they should be."""


@dataclass(frozen=True)
class Refusal:
    """Why an experiment does not load."""

    culprits: Combination
    """No experiment loads that has all of these."""
    reason: str | None
    """None if only the length of a frame is wrong, which other parameters would mend."""


def built_in() -> dict[str, list[str]]:
    """Return the names that the registry has from this package, by kind."""
    return {
        kind: [
            name
            for name in hwmodel.plugin_names(kind)
            if hwmodel.plugin_class(kind, name).__module__.startswith("hwmodel_plugins.")
        ]
        for kind in KINDS
    }


def pairs_of(plugins: Iterable[Plugin]) -> list[Pair]:
    """Return the pairs of two kinds, each in the order of `KINDS`."""
    ordered = sorted(plugins, key=lambda plugin: (KINDS.index(plugin[0]), plugin[1]))
    return [(a, b) for a, b in itertools.combinations(ordered, 2) if a[0] != b[0]]


def tables_of(combination: Combination) -> dict[str, Any]:
    """Return the experiment of some plugins."""
    tables: dict[str, Any] = {
        kind: {
            "name": name,
            **hwmodel.plugin_class(kind, name).trial_params,
            **SMALL.get((kind, name), {}),
        }
        for kind, name in combination
    }
    channel = hwmodel.plugin_class("channel", tables["channel"]["name"])
    if ("modulator", "mimo-ofdm") in combination and "streams" not in channel.capabilities:
        tables["modulator"]["antennas"] = 1
    if {("modulator", "lte-pusch"), ("link", "two-way")} <= combination:
        tables["modulator"]["n_prb"] = 2
    if {("modulator", "lte-pusch"), ("channel", "rayleigh")} <= combination:
        tables["channel"]["coherence"] = "frame"
    key = next(iter(hwmodel.plugin_class("link", tables["link"]["name"]).sweeps))
    return tables | {"sweep": {key: HIGH_DB}, "stop": {"max_frames": FRAMES}}


def attempt(combination: Combination, arithmetic: str = "float") -> Refusal | None:
    """Run some plugins together, or return why they do not load."""
    try:
        experiment = hwmodel.load_experiment(tables_of(combination), {"arithmetic": arithmetic})
    except hwmodel.InputError as error:
        return _refusal(combination, str(error))
    # Only a low SNR makes a link retransmit, and shows that it counts errors at all.
    low = {f"sweep.{experiment.sweep_key}": LOW_DB}
    if "direct_snr_db" in experiment.to_dict()["link"]:
        low["link.direct_snr_db"] = LOW_DB
    try:
        clear, noisy = (
            hwmodel.run(experiment, overrides=o, workers=1).points[0] for o in ({}, low)
        )
    except Exception as error:
        raise IncompatibleError(f"{_named(combination)} load, but then fail: {error!r}") from error
    if clear["frames"] < FRAMES or clear["frame_errors"] or clear["bit_errors"]:
        raise IncompatibleError(f"{_named(combination)} deliver wrong bits at {HIGH_DB:g} dB")
    if not noisy["frame_errors"]:
        raise IncompatibleError(f"{_named(combination)} count no errors at {LOW_DB:g} dB")
    return None


class Survey:
    """Tries few combinations: a run covers all its pairs, and a refusal rules out its like."""

    def __init__(self, names: Mapping[str, Sequence[str]], arithmetic: str = "float") -> None:
        self.names, self._arithmetic = names, arithmetic
        self.pairs = pairs_of((kind, name) for kind in names for name in names[kind])
        self.runs: list[Combination] = []
        self.running: set[Pair] = set()
        self.refused: dict[Pair, str] = {}
        self._refusals: list[Refusal] = []
        self._pairs = {own: frozenset(pairs_of(own)) for own in self._combinations()}
        for pair in self.pairs:
            if pair not in self.running:
                self._settle(pair)

    def _combinations(self) -> Iterable[Combination]:
        for name in self.names["link"]:
            link = hwmodel.plugin_class("link", name)
            choices = [[{(kind, own)} for own in self.names[kind]] for kind in link.uses]
            choices += [[set(), *({(k, own)} for own in self.names[k])] for k in link.may_use]
            for parts in itertools.product(*choices):
                yield frozenset({("link", name)}.union(*parts))

    def _settle(self, pair: Pair) -> None:
        completions = [own for own, pairs in self._pairs.items() if pair in pairs]
        if not completions:
            # No link has both kinds, so add what is missing to one that has the first.
            completions = [next(own for own in self._pairs if pair[0] in own) | {pair[1]}]
        left = [own for own in completions if not self._known(own)]
        while left:
            best = max(left, key=lambda own: len(self._pairs.get(own, set()) - self.running))
            if (refusal := attempt(best, self._arithmetic)) is None:
                self.runs.append(best)
                self.running.update(pairs_of(best))
                return
            self._refusals.append(refusal)
            left = [own for own in left if not refusal.culprits <= own]
        self.refused[pair] = self._confirmed(pair, completions)

    def _known(self, combination: Combination) -> list[Refusal]:
        return [refusal for refusal in self._refusals if refusal.culprits <= combination]

    def _confirmed(self, pair: Pair, completions: Sequence[Combination]) -> str:
        """Load the completion with the least else against it, and return its refusal's reason."""

        def distance(own: Combination) -> tuple[bool, int]:
            known = self._known(own)
            return not all(set(pair) <= refusal.culprits for refusal in known), len(known)

        if vague := [own for own in completions if not any(r.reason for r in self._known(own))]:
            raise IncompatibleError(f"{_named(vague[0])} are refused, but for no capability")
        nearest = min(completions, key=distance)
        refusal = attempt(nearest, self._arithmetic)
        if refusal is None or refusal.reason is None:
            raise IncompatibleError(f"{_named(nearest)} are not refused as their like are")
        return refusal.reason


def _refusal(combination: Combination, message: str) -> Refusal:
    by_kind = {plugin[0]: plugin for plugin in combination}
    link = by_kind["link"]
    if found := _LACKS.search(message):
        kind, name, capability, *asker = found.groups()
        culprits = frozenset({link, (kind, name), (asker[0], asker[1])})
        if culprits <= combination:
            return Refusal(culprits, f"The {kind} lacks `{capability}`, which the {asker[0]} needs")
    elif found := _NO_SUCH_KIND.search(message):
        return Refusal(frozenset({link, by_kind[found[1]]}), f"The link has no {found[1]}")
    elif _WRONG_LENGTH.search(message):
        return Refusal(combination - {by_kind["channel"]}, None)
    raise IncompatibleError(f"{_named(combination)} are refused, but for no capability: {message}")


def _named(combination: Combination) -> str:
    return ", ".join(f"{kind} '{name}'" for kind, name in sorted(combination))
