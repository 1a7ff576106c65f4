"""The command line. Commands import what they need when they run, so that --help is quick."""

import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from hwmodel.cli import (
    analysis,
    curves,
    doctor,
    failures,
    fitting,
    hardware,
    output,
    plugins,
    qualification,
    results,
    studies,
    synthesis,
    tuning,
    vectors,
)
from hwmodel.version import __version__

app = typer.Typer(
    help="Take a wireless link from floating point to verified RTL.",
    epilog="Exit status: 0 passed, 1 a verdict failed, 2 bad input "
    "or a file that cannot be written, 3 a tool is missing or the job broke down.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _command in (
    curves.signoff,
    curves.run,
    studies.reproduce,
    tuning.tune,
    analysis.ranges,
    analysis.exit,
    results.floor,
    results.compare,
    vectors.vectors,
    hardware.testbench,
    hardware.export,
    hardware.cosim,
    fitting.fit,
    hardware.dut,
    qualification.coverage,
    qualification.mutate,
    synthesis.synth,
    plugins.plugins,
    plugins.schema,
    doctor.doctor,
):
    app.command()(failures.guarded(_command))


@failures.guarded
def _show_version(wanted: bool) -> None:
    if wanted:
        output.finish(False, None, [f"hwmodel {__version__}"])


@app.callback()
@failures.guarded
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_show_version, is_eager=True, help="Show the version."
    ),
    files: Annotated[
        list[Path] | None,
        typer.Option("--plugins", metavar="FILE", help="Run a Python file that registers plugins."),
    ] = None,
) -> None:
    if files:
        from hwmodel.interfaces.local import use_files

        with output.working():
            use_files(files)


def main() -> None:
    """Run a command, and turn each error into one message and its exit status."""
    # A batch system ends a job with SIGTERM, which should leave what Ctrl-C leaves.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(prog_name="hwmodel")
    except Exception as error:
        sys.exit(failures.report(error))
    except SystemExit as stop:
        # A command ends with Exit. Any other failure is Typer's own.
        if stop.code == 2 and not isinstance(stop.__context__, typer.Exit):
            output.fail_as_json("the command line is wrong; see standard error", 2)
        if isinstance(stop.__context__, OSError):
            sys.exit(failures.report(stop.__context__))
        raise
