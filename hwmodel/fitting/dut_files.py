"""The model that suits a DUT file's ports, and the DUT file that states a guess."""

import copy
import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from hwmodel.errors import InputError, blamed_on
from hwmodel.files import assign, dotted, match_case, read_toml
from hwmodel.fitting.guesses import MODEL, Guess, carriers, port_widths
from hwmodel.fixed import Format
from hwmodel.hw.cosimulation.changes import values_of
from hwmodel.hw.dut.dut_file import Dut
from hwmodel.hw.dut.ports import read_top
from hwmodel.interfaces import Block, Setup
from hwmodel.interfaces.registry import build


def sized_to_ports(dut: Dut) -> Block:
    """Return the file's model, with each format that a port carries as wide as that port."""
    block, stated = dut.block(), copy.deepcopy(dut.tables.model)
    with blamed_on(dut.path):
        real = _real_widths(dut, block)
        for key, fields in carriers(block).items():
            widths = port_widths(block)
            if wanted := [real[f] for f in sorted(fields) if real.get(f, widths[f]) != widths[f]]:
                word = Format.parse(dict(dotted(values_of(block)))[key])
                assign(stated, key.split("."), str(dataclasses.replace(word, bits=wanted[0])))
                block = _built(block.name, stated)
    return block


def stating(dut: Dut, guess: Guess, out: Path) -> bytes:
    """Return a DUT file for the folder `out`: the user's own, with what a guess changes."""
    tables = read_toml(dut.path)
    tables[match_case("model", tables)] = _least_stated(dut.tables.model, guess.block)
    tables[match_case("folder", tables)] = os.path.relpath(dut.folder.resolve(), out.resolve())
    # A fitted model is there to be compared bit for bit.
    tables.pop(match_case("compare", tables), None)
    for key, value in guess.ports.items():
        assign(tables, key.split("."), value)
    title = "# Written by hwmodel fit. Review fit.json before you take this model as your own.\n"
    return (title + tomli_w.dumps(tables)).encode()


def _least_stated(stated: Mapping[str, Any], block: Block) -> dict[str, Any]:
    """Add values to a table until it gives a block's parameters. Defaults follow the others."""
    table, wanted = copy.deepcopy(dict(stated)), dict(dotted(values_of(block)))
    given = dict(dotted(values_of(_built(block.name, table))))
    written: set[str] = set()
    while keys := {key for key in wanted if given.get(key) != wanted[key]} - written:
        for key in sorted(keys):
            assign(table, key.split("."), wanted[key])
        written |= keys
        given = dict(dotted(values_of(_built(block.name, table))))
    return _spelt_out(table, block)


def _spelt_out(table: dict[str, Any], block: Block) -> dict[str, Any]:
    """TOML has no null. A key is left out for it, or has the listed value that means it."""
    pairs, wanted = dict(dotted(table)), values_of(block)
    for key in [key for key, value in pairs.items() if value is None]:
        others = {other: value for other, value in pairs.items() if other != key}
        spellings = [
            others,
            *(others | {key: v} for v in block.variations.values.get(key, ()) if v),
        ]
        pairs = next((p for p in spellings if _values(block.name, p) == wanted), others)
    return _nested(pairs)


def _values(name: str, pairs: Mapping[str, Any]) -> dict[str, Any] | None:
    try:
        return values_of(_built(name, _nested(pairs)))
    except InputError:
        return None


def _nested(pairs: Mapping[str, Any]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for key, value in pairs.items():
        assign(table, key.split("."), value)
    return table


def _built(name: str, table: Mapping[str, Any]) -> Block:
    block: Block = build("block", table, Setup(name, "fixed"), MODEL)
    return block


def _real_widths(dut: Dut, block: Block) -> dict[str, int]:
    """Return the bits that the design has for one value of each field, as far as ports show."""
    rtl = dut.described(block)
    if rtl.hook:
        return {}
    top, widths = read_top(rtl), {}
    for name, ports in rtl.streams.items():
        for field, given in ports.fields.items():
            text, lanes = (given, ports.per_beat) if isinstance(given, str) else (given[0], 1)
            port, left, right = top.split(text)
            whole = top.ports.get(port)
            if left is not None and right is not None:
                widths[f"{name}.{field}"] = (abs(left - right) + 1) // lanes
            elif whole and whole.width:
                widths[f"{name}.{field}"] = whole.width // lanes
    return widths
