"""Inject faults into copies of a design: a single one, or many behind a switch.

A build takes far longer than most runs, so one build carries many faults, and a file tells each run
which of them acts.
"""

import dataclasses
import itertools
from collections.abc import Sequence
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.hw.qualification.elaboration import ElaboratedDesign
from hwmodel.hw.qualification.mutants import Fault
from hwmodel.interfaces import Rtl
from hwmodel.storage import write_whole

_CHOICE = "mutant.txt"
_CHOSEN = "hwmodel_switch::chosen"
_SWITCH = f"""package hwmodel_switch;
  function automatic int read_choice();
    int file, number;
    file = $fopen("{_CHOICE}", "r");
    if ($fscanf(file, "%d", number) != 1) number = -1;
    return number;
  endfunction

  int chosen = read_choice();
endpackage
"""

_Numbered = tuple[int, Fault]


def with_fault(design: ElaboratedDesign, fault: Fault, folder: Path) -> Rtl:
    """Return a copy of a design that has one fault, and every line at its old number."""
    text = design.files[fault.path]
    new = f"({fault.replacement})" if fault.replacement else ";"
    new += "\n" * (fault.original.count("\n") - new.count("\n"))
    return design.copy(folder, {fault.path: text[: fault.start] + new + text[fault.end :]})


def with_switch(design: ElaboratedDesign, faults: Sequence[Fault], folder: Path) -> Rtl:
    """Return a copy of a design in which `choose` turns on any one of the faults."""
    numbered = sorted(enumerate(faults), key=lambda n: (n[1].path, n[1].start, -n[1].end))
    changed = {
        path: _switched(design.files[path], 0, len(design.files[path]), list(in_file))
        for path, in_file in itertools.groupby(numbered, lambda n: n[1].path)
    }
    rtl = design.copy(folder, changed)
    write_whole(folder / "hwmodel_switch.sv", _SWITCH.encode())
    return dataclasses.replace(rtl, sources=(folder / "hwmodel_switch.sv", *rtl.sources))


def choose(folder: Path, number: int | None) -> None:
    """Say which fault acts, if any, in the simulations that run in a folder."""
    write_whole(folder / _CHOICE, b"%d\n" % (-1 if number is None else number))


def _switched(text: str, start: int, end: int, faults: list[_Numbered]) -> str:
    """Rewrite a stretch of text. Each of the sorted faults comes before those inside it."""
    pieces = []
    while faults:
        (number, fault), *rest = faults
        inner = [n for n in rest if n[1].start < fault.end]
        if fault.end > end:
            raise InputError("the places of two faults cross.")
        faults, sound = rest[len(inner) :], _switched(text, fault.start, fault.end, inner)
        # Both arms have one type, and take their width from the context as the original did.
        switched = (
            f"({_CHOSEN} == {number} ? ({fault.replacement}) : ({sound}))"
            if fault.replacement
            else f"begin if ({_CHOSEN} != {number}) {sound} end"
        )
        pieces += [text[start : fault.start], switched]
        start = fault.end
    return "".join(pieces) + text[start:end]
