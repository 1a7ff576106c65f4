"""Runs every check on the copies in a folder, and writes the design as it will be built."""

import hashlib
import re
from collections.abc import Mapping
from pathlib import Path

from . import cases, drivers, power_up, timing, vhdl, vhdl_drivers
from .elaboration import View
from .flow import Flow, ones
from .hierarchy import flow_of
from .layout import (
    AS_BUILT,
    PRELUDE,
    RULES,
    SIMULATED,
    SIMULATOR_MACROS,
    Finding,
    Layout,
    Review,
    is_vhdl,
)
from .text import Edit, blanked, edited, for_synthesis, hidden_regions, place, without_comments
from .views import DIFFERS, Comparison, Side

STOPPED = "error"
_MACROS = [macro for macros in SIMULATOR_MACROS.values() for macro in macros]
_TESTS_THE_TOOL = re.compile(rf"\b({'|'.join(['SYNTHESIS', *_MACROS])})\b")


def review(root: Path, layout: Layout, cwd: Path) -> Review:
    """Check the design in `root`, and write the folder `AS_BUILT` there. Its data is in `cwd`."""
    paths = [path for path in (root / SIMULATED).rglob("[!.]*") if path.is_file()]
    texts = {
        path.relative_to(root / SIMULATED).as_posix(): path.read_bytes().decode("latin-1")
        for path in paths
    }
    outcome, built = Review(), {name: for_synthesis(name, text) for name, text in texts.items()}
    target = root / AS_BUILT / layout.simulator
    _write(target, built)
    if layout.verilog:
        built |= _review_verilog(root, layout, texts, built, outcome)
    if layout.vhdl:
        outcome.findings += vhdl_drivers.conflicts(target, layout, built, cwd)
        built |= _review_vhdl(layout, texts, built, outcome)
    outcome.findings = [*dict.fromkeys(outcome.findings)]
    _write(target, built)
    target.with_suffix(".txt").write_text(_summary(outcome, texts), encoding="utf-8")
    return outcome


def _summary(outcome: Review, texts: Mapping[str, str]) -> str:
    """Return the review as lines for a shell script, with the digest of what was reviewed."""
    digests = [hashlib.sha256(texts[name].encode("latin-1")).hexdigest() for name in sorted(texts)]
    digest = hashlib.sha256("".join(f"{each}\n" for each in digests).encode()).hexdigest()
    lines = [f"DIGEST {digest}", *[AS_BUILT.upper()] * outcome.needs_second_build]
    lines += [f"DIFFERS {', '.join(outcome.differences)}"] * bool(outcome.differences)
    lines += [f"FAIL: {finding.fault}: {finding.message}" for finding in outcome.findings]
    lines += [f"Limit: {limit}." for limit in outcome.limits()]
    return "".join(" ".join(line.split()) + "\n" for line in lines)


def _write(folder: Path, texts: Mapping[str, str]) -> None:
    for name, text in texts.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode("latin-1"))


def _review_verilog(
    root: Path, layout: Layout, texts: Mapping[str, str], built: Mapping[str, str], outcome: Review
) -> dict[str, str]:
    """Fill in `outcome`, and return the files of `AS_BUILT` that are in Verilog."""
    names = [name for name in texts if not is_vhdl(name)]
    view = View(root / SIMULATED, layout, layout.simulator)
    if not view.tops:
        outcome.untried.append("slang cannot elaborate the Verilog, so it was only simulated")
        return {name: texts[name] for name in names}
    simulated = final = _checked(view, layout, outcome, is_built=False)
    code = " ".join(without_comments(name, texts[name]) for name in names)
    has_two_views = any(texts[n] != built[n] for n in names) or _TESTS_THE_TOOL.search(code)
    if not has_two_views:
        outcome.findings += drivers.conflicts(view, simulated.flow, None)
    elif not (view := View(root / AS_BUILT / layout.simulator, layout, None)).tops:
        outcome.findings.append(Finding(DIFFERS, f"a synthesiser sees no module {layout.top}"))
    else:
        final = _checked(view, layout, outcome, is_built=True)
        _compare(simulated, final, layout, outcome)
    outcome.not_reset = drivers.not_reset(final.view, final.flow, final.cone, layout.reset)
    outcome.constant_bits = _constant_bits(final.flow, layout)
    if is_verilator := layout.simulator == "verilator":
        _write(root, {RULES: power_up.verilator_rules([simulated.flow, final.flow])})
    prelude = built[f"{PRELUDE}.sv"]
    edits: dict[str, list[Edit]] = {}
    if outcome.differences:
        prelude += "".join(f"`undef {macro}\n" for macro in _MACROS)
        prelude += "`ifndef SYNTHESIS\n`define SYNTHESIS\n`endif\n"
    else:
        if outcome.trusted:
            edits = _without_first_values(simulated, final, texts)
        final, built = simulated, texts
    retimed, changes = timing.as_synthesised(*final)
    recased, promises, untried = cases.as_synthesised(final.view, final.flow, is_verilator)
    outcome.differences += [*changes, *promises][:5]
    outcome.untried += untried[:3]
    first_values = power_up.first_values(final.view, final.flow, not is_verilator)
    outcome.sets_power_up = bool(first_values or edits)
    every = edits, retimed, recased, first_values
    files = {
        name: edited(built[name], [edit for each in every for edit in each.get(name, ())])
        for name in names
    }
    if layout.simulator not in SIMULATOR_MACROS:
        # Strict simulators let no initial block write the variables of an always_ff.
        files = {name: re.sub(r"\balways_ff\b", "always", text) for name, text in files.items()}
    return files | {f"{PRELUDE}.sv": prelude + power_up.PACKAGE}


def _checked(view: View, layout: Layout, outcome: Review, is_built: bool) -> Side:
    """Check the drivers of one view."""
    flow = flow_of(view, layout.ties, layout.trusted if is_built else ())
    cone = flow.cone(layout.observed)
    findings = [
        *(Finding(STOPPED, f"the elaboration stops at {stop}") for stop in view.stops()),
        *drivers.conflicts(view, flow, None if is_built else cone),
        *drivers.left_floating(view, flow, cone, layout.simulator != "verilator"),
    ]
    unparsed = [error.location for error in view.tree.diagnostics if error.isError()]
    if not unparsed:
        # Otherwise the driver may be in the text that slang passed over.
        findings += drivers.undriven(view, flow, cone, layout.observed)
    flow.unread += unparsed
    outcome.may_not_compile |= not is_built and bool(view.errors()) and not view.stops()
    if is_built:
        findings = [
            Finding(DIFFERS, f"in the synthesiser's view, {finding.message}")
            for finding in findings
            if finding not in outcome.findings
        ]
    outcome.findings += findings
    if flow.unread:
        places = ", ".join([*dict.fromkeys(map(view.place, flow.unread))][:3])
        limit = f"slang cannot read the code at {places}, so its drivers were not checked"
        outcome.untried += [limit] * (limit not in outcome.untried)
    outcome.data_files |= {name: view.place(at) for name, at in flow.opened if name}
    outcome.computes_file_names |= bool(flow.unread) or any(n is None for n, _ in flow.opened)
    return Side(view, flow, cone)


def _compare(simulated: Side, built: Side, layout: Layout, outcome: Review) -> None:
    comparison = Comparison(simulated, built)
    lacking = {cell.cell for cell in simulated.flow.cells}
    for cell in built.flow.cells:
        if cell.cell not in {*layout.trusted, *lacking}:
            message = (
                f"a synthesiser sees the cell {cell.cell} at {built.view.place(cell.location)}, "
                "which has no source. Add its source, or name it under trusted in the DUT file"
            )
            outcome.findings.append(Finding(DIFFERS, message))
    known = {simulated.view.worded(error) for error in simulated.view.errors()}
    outcome.trusted = sorted({str(c.cell) for c in built.flow.cells} & {*layout.trusted})
    if outcome.trusted:
        outcome.findings += comparison.beside_cells()
        return
    changed = comparison.changed(whole_processes=False)
    changed = changed or comparison.changed(whole_processes=True)
    outcome.differences = [comparison.described(name) for name in changed[:5]]
    # Code that slang cannot read may differ in any way.
    errors = [built.view.worded(error) for error in built.view.errors()]
    outcome.differences += [error for error in errors if error not in known][:1]
    if not outcome.differences and (unread := simulated.flow.unread):
        outcome.differences = [f"the code at {simulated.view.place(unread[0])}"]


def _without_first_values(
    simulated: Side, built: Side, texts: Mapping[str, str]
) -> dict[str, list[Edit]]:
    """Blank the first values that only the simulator gives to signals that are built."""
    edits: dict[str, list[Edit]] = {}
    for name in built.cone.keys() & simulated.flow.signals.keys():
        kinds = {driver.process.kind for driver in built.flow.signals[name].drivers}
        if "initial" in kinds or "clocked" not in kinds:
            continue
        for driver in simulated.flow.signals[name].drivers:
            if driver.process.kind != "initial" or driver.code[-1] is None:
                continue
            initialiser = getattr(driver.process.syntax, "initializer", None)
            span = (initialiser or driver.code[-1]).sourceRange
            start, end = simulated.view.offset(span.start), simulated.view.offset(span.end)
            if start and end and start[0] == end[0]:
                old = texts[start[0]][start[1] : end[1]]
                edits.setdefault(start[0], []).append((start[1], end[1], blanked(old)))
    return edits


def _constant_bits(flow: Flow, layout: Layout) -> dict[str, int]:
    """Return the padding of ports that the bench reads in part."""
    constant = {}
    for port, observed in layout.observed.items():
        width = flow.signals[flow.ports[port]].width if port in flow.ports else 0
        spare = [1 << at for at in range(width) if ~observed & ones(width) & 1 << at]
        constant[port] = sum(bit for bit in spare if _is_constant(flow, {port: bit}))
    return constant


def _is_constant(flow: Flow, ports: Mapping[str, int]) -> bool:
    cone = flow.cone(ports)
    kinds = {
        driver.process.kind
        for name in cone
        for driver in flow.signals[name].drivers
        if driver.bits & cone[name]
    }
    is_driven = not any(bits & ~flow.driven(name) for name, bits in cone.items())
    return is_driven and not kinds & {"input", "loose"}


def _review_vhdl(
    layout: Layout, texts: Mapping[str, str], built: Mapping[str, str], outcome: Review
) -> dict[str, str]:
    """Fill in `outcome`, and return the files of `AS_BUILT` that are in VHDL."""
    files = {name: built[name] for name in layout.vhdl}
    for name in layout.vhdl:
        words = set(re.findall(r"\w+", without_comments(name, texts[name]).lower()))
        regions = [place(name, texts[name], at) for at, _ in hidden_regions(name, texts[name])]
        if cells := [cell for cell in layout.trusted if cell.lower() in words]:
            files[name] = texts[name]
            outcome.trusted = sorted({*outcome.trusted, *cells})
            if regions:
                outcome.untried.append(
                    f"the code that synthesis skips at {', '.join(regions)} stands in for a "
                    "trusted cell, and was not checked"
                )
        else:
            outcome.differences += [f"the code at {region}" for region in regions]
        outcome.computes_file_names |= bool({"file", "file_open"} & words)
    trusted = {cell.lower() for cell in layout.trusted}
    outcome.components = sorted({*vhdl.driving_components(texts[n] for n in files)} - trusted)
    registers = vhdl.Registers(files)
    edits = {name: list(registers.first_values(name)) for name in files}
    outcome.sets_power_up |= any(edits.values())
    for name, text in files.items():
        for what, edit in vhdl.as_synthesised(text):
            edits[name].append(edit)
            outcome.differences.append(f"{what} at {place(name, text, edit[0])}")
    del outcome.differences[5:]
    if registers.unset:
        outcome.untried.append(f"{', '.join(registers.unset[:3])} got no state at power-up")
    outcome.not_reset += [f"{signal}, which nothing drives" for signal in registers.undriven]
    return {n: edited(text, edits[n]) for n, text in files.items()} | {
        f"{PRELUDE}.vhd": vhdl.PACKAGE
    }
