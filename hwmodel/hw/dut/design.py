"""A design made ready for a bench: its copies, its data files, and the checks on what is built."""

import re
import tempfile
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.files import read_bytes
from hwmodel.hw.dut.checks.layout import AS_BUILT, Layout, Review
from hwmodel.hw.dut.checks.review import review
from hwmodel.hw.dut.data_files import DataFiles, guessed_names
from hwmodel.hw.dut.pins import Pins
from hwmodel.hw.dut.sources import Sources, write_files
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES, expression, number_of
from hwmodel.storage import sha256

_OPENS_FILES = re.compile(r"\$readmem|\$fopen|\bfile(_open)?\b", re.IGNORECASE)


class Design:
    """Some RTL for one simulator. `observed` has a mask for each output that a bench reads.

    Without `observed` the design is not checked, and only its data files are sought.
    """

    def __init__(self, rtl: Rtl, simulator: str, observed: dict[str, int] | None = None) -> None:
        self.rtl, self.sources = rtl, Sources(rtl)
        self.layout = layout_of(self.sources, simulator, observed or {})
        self.review, self.as_built = Review(), dict[str, bytes]()
        texts = [self.sources.texts[name] for name in self.sources.origins]
        opens_files = any(map(_OPENS_FILES.search, texts))
        guesses = [*guessed_names(self.sources)] if opens_files and rtl.has_vhdl else []
        self.data = DataFiles(rtl.start_folder, guesses)
        if observed is not None or opens_files:
            self._review()
            if self.review.computes_file_names and opens_files and not rtl.has_vhdl:
                guesses = [*guessed_names(self.sources)]
            self.data = DataFiles(rtl.start_folder, [*guesses, *self.review.data_files])
        self._hook = {"hook.py": read_bytes(rtl.hook, MAX_SOURCE_BYTES)} if rtl.hook else {}
        contents = [*self.data.contents.values(), *self._hook.values(), *_options(rtl)]
        self.source_hash = sha256("".join([*self.sources.digests, *map(sha256, contents)]).encode())

    @classmethod
    def checked(cls, pins: Pins, simulator: str) -> "Design":
        """Return the design that the pins describe, with every check run."""
        return cls(pins.rtl, simulator, pins.observed)

    @property
    def as_built_folder(self) -> str:
        """Where `as_built` lies in a bench's folder."""
        return f"{AS_BUILT}/{self.layout.simulator}"

    def files(self) -> dict[str, bytes]:
        """Return all that a bench's folder holds of the design."""
        return self.sources.files() | self.as_built | self.data.files() | self._hook

    def refuse_missing_data(self) -> None:
        """Raise `InputError` if the design names a data file that is not there."""
        missing = self.review.data_files.keys() - self.data.contents.keys()
        if missing:
            name = min(missing)
            place = self.sources.named(self.review.data_files[name])
            raise InputError(
                f"the data file {name}, which {place} reads, is missing. Relative names start "
                f"from {self.rtl.start_folder}."
            )

    def _review(self) -> None:
        with tempfile.TemporaryDirectory(prefix="hwmodel-") as name:
            root = Path(name)
            write_files(root, self.sources.files() | self.data.files())
            (root / self.data.folder).mkdir(parents=True, exist_ok=True)
            self.review = review(root, self.layout, root / self.data.folder)
            paths = sorted(path for path in (root / AS_BUILT).rglob("*") if path.is_file())
            self.as_built = {path.relative_to(root).as_posix(): path.read_bytes() for path in paths}


def _options(rtl: Rtl) -> list[bytes]:
    """Return the options that change how the sources are read, as a file list writes them."""
    options = [f"+define+{name}={value}" for name, value in sorted(rtl.defines.items())]
    if rtl.timescale != Rtl.timescale:
        options.append(f"-timescale={rtl.timescale}")
    return [option.encode() for option in options]


def layout_of(sources: Sources, simulator: str, observed: dict[str, int]) -> Layout:
    """Describe the copies to the checks."""
    rtl = sources.rtl
    parameters = {} if sources.top_in_vhdl else rtl.parameters
    names = {path: name for name, path in sources.origins.items()}
    return Layout(
        rtl.top,
        sources.order,
        simulator,
        {name: expression(value).replace("\n", "") for name, value in parameters.items()},
        {} if rtl.hook else {name: number_of(value) for name, value in rtl.ties.items()},
        rtl.reset,
        observed,
        [*rtl.trusted],
        {names[path]: library for path, library in rtl.libraries.items()},
    )
