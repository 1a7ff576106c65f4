"""Find Verilator, or obtain it from conda-forge or a mirror of it."""

import asyncio
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import filelock

from hwmodel.errors import InputError, MissingToolError, shown
from hwmodel.storage import cache_folder, write_whole

FOR_COCOTB = (5, 36)
FOR_PLAIN_BENCH = (5, 2)
MEND = "Run `hwmodel doctor --install`."
CHANNEL_VARIABLE = "HWMODEL_CONDA_CHANNEL"

_INSTALLED = ".hwmodel-installed"
_SECRET = re.compile(r"(?<=://)[^/\s]*@|/t/[^/\s]+")
"""The password or the token in a channel's URL."""


@dataclass(frozen=True)
class Verilator:
    """One installation of Verilator."""

    path: Path
    version: tuple[int, int]
    banner: str
    """What `--version` printed."""

    @property
    def runs_cocotb(self) -> bool:
        """Whether cocotb compiles against this version."""
        return self.version >= FOR_COCOTB

    @property
    def number(self) -> str:
        """The version as Verilator writes it."""
        return version_text(self.version)

    def environment(self) -> dict[str, str]:
        """Return the environment in which it builds."""
        return _environment(self.path)


def version_text(version: tuple[int, int]) -> str:
    """Return a version such as 5.036."""
    return f"{version[0]}.{version[1]:03d}"


def tool_folder() -> Path:
    """Return the folder that `install_verilator` fills."""
    return cache_folder("verilator")


def find_verilator() -> Verilator | None:
    """Return the first that runs cocotb, on PATH or else in the cache; failing that, the newest."""
    places = [shutil.which("verilator")]
    if (tool_folder() / _INSTALLED).exists():
        places.append(str(tool_folder() / "bin" / "verilator"))
    installed = [tool for place in places if place and (tool := _probe(Path(place).absolute()))]
    fit = [tool for tool in installed if tool.runs_cocotb]
    return fit[0] if fit else max(installed, key=lambda tool: tool.version, default=None)


def require_verilator() -> Verilator:
    """Return a Verilator that runs at least the plain bench, or raise `MissingToolError`."""
    tool = find_verilator()
    if tool is None:
        raise MissingToolError(f"co-simulation needs Verilator, and none was found. {MEND}")
    if tool.version < FOR_PLAIN_BENCH:
        raise MissingToolError(f"Verilator {tool.number} at {tool.path} is too old. {MEND}")
    if shutil.which("make", path=tool.environment()["PATH"]) is None:
        raise MissingToolError("Verilator needs make and a C++ compiler on PATH. Install them.")
    return tool


def conda_channel(given: str | None = None) -> str:
    """Return the channel to install from: a mirror's URL or folder, or else conda-forge."""
    alias = os.environ.get("CONDA_CHANNEL_ALIAS", "").rstrip("/")
    channel = given or os.environ.get(CHANNEL_VARIABLE) or (alias and f"{alias}/conda-forge")
    if not channel or channel == "conda-forge":
        return "conda-forge"
    if os.path.isdir(channel):
        return Path(channel).resolve().as_uri()
    # A bare word would name somebody's channel on the public server.
    if not re.match(r"(https?|file)://", channel):
        raise InputError(f"the channel {shown(channel)} is neither a URL nor a folder.")
    return channel


def install_verilator(channel: str | None = None) -> None:
    """Put Verilator, with a compiler, make and ccache, into the user's cache."""
    import rattler
    from rattler.exceptions import SolverError

    folder, source = tool_folder(), conda_channel(channel)
    python = f"python={sys.version_info.major}.{sys.version_info.minor}"
    wanted = [f"verilator>={version_text(FOR_COCOTB)}", python]

    async def obtain() -> None:
        host = rattler.VirtualPackage.detect()
        try:
            records = await rattler.solve([source], [*wanted, "ccache"], virtual_packages=host)
        except SolverError:
            records = await rattler.solve([source], wanted, virtual_packages=host)
        await rattler.install(records, folder, show_progress=sys.stderr.isatty())

    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with filelock.FileLock(folder.with_suffix(".lock")):
            (folder / _INSTALLED).unlink(missing_ok=True)
            asyncio.run(obtain())
            write_whole(folder / _INSTALLED, b"")
    except Exception as error:
        cause = _SECRET.sub("", f"{source}: {str(error).strip()}")
        raise MissingToolError(
            f"Verilator could not be obtained from {cause}\n"
            "Give a mirror of conda-forge with --channel, or install Verilator "
            f"{version_text(FOR_COCOTB)} or later yourself and put it on PATH."
        ) from error


def _environment(verilator: Path) -> dict[str, str]:
    # What an outer make exported would steer the inner one.
    outer = ("MAKEFLAGS", "MFLAGS", "MAKELEVEL")
    variables = {name: value for name, value in os.environ.items() if name not in outer}
    variables["PATH"] = os.pathsep.join([str(verilator.parent), os.environ.get("PATH", "")])
    if verilator.is_relative_to(tool_folder()):
        variables.pop("VERILATOR_ROOT", None)
    if shutil.which("ccache", path=variables["PATH"]):
        variables.setdefault("OBJCACHE", "ccache")
    return variables


def _probe(path: Path) -> Verilator | None:
    try:
        banner = subprocess.run(
            [path, "--version"], env=_environment(path), capture_output=True, text=True, timeout=60
        ).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return None
    match = re.match(r"Verilator (\d+)\.(\d+)", banner)
    return Verilator(path, (int(match[1]), int(match[2])), banner) if match else None
