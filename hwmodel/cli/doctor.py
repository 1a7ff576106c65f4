"""The command `doctor`."""

import platform
import shutil
from typing import Annotated

import typer

import hwmodel
from hwmodel.cli.output import AsJson, finish, remark, table
from hwmodel.errors import InputError, MissingToolError


def doctor(
    install: Annotated[
        bool, typer.Option("--install", help="Obtain Verilator from conda-forge if none is fit.")
    ] = False,
    channel: Annotated[
        str | None,
        typer.Option(metavar="URL|DIR", help="A mirror of conda-forge for --install to use."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Report the tools that hwmodel finds."""
    from importlib import metadata

    from hwmodel.hw.bench import simulators, tools
    from hwmodel.hw.synthesis import yowasp
    from hwmodel.storage import cache_folder

    if channel is not None and not install:
        raise InputError("--channel has no effect without --install.")
    verilator = tools.find_verilator()
    if install and not (verilator and verilator.runs_cocotb):
        remark("note", [f"installing Verilator into {tools.tool_folder()}"])
        try:
            tools.install_verilator(channel)
        except MissingToolError as error:
            remark("warning", [str(error)])
        verilator = tools.find_verilator()
    try:
        bench, problem = "cocotb" if tools.require_verilator().runs_cocotb else "plain", None
    except MissingToolError as error:
        bench, problem = None, str(error)
    report = {
        "hwmodel": hwmodel.__version__,
        "python": platform.python_version(),
        **{name: metadata.version(name) for name in ("numpy", "numba", "cocotb")},
        "simd_bits": 8 * hwmodel.lanes.vector_bytes(),
        "cache": str(cache_folder("")),
        "verilator": verilator and verilator.number,
        "verilator_path": verilator and str(verilator.path),
        "ccache": verilator and shutil.which("ccache", path=verilator.environment()["PATH"]),
        "bench": bench,
        **{name: simulators.version_of(name) for name in ("icarus", "ghdl")},
        "yosys": yowasp.YOSYS.version(),
        "nextpnr": yowasp.NEXTPNR.version(),
    }
    lines = table([(key, "none" if value is None else value) for key, value in report.items()])
    if bench == "plain":
        problem = (
            f"this Verilator is too old for cocotb, so cosim uses the plain bench. {tools.MEND}"
        )
    remark("warning", [problem] if problem else [])
    finish(as_json, report | {"problem": problem}, lines, 0 if bench else 3)
