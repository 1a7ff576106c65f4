"""Runs an exported block's model for the C library, which starts this as a child process.

The arguments are the folder of a vector set, which names the block and its parameters, and any
plugin files. File descriptor 3 is a socket. All numbers on it are native 64-bit integers.

A message is a status and a count of fields. Each field is the length of its key, the key, a count
of codes and the codes. A status other than 0 comes with one field, whose key is the reason. The
server sends an empty message once it is ready, and then answers each frame's inputs.
"""

import socket
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from hwmodel.errors import InputError, suggest
from hwmodel.hw.vectors.sets import modelled
from hwmodel.hw.vectors.vector_files import StoredSet
from hwmodel.interfaces import Block
from hwmodel.interfaces.local import use_files

OK, BAD_INPUT, BROKEN = 0, 2, 3

_MAX_KEY = 4000


def serve(channel: BinaryIO, folder: Path, plugin_files: list[str]) -> None:
    """Answer frames until the other end closes."""
    try:
        use_files(plugin_files)
        block = StoredSet(folder).block
    except InputError as error:
        _send(channel, BAD_INPUT, {str(error): []})
        return
    _send(channel, OK, {})
    while header := _numbers(channel, 2).tolist():
        inputs = dict(_field(channel) for _ in range(header[1]))
        try:
            _send(channel, OK, _outputs(block, inputs))
        except InputError as error:
            _send(channel, BAD_INPUT, {str(error): []})
        except Exception as error:
            _send(channel, BROKEN, {f"the model raised {type(error).__name__}: {error}": []})


def _outputs(block: Block, inputs: Mapping[str, NDArray[np.int64]]) -> dict[str, NDArray[Any]]:
    keys = {
        direction: [key for s in block.streams if s.direction == direction for key in s.keys]
        for direction in ("in", "out")
    }
    if strays := [key for key in inputs if key not in keys["in"]]:
        raise InputError(f"'{strays[0]}' is no input. {suggest(strays[0], keys['in'])}")
    frame = modelled(block, inputs)
    return {key: frame[key] for key in keys["out"]}


def _numbers(channel: BinaryIO, count: int) -> NDArray[np.int64]:
    return np.frombuffer(channel.read(8 * count), np.int64)


def _field(channel: BinaryIO) -> tuple[str, NDArray[np.int64]]:
    key = channel.read(int(_numbers(channel, 1)[0])).decode(errors="replace")
    return key, _numbers(channel, int(_numbers(channel, 1)[0]))


def _send(channel: BinaryIO, status: int, fields: Mapping[str, Any]) -> None:
    parts = [np.array([status, len(fields)], np.int64).tobytes()]
    for key, codes in fields.items():
        name = key.encode(errors="replace")[:_MAX_KEY]
        parts += np.int64(len(name)).tobytes(), name, np.int64(len(codes)).tobytes()
        parts.append(np.asarray(codes, np.int64).tobytes())
    channel.write(b"".join(parts))
    channel.flush()


if __name__ == "__main__":
    with socket.socket(fileno=3) as connection, connection.makefile("rwb") as file:
        serve(file, Path(sys.argv[1]), sys.argv[2:])  # type: ignore[arg-type]
