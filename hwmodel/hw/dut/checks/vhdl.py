"""Edits of a design in VHDL, by its text, that make it start and run as the built one would."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping

from .text import Edit, place, without_comments

GHDL_FLAGS = ("--std=08", "-frelaxed", "-fsynopsys")
STATE_FILE = "hwmodel_power_up.txt"
"""Holds 0 for zeros, 1 for ones or 2 for random values, and then a seed."""

PACKAGE = f"""library ieee;
use ieee.std_logic_1164.all;
use std.textio.all;

package hwmodel_power_up is
  impure function pick(low, high : integer) return integer;
  impure function level return std_ulogic;
end package;

package body hwmodel_power_up is
  type source is protected
    impure function draw(low, high : integer) return integer;
  end protected;

  type source is protected body
    variable state : integer := -1;
    variable seed1, seed2 : positive := 1;

    impure function draw(low, high : integer) return integer is
      file given : text;
      variable row : line;
      variable share : real;
    begin
      if state < 0 then
        file_open(given, "{STATE_FILE}", read_mode);
        readline(given, row);
        read(row, state);
        read(row, seed1);
        file_close(given);
        seed2 := 1 + seed1 mod 65521;
        for unused in 1 to 8 loop
          ieee.math_real.uniform(seed1, seed2, share);
        end loop;
      end if;
      ieee.math_real.uniform(seed1, seed2, share);
      if state = 0 then
        return low;
      elsif state = 1 then
        return high;
      end if;
      return integer(ieee.math_real.floor(real(low) + share * (real(high) - real(low) + 1.0)));
    end function;
  end protected body;

  shared variable values : source;

  impure function pick(low, high : integer) return integer is
  begin
    return values.draw(low, high);
  end function;

  impure function level return std_ulogic is
  begin
    return std_ulogic'val(pick(2, 3));
  end function;
end package body;
"""

_PICK, _LEVEL = "work.hwmodel_power_up.pick", "work.hwmodel_power_up.level"
_NAMES = r"\w+(?:\s*,\s*\w+)*"
_CLOCKED = re.compile(r"\b(?:rising_edge|falling_edge)\s*\(|'\s*event\b|\bwait\s+until\b")
PROCESS = re.compile(r"\bprocess\b.*?\bend\s+(?:postponed\s+)?process\b", re.DOTALL)
_TARGET = r"\b(\w+)\s*(?:\.\s*\w+\s*|\((?:[^();]|\([^();]*(?:\([^();]*\)[^();]*)*\))*\)\s*)*"
_VECTORS = ("std_logic_vector", "std_ulogic_vector", "signed", "unsigned", "sfixed", "ufixed")
_PSL_COMMENT = r"--\s*psl\s+(\w+\s*:\s*)?(assert|assume|cover|default\s+clock|property|sequence)\b"


def ghdl_flags(texts: Mapping[str, str]) -> list[str]:
    """Return GHDL's flags. It reads PSL in comments only if asked, and then takes prose for it."""
    has_psl = any(re.search(_PSL_COMMENT, text, re.IGNORECASE) for text in texts.values())
    return [*GHDL_FLAGS, *["-fpsl"] * has_psl]


class Registers:
    """The signals and variables of some files that hold a state, and that have no first value."""

    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = {n: bare(text) for n, text in texts.items()}
        self._types: dict[str, set[str]] = {}
        kinds = r"\b(?:sub)?type\s+(\w+)\s+is\s+(record\b.*?\bend\s+record|[^;]*)"
        for text in self._texts.values():
            for name, definition in re.findall(kinds, text, re.DOTALL):
                self._types.setdefault(name, set()).add(" ".join(definition.split()))
        self.undriven: list[str] = []
        """The signals that are read and never written, with their places."""
        self.unset: list[str] = []
        """The registers of a type for which no first value could be written."""

    def first_values(self, name: str) -> Iterator[Edit]:
        """Give the edits that make the registers of a file start at `PACKAGE`'s values."""
        text = self._texts[name]
        # An entity's architecture may be in another file.
        scope = text if re.search(r"\barchitecture\b", text) else "\n".join(self._texts.values())
        clocked = [part for part in PROCESS.findall(scope) if _CLOCKED.search(part)]
        clocked += [part for part in scope.split(";") if "<=" in part and _CLOCKED.search(part)]
        registers = {target for part in clocked for target in re.findall(_TARGET + "[<:]=", part)}
        connected = " ".join(re.findall(r"\bport\s+map\b[^;]*", scope))
        written = {*re.findall(_TARGET + "<=", scope), *re.findall(r"\w+", connected)}
        # A signal that is only assigned in parts may have a part that nothing drives.
        whole = {
            *re.findall(r"(?<![.\w])(\w+)\s*<=", scope),
            *re.findall(r"=>\s*(\w+)\s*[,)]", connected),
        }
        for names, start, end in _declarations(text):
            unwritten = [n for n in names if n not in written | registers and scope.count(n) > 1]
            self.undriven += [f"{n} ({place(name, text, start)})" for n in unwritten]
            kind = " ".join(text[start:end].split())
            if (registers & {*names} or {*names} - whole) and (value := self._value(kind)):
                yield end, end, f" := {value}"
            else:
                self.unset += [f"{n} ({place(name, text, start)})" for n in names if n in registers]

    def _value(self, kind: str, is_constrained: bool = False, depth: int = 0) -> str | None:
        """Return an expression that gives each bit of a subtype a first value."""
        parts = re.fullmatch(r"((?:\w+\.)*(\w+)) ?(.*)", kind)
        if parts is None or depth > 8:
            return None
        mark, name, constraint = parts.groups()
        is_constrained |= constraint.startswith("(")
        if name in ("std_logic", "std_ulogic"):
            return _LEVEL
        if name in _VECTORS or name == "bit_vector":
            element = self._value("bit") if name == "bit_vector" else _LEVEL
            return f"(others => {element})" if is_constrained else None
        if span := re.fullmatch(r"range (.+) (to|downto) (.+)", constraint):
            low, high = (span[1], span[3])[:: 1 if span[2] == "to" else -1]
            return (
                f"{mark}'val({_PICK}({mark}'pos({low}), {mark}'pos({high})))"
                if name != "real"
                else None
            )
        if name in ("integer", "natural", "positive"):
            # A larger value could overflow or miss an array, which hardware does not mind.
            return f"{_PICK}(1, 2)" if name == "positive" else f"{_PICK}(0, 1)"
        definitions = self._types.get(name, {"("} if name in ("bit", "boolean") else set())
        values = {self._defined(mark, d, is_constrained, depth + 1) for d in definitions}
        return values.pop() if len(values) == 1 else None

    def _defined(self, mark: str, definition: str, is_constrained: bool, depth: int) -> str | None:
        if definition.startswith(("(", "range ")):
            return f"{mark}'val({_PICK}({mark}'pos({mark}'low), {mark}'pos({mark}'high)))"
        if array := re.fullmatch(r"array ?\((.*?)\) ?of (.+)", definition):
            element = self._value(array[2], False, depth)
            for _ in range(re.sub(r"\([^()]*\)", "", array[1]).count(",")):
                element = element and f"(others => {element})"
            return (
                f"(others => {element})"
                if element and (is_constrained or "<>" not in array[1])
                else None
            )
        if definition.startswith("record "):
            fields = re.findall(rf"({_NAMES}) ?: ?([^;]+?) ?;", definition.removeprefix("record "))
            values = [(names, self._value(kind, False, depth)) for names, kind in fields]
            listed = ", ".join(f"{n} => {v}" for names, v in values for n in names.split(","))
            return f"({listed})" if all(value for _, value in values) else None
        return self._value(definition, is_constrained, depth)


def as_synthesised(text: str) -> Iterator[tuple[str, Edit]]:
    """Give edits that make logic run as it is built: it follows all it reads, with no delay."""
    text = bare(text)
    declared = re.findall(rf"\bsignal\s+({_NAMES})\s*:|({_NAMES})\s*:\s*in\b", text)
    signals = {name for pair in declared for name in re.findall(r"\w+", " ".join(pair))}
    for process in PROCESS.finditer(text):
        listed = re.match(r"process\s*\(((?:[^()]|\([^()]*\))*)\)", process[0])
        if listed is None or _CLOCKED.search(process[0]) or "<=" not in process[0]:
            continue
        body = re.sub(
            r"(?:(?<=;)|(?<=\bthen)|(?<=\belse)|(?<=\bbegin)|(?<==>)|(?<=\bloop))\s*\w+",
            " ",
            process[0],
        )
        heard = set(re.findall(r"\w+", listed[1]))
        if "all" not in heard and signals & {*re.findall(r"\b\w+\b(?!')", body)} - heard:
            start, end = (process.start() + at for at in listed.span(1))
            yield "the sensitivity list", (start, end, "all" + "\n" * listed[1].count("\n"))
    for delay in re.finditer(r"\bafter +([\d.]+) *ns\b", text):
        if float(delay[1]) > 1:
            yield "the delay", (*delay.span(1), "1")


def driving_components(texts: Iterable[str]) -> Iterator[str]:
    """Give the components that some files declare with an output."""
    for text in texts:
        text = " ".join(bare(text).split()).replace("end component", "end")
        for name, ports in re.findall(r"(?<!: )\bcomponent (\w+)\b(.*?)\bend\b", text):
            if re.search(r": ?(out|inout|buffer)\b", ports):
                yield name


def bare(text: str) -> str:
    """Return VHDL in lower case and with no comments, each character still at its place."""
    return without_comments(".vhd", text).encode("latin-1").lower().decode("latin-1")


def _declarations(text: str) -> Iterator[tuple[list[str], int, int]]:
    """Give the names, and the span of the subtype, of each declaration that has no default."""
    spans = [(m[1], *m.span(2)) for m in re.finditer(rf"\bsignal\s+({_NAMES})\s*:([^;]*);", text)]
    spans = [span for span in spans if text.count("(", 0, span[1]) == text.count(")", 0, span[1])]
    for process in PROCESS.finditer(text):
        body = re.compile(r"\b(begin|function|procedure)\b|$").search(text, process.start())
        variables = re.compile(rf"\bvariable\s+({_NAMES})\s*:([^;]*);")
        for variable in variables.finditer(text, process.start(), body.start() if body else 0):
            spans.append((variable[1], *variable.span(2)))
    for entity in re.finditer(r"\bentity\s+\w+\s+is\b", text):
        for start, end in interface_items(text, entity.end(), "port"):
            port = re.compile(rf"\s*(?:signal\s+)?({_NAMES})\s*:\s*(?:out|buffer)\s")
            if output := port.match(text, start, end):
                spans.append((output[1], output.end(), end))
    for names, start, end in spans:
        if ":=" not in text[start:end]:
            yield re.findall(r"\w+", names), start, start + len(text[start:end].rstrip())


def interface_items(text: str, entity: int, word: str) -> list[tuple[int, int]]:
    """Return the span of each generic or port of the entity whose `is` ends at `entity`.

    The text is in lower case, with no comments.
    """
    header = re.compile(rf'"[^"\n]*"|\b(?:({word})\s*\(|(end|begin)\b)')
    opening = next((m for m in header.finditer(text, entity) if m[1] or m[2]), None)
    if opening is None or not opening[1]:
        return []
    depth, cuts = 1, [opening.end() - 1]
    for mark in re.compile(r""""[^"\n]*"|'[();]'|[();]""").finditer(text, opening.end()):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth == 0 or (depth == 1 and mark[0] == ";"):
            cuts.append(mark.start())
        if depth == 0:
            break
    return [(start + 1, end) for start, end in itertools.pairwise(cuts)]
