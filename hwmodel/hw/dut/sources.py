"""Copies of a design's files in one flat folder, under names that every tool takes.

Every tool reads these copies and no other source, so the hash of their originals covers the design.
A copy keeps each line at its number, and `named` puts the user's paths back into a tool's message.
"""

import itertools
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from hwmodel.errors import InputError
from hwmodel.files import read_bytes
from hwmodel.hw.dut import vhdl
from hwmodel.hw.dut.checks import elaboration
from hwmodel.hw.dut.checks.layout import PRELUDE, SIMULATED, is_vhdl
from hwmodel.hw.dut.checks.text import Edit, blanked, edited, without_comments
from hwmodel.hw.dut.checks.vhdl import PACKAGE
from hwmodel.hw.dut.keywords import with_names_escaped
from hwmodel.interfaces import Rtl
from hwmodel.interfaces.rtl import MAX_SOURCE_BYTES
from hwmodel.storage import sha256

_INCLUDE = re.compile(r'`include\s*(?:"([^"\n]+)"|<([^>\n]+)>|(`))')
_DEFINITION = re.compile(
    r"\b(module|macromodule|primitive|interface|package)\s+(?:(?:automatic|static)\s+)?([\w$]+)"
    r"\s*(?:[;#(]|import\b).*?\bend(?:\1|module)\b(?:\s*:\s*[\w$]+)?",
    re.DOTALL,
)


class Sources:
    """The sources of a design and what they include."""

    def __init__(self, rtl: Rtl) -> None:
        self.rtl = rtl
        self.texts: dict[str, str] = {}
        """By the name of each copy, with one character for each byte."""
        self.origins: dict[str, Path] = {}
        self.digests: list[str] = []
        """The SHA-256 of each original, in the order of compiling."""
        self._names: dict[Path, str] = {}
        self._includes_by_macro = False
        if missing := [path for path in rtl.sources if not path.is_file()]:
            raise InputError(f"the RTL source {missing[0]} does not exist.")
        names = [self._add(path) for path in dict.fromkeys(rtl.sources)]
        preludes = {f"{PRELUDE}.sv": _prelude(rtl)} if rtl.verilog_sources else {}
        preludes |= {f"{PRELUDE}.vhd": PACKAGE} if rtl.has_vhdl else {}
        self.texts |= preludes
        shell = {rtl.shell.file: rtl.shell.text} if rtl.shell else {}
        if shell.keys() & self.texts:
            raise InputError(f"the name {min(shell)} is needed for a generated file. Rename yours.")
        self.texts |= shell
        self.digests += [sha256(text.encode("latin-1")) for text in shell.values()]
        if self._includes_by_macro:
            self._add_macro_includes()
        self._shadow_libraries()
        entity = vhdl.with_generics({n: self.texts[n] for n in (*names, *shell) if is_vhdl(n)}, rtl)
        self.texts |= entity
        self.top_in_vhdl = next(iter(entity), None)
        """The copy that declares the top, if that is an entity."""
        self.order = [*preludes, *sorted(names, key=self._is_read_last), *shell]
        """The copies to compile."""

    def files(self) -> dict[str, bytes]:
        """Return the copies by their paths in a bench's folder."""
        return {f"{SIMULATED}/{name}": text.encode("latin-1") for name, text in self.texts.items()}

    def named(self, message: str) -> str:
        """Return a tool's message with the user's path in the place of each copy's."""
        origins = self.origins | ({"hook.py": self.rtl.hook} if self.rtl.hook else {})
        names = "|".join(map(re.escape, sorted(origins, key=len, reverse=True)))
        pattern = rf"(?<![\w.])(?:(?:\.?/)?(?:[\w.+@-]+/)*?(?:rtl|as_built/\w+)/)?({names})(?=:\d)"
        return re.sub(pattern, lambda copy: str(origins[copy[1]]), message)

    def _add(self, path: Path, name: str | None = None) -> str:
        """Copy a file and all that it includes, and return the copy's name."""
        if name is None and path.resolve() in self._names:
            return self._names[path.resolve()]
        content = read_bytes(path, MAX_SOURCE_BYTES)
        name = name or next(n for n in _names_for(path) if n not in self.origins)
        self._names.setdefault(path.resolve(), name)
        self.origins[name] = path
        self.digests.append(sha256(content))
        # A byte-order mark is no token of either language.
        text = content.removeprefix(b"\xef\xbb\xbf").decode("latin-1")
        text = with_names_escaped(name, text)
        edits: list[Edit] = []
        for include in () if is_vhdl(name) else _INCLUDE.finditer(without_comments(name, text)):
            wanted = include[1] or include[2]
            self._includes_by_macro |= not wanted
            if wanted and (place := self._included(wanted, path)):
                copy = self._add(place)
                edits += [(*include.span(), f'`include "{copy}"')] * (copy != wanted)
        self.texts[name] = edited(text, edits)
        return name

    def _included(self, name: str, parent: Path) -> Path | None:
        """Find an include. Refuse one that could mean several files beside the sources."""
        name = name.encode("latin-1").decode(errors="surrogateescape")

        def within(*folders: Path) -> list[Path]:
            return [folder / name for folder in folders if (folder / name).is_file()]

        places = within(*self.rtl.include_folders)[:1] or within(*self.rtl.search_path)
        places = places or within(self.rtl.start_folder, parent.parent)
        if len({read_bytes(place, MAX_SOURCE_BYTES) for place in places}) > 1:
            raise InputError(
                f'`include "{name}" in {parent.name} could mean {" or ".join(map(str, places))}. '
                "Rename one, or name the right folder under include_folders."
            )
        return next(iter(places), None)

    def _add_macro_includes(self) -> None:
        """Only a preprocessor can tell which files macros name. Their copies keep those names."""
        rtl = self.rtl
        defines = [f"{name}={value}" for name, value in rtl.defines.items()]
        folders = [*rtl.search_path, rtl.start_folder]
        for simulator in ("verilator", "icarus", None):
            macros = [*elaboration.macros_of(simulator), *defines]
            # The names of the includes last only as long as their tree does.
            tree = elaboration.parse(rtl.verilog_sources, folders, macros)
            for include in tree.getIncludeDirectives():
                name = str(include.path)
                place = self._included(name, rtl.sources[0])
                if place is None or self.origins.get(name, Path()).resolve() == place.resolve():
                    continue
                if Path(name).is_absolute() or ".." in Path(name).parts or name in self.origins:
                    self._redirect(name, place)
                else:
                    self._add(place, name)

    def _redirect(self, name: str, place: Path) -> None:
        """Point an include that a macro names at a copy, if the text of a define holds the name."""
        is_copied = place.resolve() in self._names
        copy = self._add(place)
        holders = [holder for holder, text in self.texts.items() if f'"{name}"' in text]
        for holder in holders:
            self.texts[holder] = self.texts[holder].replace(f'"{name}"', f'"{copy}"')
        if not (holders or is_copied or Path(name).is_absolute()):
            raise InputError(
                f'a macro gives `include "{name}", which cannot be copied. Name its folder under '
                "include_folders, and include it by its name."
            )

    def _is_read_last(self, name: str) -> bool:
        """Tell a library that can follow the sources, as they need no macro or package of it."""
        if self.origins[name] not in self.rtl.library_files:
            return False
        bare = without_comments(name, self.texts[name])
        others = [
            t for n, t in self.texts.items() if self.origins.get(n) not in self.rtl.library_files
        ]
        uses = [rf"`{macro}\b" for macro in re.findall(r"`define\s+(\w+)", bare)]
        is_needed = uses and any(re.search("|".join(uses), text) for text in others)
        return not (is_needed or re.search(r"\bendpackage\b", bare))

    def _shadow_libraries(self) -> None:
        """Blank each module of a library file that a source, or an earlier library, defines."""
        libraries = [self._names[path.resolve()] for path in self.rtl.library_files]
        if not libraries:
            return
        bare = {n: without_comments(n, text) for n, text in self.texts.items() if not is_vhdl(n)}
        defined = {m[2] for n in bare if n not in libraries for m in _DEFINITION.finditer(bare[n])}
        for name in libraries:
            text, modules = self.texts[name], list(_DEFINITION.finditer(bare[name]))
            spans = [module.span() for module in modules if module[2] in defined]
            self.texts[name] = edited(text, [(a, b, blanked(text[a:b])) for a, b in spans])
            defined |= {module[2] for module in modules}


def _names_for(path: Path) -> Iterator[str]:
    stem, suffix = (re.sub(r"[^A-Za-z0-9_.]", "_", part) for part in (path.stem, path.suffix))
    if stem != PRELUDE:
        yield stem + suffix
    yield from (f"{stem}_{number}{suffix}" for number in itertools.count(2))


def _prelude(rtl: Rtl) -> str:
    lines = ["// The design's time unit and defines. Written by hwmodel."]
    lines.append(f"`timescale {rtl.timescale}")
    for name, value in rtl.defines.items():
        lines += [f"`ifdef {name}", f"`undef {name}", "`endif", f"`define {name} {value}".rstrip()]
    return "\n".join(lines) + "\n"


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """Write files into a temporary folder."""
    try:
        for name, content in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
    except OSError as error:
        raise InputError(
            f"cannot write to the folder {folder}: {error.strerror}. Make room, or set TMPDIR."
        ) from None
