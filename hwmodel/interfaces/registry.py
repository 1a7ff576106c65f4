"""Find plugins by name: in the entry-point groups `hwmodel.<kind>`, and among local ones."""

import dataclasses
import functools
import inspect
import os
import sys
from collections.abc import Mapping
from importlib import metadata
from typing import Any, Literal, get_args, overload

from hwmodel.errors import InputError, shown, suggest
from hwmodel.files import match_case
from hwmodel.files.dependencies import is_users, note_values, walk, watched
from hwmodel.interfaces import local
from hwmodel.interfaces.block import Block
from hwmodel.interfaces.channel import Channel
from hwmodel.interfaces.code import Code
from hwmodel.interfaces.combiner import Combiner
from hwmodel.interfaces.link import Link
from hwmodel.interfaces.modulator import Modulator
from hwmodel.interfaces.overrides import BUILT_IN_PACKAGE
from hwmodel.interfaces.params import validate
from hwmodel.interfaces.plugin import API_VERSION, Arithmetic, Plugin, Setup
from hwmodel.interfaces.relay import Relay

KINDS: dict[str, type[Plugin]] = {
    base.kind: base for base in (Channel, Modulator, Code, Combiner, Relay, Link, Block)
}


def entry_points(kind: str) -> dict[str, list[metadata.EntryPoint]]:
    """Return the entry points of a kind by name, without importing any."""
    if kind not in KINDS:
        raise InputError(f"{shown(kind)} is not a kind of plugin. {suggest(str(kind), KINDS)}")
    by_name: dict[str, list[metadata.EntryPoint]] = {}
    for entry in _installed(tuple(map(_stamp, sys.path))):
        if entry.group == f"hwmodel.{kind}":
            by_name.setdefault(entry.name, []).append(entry)
    return by_name


def _stamp(folder: str) -> tuple[str, int | None]:
    """Installing or removing a package changes the time of its folder."""
    try:
        return os.path.abspath(folder), os.stat(folder or ".").st_mtime_ns
    except OSError:
        return folder, None


@functools.lru_cache(maxsize=1)
def _installed(stamps: tuple[tuple[str, int | None], ...]) -> list[metadata.EntryPoint]:
    """Reading every package's entry points takes longer than building a link."""
    found = metadata.entry_points()
    entries = (entry for kind in KINDS for entry in found.select(group=f"hwmodel.{kind}"))
    return sorted(entries, key=lambda entry: entry.name)


def plugin_names(kind: str) -> list[str]:
    """Return the names of the plugins of a kind.

    >>> "awgn" in plugin_names("channel")
    True
    """
    return sorted(
        {*entry_points(kind), *(name for other, name in local.registered if other == kind)}
    )


def plugin_name(kind: str, name: str) -> str:
    """Return a plugin's name as it is registered, whatever the letter case of `name`."""
    if (kind, name) in _loaded or (kind, name) in local.registered:
        return name
    known = plugin_names(kind)
    if (spelt := match_case(name, known)) not in known:
        hint = "List a Python file under plugins." if ".py" in name else suggest(name, known)
        raise InputError(f"there is no {kind} named {shown(name)}. {hint}")
    return spelt


_loaded: dict[tuple[str, str], type[Plugin]] = {}


def plugin_class(kind: str, name: str) -> type[Any]:
    """Import a plugin, and return its class."""
    key = (str(kind), plugin_name(str(kind), str(name)))
    if key in local.registered:
        return _checked_local(*key, local.registered[key])
    if key not in _loaded:
        _loaded[key] = _load(*key)
    return _loaded[key]


@functools.cache
def _checked_local(kind: str, name: str, plugin: type[Plugin]) -> type[Plugin]:
    what = f"{kind} '{name}' ({local.origin_of(plugin)})"
    for rival in entry_points(kind).get(name, ()):
        if rival.value != local.origin_of(plugin):
            raise InputError(f"{what} has the same name as {rival.value}. Rename it.")
    return _checked(kind, what, plugin)


def _load(kind: str, name: str) -> type[Plugin]:
    entry, *rivals = entry_points(kind)[name]
    what = f"{kind} '{name}' ({entry.value})"
    if rivals:
        raise InputError(f"{what} has the same name as {rivals[0].value}. Uninstall one of them.")
    try:
        is_built_in = entry.module.partition(".")[0] == BUILT_IN_PACKAGE
        loaded = entry.load() if is_built_in else watched(entry.load)
    except (Exception, SystemExit) as error:
        raise InputError(f"{what} cannot be imported: {type(error).__name__}: {error}") from error
    return _checked(kind, what, loaded)


def _checked(kind: str, what: str, loaded: Any) -> type[Plugin]:
    base = KINDS[kind]
    if not (isinstance(loaded, type) and issubclass(loaded, base)):
        raise InputError(f"{what} must be a subclass of hwmodel.{base.__name__}.")
    if inspect.isabstract(loaded):
        raise InputError(f"{what} must define {', '.join(sorted(loaded.__abstractmethods__))}.")
    if not 1 <= loaded.api_version <= API_VERSION:
        raise InputError(
            f"{what} has api_version {loaded.api_version}, and this hwmodel has {API_VERSION}. "
            "Upgrade hwmodel."
        )
    if not local.is_built_in(loaded):
        note_values(loaded)
    return loaded


def build(kind: str, values: Mapping[str, Any], setup: Setup, prefix: str = "") -> Any:
    """Build the plugin `setup.name`. Messages put `prefix` before the name of a parameter."""
    cls = plugin_class(kind, setup.name)
    setup = dataclasses.replace(setup, name=plugin_name(kind, setup.name))

    def make() -> Any:
        return cls(validate(cls.parameters, values, prefix), setup)

    if local.is_built_in(cls):
        return make()
    _check_entries(cls, setup)
    return watched(make)


def _check_entries(link: type[Plugin], setup: Setup) -> None:
    """A user's link is taken to call each method that it names, unless it asks for it first."""
    parts = [part for part in setup.parts.values() if any(map(part.bypassed_by, part.shortcuts))]
    for part in parts:
        words = {word for _, word in walk(link, is_users) if isinstance(word, str)}
        asked = {method for name, method in part.shortcut_capabilities.items() if name in words}
        called = set() if "bypassed_by" in words else words - asked
        for method in sorted(called.intersection(part.shortcuts)):
            part.require_entry(method, f"link '{setup.name}'")


@overload
def create(kind: Literal["code"], name: str, /, **params: Any) -> Code: ...
@overload
def create(kind: Literal["block"], name: str, /, **params: Any) -> Block: ...
@overload
def create(kind: str, name: str, /, **params: Any) -> Any: ...
def create(kind: str, name: str, /, **params: Any) -> Any:
    """Build a plugin from its parameters.

    `arithmetic` is `"float"` (the default), `"ideal"` or `"fixed"`; a block is always fixed. A
    link takes its parts as `code=`, `modulator=` and so on, each one already built.

    >>> create("code", "lte-turbo", k=40).n
    132
    """
    arithmetic = params.pop("arithmetic", "fixed" if kind == "block" else "float")
    choices = ("fixed",) if kind == "block" else get_args(Arithmetic)
    if arithmetic not in choices:
        hint = suggest(str(arithmetic), choices)
        raise InputError(f"arithmetic = {shown(arithmetic)} is not allowed. {hint}")
    cls = plugin_class(kind, name)
    uses = [*cls.uses, *(p for p in cls.may_use if p in params)] if kind == "link" else []
    parts = {part: params.pop(part, None) for part in uses}
    for part, plugin in parts.items():
        if not isinstance(plugin, KINDS[part]):
            raise InputError(f"link '{name}' needs {part}=hwmodel.create('{part}', ...).")
    return build(kind, params, Setup(name, arithmetic, parts))
