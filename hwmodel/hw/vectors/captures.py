"""Vectors from the LLRs that a user captured."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, SaturationWarning, blamed_on, check_count, shown, suggest
from hwmodel.files import decoded_text, read_bytes
from hwmodel.files.arrays import holds_arrays, read_array, read_raw
from hwmodel.files.delimited import Sheet, has_header, read_sheet
from hwmodel.files.dumps import has_addresses, read_dump
from hwmodel.fixed import Format, as_numbers, refuse_nan
from hwmodel.fixed.arrays import refuse_any
from hwmodel.hw.vectors.capture_columns import Selection, refuse_patterns, select
from hwmodel.hw.vectors.sets import MAX_FRAMES, VectorSet
from hwmodel.interfaces import Block, Capture, Stimulus, Values
from hwmodel.interfaces.capture import Meaning, codes_of_words
from hwmodel.kernels.common.decoded import scale_warning, underflow_warning

MAX_CAPTURED = 20_000_000
MAX_FILE_BYTES = 2**28

Source = str | Path | NDArray[Any]
Numbers = Literal["real", "codes", "hex", "binary"]

_DUMP_SUFFIXES = (".hex", ".mem", ".memh", ".memb")
_NOT_TEXT = "For raw binary values, give their type, as in --dtype int8."


def vectors_from_llr(
    block: Block,
    sources: Source | Sequence[Source],
    *,
    values: Numbers | None = None,
    sign: Literal["same", "opposite"] = "same",
    variable: str | None = None,
    inputs: Mapping[str, int] | None = None,
    dtype: str | None = None,
    columns: Sequence[str] | None = None,
    valid: str | None = None,
) -> VectorSet:
    """Run captured LLRs, from files or arrays, through a block's model.

    `values` says what whole numbers are. `variable` picks an array of a `.mat` or `.npz` file.
    `inputs` gives other inputs, such as `cfg.iterations`, one code for all frames. `dtype` is the
    type of a raw binary file. `columns` names those of a table that hold the LLRs, and `valid`
    the one that marks the rows to use.

    >>> import hwmodel
    >>> pairs = np.array([[1.5, -0.75], [4.0, 2.25], [0.5, 0.5]])
    >>> vectors_from_llr(hwmodel.create("block", "box-plus"), pairs).frames[0]["out.y"].tolist()
    [-3, 9, 2]
    """
    if values not in (None, *get_args(Numbers)):
        raise InputError(f"values is {shown(values)}. {suggest(str(values), get_args(Numbers))}")
    if sign not in ("same", "opposite"):
        raise InputError(f"sign is {shown(sign)}. {suggest(str(sign), ('same', 'opposite'))}")
    others, stimuli = _checked_inputs(block, inputs or {}), list[Stimulus]()
    columns = columns.split(",") if isinstance(columns, str) else columns
    reader = _Reader(block, values, sign == "opposite", variable, dtype, columns, valid)
    for source in [sources] if isinstance(sources, str | Path | np.ndarray) else sources:
        path = Path(source) if isinstance(source, str | Path) else None
        name = path.name if path else "array"
        content = read_bytes(path, MAX_FILE_BYTES) if path else b""
        with blamed_on(path or "the array"):
            capture = reader.read(name, content) if path else reader.array(source)
            for number, frame in enumerate(_frames(block, capture, others)):
                stimuli.append(Stimulus(f"{name}: frame {number}", frame))
                check_count("the number of frames", len(stimuli), 1, MAX_FRAMES)
        too_large = scale_warning("llr", max(capture.saturated, default=0.0))
        too_small = underflow_warning("llr", max(capture.underflowed, default=0.0))
        for message in filter(None, (too_large, too_small)):
            warnings.warn(f"{name}: {message}", SaturationWarning, stacklevel=2)
    if not stimuli:
        raise InputError("give at least one file or array of LLRs.")
    return VectorSet.from_stimuli(block, stimuli)


@dataclass(frozen=True)
class _Reader:
    """Turns files and arrays into captures, by the options of `vectors_from_llr`."""

    block: Block
    values: Numbers | None
    opposite: bool
    variable: str | None
    dtype: str | None
    columns: Sequence[str] | None
    valid: str | None

    def read(self, name: str, content: bytes) -> Capture:
        if self.dtype is not None:
            self._refuse_options("a raw binary file", "variable", "columns", "valid")
            raw = read_raw(content, self.dtype, MAX_CAPTURED)
            by_type: dict[str, Meaning] = {"i": "codes", "u": "hex"}
            return self._capture(raw, self._meaning or by_type.get(raw.dtype.kind))
        if holds_arrays(content):
            self._refuse_options("an array", "columns", "valid")
            return self._capture(read_array(content, self.variable, MAX_CAPTURED), self._meaning)
        text = decoded_text(content, "it", _NOT_TEXT)
        self._refuse_options("a text file", "variable")
        radix = self.values if self.values in ("hex", "binary") else None
        if not (radix or name.lower().endswith(_DUMP_SUFFIXES) or has_addresses(text)):
            return self._table(read_sheet(text, MAX_CAPTURED, whole=self.values == "codes"))
        if self.values == "real":
            raise InputError("a hex file holds codes, and not real values.")
        if has_header(text, {field.lower() for field in self._fields}):
            return self._table(read_sheet(text, MAX_CAPTURED, radix=radix or "hex"))
        self._refuse_options("a list of words with no header", "columns", "valid")
        dump = read_dump(text, MAX_CAPTURED, radix == "binary" or name.lower().endswith(".memb"))
        if dump.bits is None:
            return self._capture(dump.words, "hex")
        return self._capture(codes_of_words(dump.words, self._format(), dump.bits), "codes")

    def array(self, numbers: Any) -> Capture:
        self._refuse_options("an array", "dtype", "columns", "valid")
        return self._capture(numbers, self._meaning)

    @property
    def _meaning(self) -> Meaning | None:
        return "hex" if self.values == "binary" else self.values

    @property
    def _fields(self) -> dict[str, Format]:
        """The input fields that can take LLRs."""
        streams = [stream for stream in self.block.streams if stream.direction == "in"]
        streams = [stream for stream in streams if stream.name == "in"] or streams
        return {name: format for stream in streams for name, format in stream.fields.items()}

    def _format(self, field: str = "") -> Format:
        return self._fields.get(field) or next(iter(self._fields.values()))

    def _refuse_options(self, kind: str, *options: str) -> None:
        if given := [option for option in options if getattr(self, option) is not None]:
            raise InputError(f"{given[0]} has no effect on {kind}. Leave it out.")

    def _table(self, sheet: Sheet) -> Capture:
        selection = select(sheet, [*self._fields], self.columns, self.valid)
        capture = self._selected(sheet, selection)
        for place, rows in selection.rivals:
            if self._frame_count(sheet, selection._replace(rows=rows)):
                raise InputError(
                    f"the column {shown(sheet.columns[place].name or place + 1)} may mark the "
                    "valid rows. If so, give it as --valid, after a ! if it is active low. If not, "
                    "name the columns of LLRs with --columns."
                )
        if not (selection.fields or self.columns):
            refuse_patterns(sheet, selection, self._frame_count(sheet, selection))
        return capture

    def _frame_count(self, sheet: Sheet, selection: Selection) -> int:
        with contextlib.suppress(InputError):
            return sum(1 for _ in self.block.from_capture(self._selected(sheet, selection)))
        return 0

    def _selected(self, sheet: Sheet, selection: Selection) -> Capture:
        numbers = sheet.numbers(selection.rows, selection.columns)
        columns = [sheet.columns[place] for place in selection.columns]
        if not any(column.radix for column in columns):
            return self._capture(numbers, self._meaning, selection.fields)
        if self.values == "real" and all(column.radix == "signed" for column in columns):
            return self._capture(numbers, "real", selection.fields)
        if self.values == "real":
            raise InputError("its row of radices says that it holds codes, and not real values.")
        codes = self._capture(numbers, "codes").values.astype(np.int64)
        for place, column in enumerate(columns):
            format = self._format(selection.fields[place] if selection.fields else "")
            if column.radix not in ("signed", None):
                words = codes[:, place]
                codes[:, place] = codes_of_words(words, format, column.bits, int(words.max()))
        return self._capture(codes, "codes", selection.fields)

    def _capture(
        self, numbers: Any, meaning: Meaning | None, fields: tuple[str, ...] = ()
    ) -> Capture:
        array = np.atleast_1d(as_numbers(numbers, "llr", "iuf"))
        check_count("the number of values", array.size, 1, MAX_CAPTURED)
        refuse_nan(array, "llr")
        is_whole = (array == np.trunc(array)) & (np.abs(array.astype(np.float64)) < 2.0**32)
        if meaning is None and is_whole.all():
            raise InputError(
                "it has only whole numbers, which could be codes or real LLRs. "
                "Say which, with --values codes or --values real."
            )
        if meaning in ("codes", "hex"):
            refuse_any(~is_whole, array, "llr", "A code is a whole number of at most 32 bits.")
        return Capture(array, meaning or "real", fields, self.opposite)


def _checked_inputs(block: Block, given: Mapping[str, int]) -> dict[str, int]:
    formats = {
        key: format
        for stream in block.streams
        if stream.direction == "in"
        for key, format in zip(stream.keys, stream.fields.values(), strict=True)
    }
    for key, code in given.items():
        if key not in formats:
            raise InputError(f"the block has no input {shown(key)}. {suggest(key, formats)}")
        check_count(key, code, formats[key].min_code, formats[key].max_code)
    return dict(given)


def _frames(block: Block, capture: Capture, others: Mapping[str, int]) -> Iterator[Values]:
    """Fill each input that the block leaves out with zeros, as long as its stream."""
    for given in block.from_capture(capture):
        frame = {key: np.atleast_1d(codes) for key, codes in given.items()}
        for stream in block.streams:
            beats = max((len(frame[key]) for key in stream.keys if key in frame), default=1)
            for key in stream.keys if stream.direction == "in" else ():
                if key in others and len(frame.get(key, ())) > 1:
                    raise InputError(f"{key} comes from the capture, so it cannot be given too.")
                if key in others or key not in frame:
                    frame[key] = np.full(beats, others.get(key, 0))
        yield frame
