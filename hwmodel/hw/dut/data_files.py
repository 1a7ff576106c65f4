"""The files that a design reads while it runs, such as the tables of `$readmemh`."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.files import read_bytes
from hwmodel.hw.dut.checks.text import literals
from hwmodel.hw.dut.sources import Sources
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES

MAX_DATA_FILES = 10_000

_FOLDER = "data"
_WRITES = re.compile(r'.*(?:\b(?:write|append)_mode\b|\$fopen.*,\s*"[wa]|\$dumpfile).*', re.I)
_FIELD = re.compile(r"%-?\d*[a-z]")


class DataFiles:
    """Copies of a design's data files, placed so that their relative names still work."""

    def __init__(self, start: Path, names: Iterable[str]) -> None:
        present = sorted({name for name in names if os.path.isfile(start / name)})
        if len(present) > MAX_DATA_FILES:
            raise InputError(f"a design reads at most {MAX_DATA_FILES:,} data files.")
        self.contents = {name: read_bytes(start / name, MAX_SOURCE_BYTES) for name in present}
        relative = [os.path.normpath(name) for name in present if not os.path.isabs(name)]
        depth = max((Path(name).parts.count("..") for name in relative), default=0)
        self.folder = "/".join([_FOLDER, *["here"] * depth])
        """Where the simulator starts. It is deep enough for every `..` to stay inside."""

    def files(self) -> dict[str, bytes]:
        """Return the copies by their paths in a bench's folder. An absolute name needs none."""
        return {
            os.path.normpath(f"{self.folder}/{name}"): content
            for name, content in self.contents.items()
            if not os.path.isabs(name)
        }


def guessed_names(sources: Sources) -> Iterator[str]:
    """Give the files that a design's strings could name: alone, joined, or with a number."""
    start = sources.rtl.start_folder
    texts = [str(value).strip('"') for value in sources.rtl.parameters.values()]
    for name, text in sources.texts.items():
        texts += literals(name, _WRITES.sub("", text))
    texts = [t for t in texts if 0 < len(t) < 1024 and t.isprintable()]
    patterns = [*dict.fromkeys(_FIELD.sub("*", glob.escape(text)) for text in texts)]
    # A pattern with no name in it, such as that of "%d", would take the whole folder.
    patterns = [pattern for pattern in patterns if re.search(r"\w", pattern)]
    stems = [p for p in patterns if next(glob.iglob(f"{p}*", root_dir=start), None)]
    ends = [pattern.lstrip("*/") for pattern in patterns if re.search(r"\.\w+$", pattern)]
    joined = [f"{stem}{link}{end}" for stem in stems for end in ends for link in ("*", "/*")]
    for pattern in (*patterns, *joined):
        yield from glob.iglob(pattern, root_dir=start)
