"""The stored form of a vector set; docs/reference/files.md describes it."""

import contextlib
import hashlib
import io
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pydantic

from hwmodel.errors import InputError, blamed_on, shown
from hwmodel.files import (
    OutputFolder,
    StoredDocument,
    json_bytes,
    match_case,
    read_json,
)
from hwmodel.files.arrays import ArrayStream
from hwmodel.files.text import opened, text_pieces
from hwmodel.fixed import Format
from hwmodel.hw.vectors.hexfile import hex_header, hex_lines, parse_hex, render_hex
from hwmodel.interfaces import Block, Params, Setup, Values
from hwmodel.interfaces.params import validate
from hwmodel.interfaces.registry import build
from hwmodel.kernels.draws.noise import RANDOM_VERSION
from hwmodel.storage import sha256
from hwmodel.version import __version__

MANIFEST = "manifest.json"
ARRAYS = "vectors.npz"
MAX_VALUES = 100_000_000

_BEATS = Format(32, signed=False)
_MAX_FILE_BYTES = 2**30
_CONVENTIONS = {
    "llr_convention": "ln(P(0)/P(1)): a negative value decides 1, and zero decides 0",
    "bit_order": "beats in the order sent, first bit first; each value most significant bit first",
    "number_format": "integer codes, signed ones in two's complement",
}


class _Frame(Params):
    label: str
    beats: dict[str, pydantic.NonNegativeInt]


class _Manifest(Params, StoredDocument):
    """The order matters: the plain bench takes the first line with each of the three counts."""

    format_version: int = StoredDocument.FORMAT_VERSION
    frame_count: int
    expected_values: int
    patience_cycles: pydantic.PositiveInt
    block: str
    arithmetic_version: int
    random_arithmetic_version: int = pydantic.Field(ge=1, le=RANDOM_VERSION)
    hwmodel_version: str
    seed: int | None
    llr_convention: str
    bit_order: str
    number_format: str
    parameters: dict[str, Any]
    streams: dict[str, Any]
    frames: list[_Frame]
    checksums: dict[str, str]


def check_size(values: int) -> None:
    """Refuse a set that would hold too many values."""
    if values > MAX_VALUES:
        raise InputError(f"a vector set holds at most {MAX_VALUES:,} values. Use fewer frames.")


def dtype_of(format: Format) -> type[np.signedinteger[Any]]:
    """Return the type in which a field's codes are held. Sums of a few still fit."""
    return np.int32 if format.bits <= 24 else np.int64


def count_outputs(block: Block, frames: Sequence[Values]) -> int:
    """Return the number of values on the output streams."""
    keys = [key for s in block.streams if s.direction == "out" for key in s.keys]
    return sum(len(frame[key]) for frame in frames for key in keys)


def render(
    block: Block, labels: Sequence[str], frames: Sequence[Values], seed: int | None
) -> dict[str, bytes]:
    """Return each file by name."""
    beats = [{s.name: len(frame[s.keys[0]]) for s in block.streams} for frame in frames]
    arrays: dict[str, Any] = {}
    for stream in block.streams:
        arrays[f"{stream.name}-beats"] = np.array([counts[stream.name] for counts in beats])
        arrays |= {key: np.concatenate([frame[key] for frame in frames]) for key in stream.keys}
    files = {f"{key}.hex": render_hex(key, f, arrays[key]) for key, f in _formats(block).items()}
    archive = io.BytesIO()
    np.savez_compressed(archive, format_version=_Manifest.FORMAT_VERSION, **arrays)
    files[ARRAYS] = archive.getvalue()
    manifest = _Manifest(
        frame_count=len(frames),
        expected_values=count_outputs(block, frames),
        patience_cycles=max(map(block.patience, frames)),
        block=block.name,
        arithmetic_version=block.arithmetic_version,
        random_arithmetic_version=RANDOM_VERSION,
        hwmodel_version=__version__,
        seed=seed,
        parameters=block.params.model_dump(mode="json", by_alias=True),
        streams=_described(block),
        frames=[_Frame(label=text, beats=n) for text, n in zip(labels, beats, strict=True)],
        checksums={name: sha256(content) for name, content in files.items()},
        **_CONVENTIONS,
    )
    return files | {MANIFEST: json_bytes(manifest.model_dump())}


def replace(folder: Path, files: Mapping[str, bytes]) -> None:
    """Put a rendered set in the place of any that a folder holds, with none of its files left."""
    OutputFolder(folder).write(files, stale=_earlier(folder).get("checksums", ()))


def refuse_loss(folder: Path, block: Block, seed: int | None) -> None:
    """Refuse to replace captured or replayed frames, unless by such frames of the same block."""
    earlier = _earlier(folder)
    is_alike = seed is None and earlier.get("block") == block.name
    if earlier and earlier.get("seed") is None and not is_alike:
        raise InputError(
            f"{folder} holds vectors of {shown(earlier.get('block'))} from a capture, a run or "
            "your own stimuli, which no seed can make again. Move or delete them, or choose "
            "another --out."
        )


def _earlier(folder: Path) -> dict[str, Any]:
    """The manifest that hwmodel wrote to a folder, if there is one."""
    output = OutputFolder(folder)
    output.settle()
    return read_json(folder / MANIFEST) if output.wrote(MANIFEST) else {}


class StoredSet:
    """A set whose counts and checksums have been verified, and whose frames stay on disk."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder = folder.parent if folder.name.lower() == MANIFEST else folder
        # Reading needs neither a sound ledger nor the right to write.
        with contextlib.suppress(InputError):
            OutputFolder(folder).settle()
        document = read_json(_file(folder, MANIFEST))
        with blamed_on(folder / MANIFEST):
            _Manifest.check_version(document)
            self._manifest = manifest = validate(_Manifest, document)
            setup = Setup(manifest.block, "fixed")
            self.block: Block = build("block", manifest.parameters, setup, "parameters.")
            _check_against(self.block, manifest)
        self.labels = [frame.label for frame in manifest.frames]
        self.seed, self.expected_values = manifest.seed, manifest.expected_values
        self._verify()

    def frames(self) -> Iterator[Values]:
        """Yield the frames, one at a time."""
        formats = _formats(self.block)
        with self._arrays() as arrays:
            for frame in self._manifest.frames:
                yield {
                    key: arrays[key].take(frame.beats[stream.name]).astype(dtype_of(formats[key]))
                    for stream in self.block.streams
                    for key in stream.keys
                }

    def _verify(self) -> None:
        archive = _file(self.folder, ARRAYS)
        with opened(archive, _MAX_FILE_BYTES) as file, blamed_on(archive):
            self._check_sum(hashlib.file_digest(file, "sha256").hexdigest(), ARRAYS)
        with self._arrays() as arrays:
            for stream in self.block.streams:
                beats = [frame.beats[stream.name] for frame in self._manifest.frames]
                key = f"{stream.name}-beats"
                self._verify_field(key, _BEATS, len(beats), arrays[key])
                arrays[key].rewind()
                if arrays[key].take(len(beats)).tolist() != beats:
                    raise InputError(f"{self.folder / MANIFEST} disagrees with {key}.hex.")
                for key, format in zip(stream.keys, stream.fields.values(), strict=True):
                    self._verify_field(key, format, sum(beats), arrays[key])

    def _verify_field(self, key: str, format: Format, length: int, array: ArrayStream) -> None:
        path, count, line = _file(self.folder, f"{key}.hex"), 0, 1
        # The checksum is that of the file as written, so other line ends do not break it.
        digest, is_same = hashlib.sha256(hex_header(key, format, length)), array.length == length
        with opened(path, _MAX_FILE_BYTES) as file, blamed_on(path):
            for text in text_pieces(file, "it"):
                codes = parse_hex(text, format, line)
                digest.update(hex_lines(format, codes))
                count, line = count + len(codes), line + text.count("\n")
                is_same = is_same and count <= length and (array.take(len(codes)) == codes).all()
            if count != length:
                raise InputError(f"it has {count} values, but the manifest says {length}.")
            self._check_sum(digest.hexdigest(), f"{key}.hex")
        if not is_same:
            raise InputError(f"{self.folder / ARRAYS}: its {key} differs from {key}.hex.")

    @contextlib.contextmanager
    def _arrays(self) -> Iterator[dict[str, ArrayStream]]:
        path = _file(self.folder, ARRAYS)
        with opened(path, _MAX_FILE_BYTES) as file, contextlib.ExitStack() as stack:
            try:
                archive = stack.enter_context(zipfile.ZipFile(file))
                yield {
                    key: ArrayStream(stack.enter_context(archive.open(f"{key}.npy")))
                    for key in _formats(self.block)
                }
            except InputError:
                raise
            except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError) as error:
                raise InputError(f"{path} is not the archive of this set: {error}") from None

    def _check_sum(self, checksum: str, name: str) -> None:
        if checksum != self._manifest.checksums.get(name, "").lower():
            raise InputError(
                "its values do not match the manifest's checksum. Write the set again."
            )


def _file(folder: Path, name: str) -> Path:
    """Some file systems and archives change the letter case of names."""
    return folder / match_case(name, (path.name for path in folder.glob("*")))


def _formats(block: Block) -> dict[str, Format]:
    formats = {}
    for stream in block.streams:
        formats[f"{stream.name}-beats"] = _BEATS
        formats |= dict(zip(stream.keys, stream.fields.values(), strict=True))
    return formats


def _described(block: Block) -> dict[str, Any]:
    return {
        stream.name: {
            "direction": stream.direction,
            "beats_file": f"{stream.name}-beats.hex",
            "fields": {
                name: {
                    "format": str(f),
                    "bits": f.bits,
                    "signed": f.signed,
                    "file": f"{stream.name}.{name}.hex",
                }
                for name, f in stream.fields.items()
            },
        }
        for stream in block.streams
    }


def _check_against(block: Block, manifest: _Manifest) -> None:
    if manifest.arithmetic_version != block.arithmetic_version:
        raise InputError(
            f"arithmetic_version = {manifest.arithmetic_version}, but these parameters give "
            f"version {block.arithmetic_version} of '{block.name}'."
        )
    for key, convention in _CONVENTIONS.items():
        if getattr(manifest, key) != convention:
            raise InputError(f"{key} must be '{convention}', which is what the files hold.")
    if manifest.streams != _described(block):
        raise InputError(f"streams is not what block '{block.name}' has with these parameters.")
    if not 0 < len(manifest.frames) == manifest.frame_count:
        raise InputError(
            f"frame_count = {manifest.frame_count}, but {len(manifest.frames)} frames are listed. "
            "Both must agree and be above 0."
        )
    if any(frame.beats.keys() != manifest.streams.keys() for frame in manifest.frames):
        raise InputError(f"each frame must give the beats of {', '.join(manifest.streams)}.")
    check_size(sum(f.beats[s.name] * len(s.fields) for f in manifest.frames for s in block.streams))
    outputs = [stream for stream in block.streams if stream.direction == "out"]
    expected = sum(f.beats[s.name] * len(s.fields) for f in manifest.frames for s in outputs)
    if not 0 < expected == manifest.expected_values:
        raise InputError(
            f"expected_values = {manifest.expected_values}, but the frames have {expected} output "
            "values. Both must agree and be above 0."
        )
