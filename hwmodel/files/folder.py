"""An output folder, in which only hwmodel's own files are ever replaced."""

import contextlib
import errno
import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import filelock

from hwmodel.errors import InputError
from hwmodel.files.stored import StoredDocument
from hwmodel.files.text import read_json
from hwmodel.storage import sha256, write_whole

_LEDGER = ".hwmodel-files.json"
_LOCK = ".hwmodel-lock"


def json_bytes(value: Any) -> bytes:
    """Return indented JSON, with each list of numbers on one line."""
    text = json.dumps(value, indent=2, allow_nan=False)
    folded = re.sub(r"\[\n[-+\d.e,\s]+\]", lambda m: f"[{' '.join(m[0][1:-1].split())}]", text)
    return (folded + "\n").encode()


class OutputFolder:
    """Writes whole files, and keeps their checksums in a ledger beside them.

    A file that is not in the ledger, or has been edited, belongs to the user and is left alone.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out of the folder."""
        lock = filelock.FileLock(self.path / _LOCK, timeout=0)
        with self._explained():
            self.path.mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except filelock.Timeout:
                raise InputError(
                    f"another run is writing to {self.path}. Wait for it, or choose another --out."
                ) from None
        try:
            self.settle()
            # Only a run that was killed in mid-write leaves these.
            for partial in self.path.glob(f".{'[0-9a-f]' * 32}.partial"):
                with contextlib.suppress(OSError):
                    partial.unlink()
            yield
        finally:
            lock.release()

    def claim(self, names: Iterable[str]) -> None:
        """Raise `InputError` if writing any of these files would overwrite one of the user's."""
        for name in names:
            if os.path.lexists(self.path / name) and not self.wrote(name):
                raise InputError(
                    f"{self.path / name} is in the way: hwmodel did not write it, or it has been "
                    "edited. Move it, or choose another --out."
                )

    def wrote(self, name: str) -> bool:
        """Tell whether a file is there, and is as hwmodel wrote it."""
        path = self.path / name
        with self._explained():
            checksum = _checksum(path)
            return bool(checksum) and checksum in _read_ledger(path.parent).get(path.name, [])

    def write(self, files: Mapping[str, bytes], stale: Iterable[str] = ()) -> None:
        """Write all the files or none, and delete those of `stale` that hwmodel wrote.

        Each is first staged under a hidden name, which is where a full disk fails. The ledger then
        gets the old and the new checksum, after which only renames are left, in the order given.
        """
        contents = {self.path / name: content for name, content in files.items()}
        outdated = [self.path / name for name in stale if name not in files and self.wrote(name)]
        with self._explained():
            for folder in {path.parent for path in contents}:
                _settle(folder)
            sums = {path: [_checksum(path), sha256(new)] for path, new in contents.items()}
            sums = {path: pair for path, pair in sums.items() if pair[0] != pair[1]}
            self.claim(name for name in files if self.path / name in sums)
            sums |= {path: [_checksum(path), ""] for path in outdated}
            staged = {path: _staged(path, new) for path, (_, new) in sums.items() if new}
            ledgers = {path.parent: _read_ledger(path.parent) for path in sums}
            begun: list[Path] = []
            try:
                for path, hidden in staged.items():
                    write_whole(hidden, contents[path])
                for folder, ledger in ledgers.items():
                    begun.append(folder)
                    changes = {p.name: pair for p, pair in sums.items() if p.parent == folder}
                    kept = {name: pair for name, pair in ledger.items() if name not in changes}
                    _write_ledger(folder, kept | changes)
            except BaseException:
                for hidden in staged.values():
                    hidden.unlink(missing_ok=True)
                for folder in begun:
                    with contextlib.suppress(OSError):
                        _write_ledger(folder, ledgers[folder])
                raise
            for folder in ledgers:
                _settle(folder)

    def settle(self) -> None:
        """Finish a write whose process was killed after it had staged every file."""
        with self._explained():
            _settle(self.path)

    def give(self, files: Mapping[str, bytes]) -> None:
        """Write new files that are the user's from now on, and so stay out of the ledger."""
        self.claim(files)
        with self._explained(), contextlib.ExitStack() as undo:
            for name, content in files.items():
                write_whole(self.path / name, content)
                # Half a package would be in the way of the next try.
                undo.callback((self.path / name).unlink)
            undo.pop_all()

    def withdraw(self, names: Iterable[str]) -> None:
        """Delete files of an earlier run that would mislead if this one were cut short."""
        listed = list(names)
        self.settle()
        self.claim(listed)
        with self._explained():
            for name in listed:
                (self.path / name).unlink(missing_ok=True)

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            mend = " What was stored before is kept: make room, and run this again." * is_full
            raise InputError(
                f"cannot write to the folder {self.path}: {error.strerror}.{mend}"
            ) from None


@contextlib.contextmanager
def held_folder(
    out: str | Path | None, outdated: Iterable[str] = ()
) -> Iterator[OutputFolder | None]:
    """Lock a job's output folder, if it has one, and withdraw some files of an earlier run."""
    if out is None:
        yield None
        return
    folder = OutputFolder(out)
    with folder.locked():
        folder.withdraw(outdated)
        yield folder


def _checksum(path: Path) -> str:
    """Empty where there is nothing."""
    if path.is_file() and not path.is_symlink():
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    return "not a file" if os.path.lexists(path) else ""


def _staged(path: Path, checksum: str) -> Path:
    return path.with_name(f".{sha256(os.fsencode(f'{path.name} {checksum}'))[:32]}.partial")


def _settle(folder: Path) -> None:
    """Give each file that has two checksums in the ledger its new content. An empty one deletes."""
    ledger = _read_ledger(folder)
    pending = {folder / Path(name).name: sums for name, sums in ledger.items() if len(sums) == 2}
    # A file that was edited in the meantime is the user's.
    due = {path: new for path, (old, new) in pending.items() if _checksum(path) == old}
    for path, new in due.items():
        # Another process may have got there first.
        with contextlib.suppress(FileNotFoundError):
            if new:
                _staged(path, new).replace(path)
            else:
                path.unlink()
    if pending:
        for path, (old, new) in pending.items():
            ledger[path.name] = [old if _checksum(path) == old else new]
        # Both checksums may stay where this fails: the files are whole.
        with contextlib.suppress(OSError):
            _write_ledger(folder, {name: sums for name, sums in ledger.items() if sums != [""]})


def _read_ledger(folder: Path) -> dict[str, list[str]]:
    path = folder / _LEDGER
    if not path.exists():
        return {}
    document = read_json(path)
    StoredDocument.check_version(document)
    files = document.get("files")
    if not (isinstance(files, dict) and all(isinstance(sums, list) for sums in files.values())):
        raise InputError(f"{path} is damaged. Choose another --out.")
    return files


def _write_ledger(folder: Path, files: Mapping[str, list[str]]) -> None:
    write_whole(folder / _LEDGER, json_bytes({"format_version": 1, "files": files}))
