"""Time a frame through the exported C library beside the model's own time. Needs a C compiler."""

import ctypes
import functools
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from checks import Check, report

import hwmodel

BLOCKS = "box-plus", "nb-ldpc-decoder", "turbo-decoder"
ROUNDS = 200


def seconds(job: Callable[[], Any]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def overhead(name: str, folder: Path) -> float:
    """Return the median ms by which a call, with its outputs read, exceeds the model's time."""
    block = hwmodel.create("block", name)
    stimulus = next(iter(block.stimuli(hwmodel.StimulusRequest())))
    vectors = hwmodel.VectorSet.from_stimuli(block, [stimulus])
    hwmodel.export(vectors, folder)
    subprocess.run(["make", "-s", "-C", folder, "library"], check=True)
    library, frame = ctypes.CDLL(str(folder / "libhwmodel.so")), vectors.frames[0]
    library.hwmodel_open.restype = ctypes.c_void_p
    handle = ctypes.c_void_p(library.hwmodel_open(None))
    arrays = {
        direction: {
            key.encode(): np.ctypeslib.as_ctypes(frame[key].astype(np.int64))
            for stream in block.streams
            if stream.direction == direction
            for key in stream.keys
        }
        for direction in ("in", "out")
    }

    def call() -> None:
        for key, codes in arrays["in"].items():
            library.hwmodel_push_array(handle, key, codes, len(codes))
        library.hwmodel_run(handle)
        for key, codes in arrays["out"].items():
            assert library.hwmodel_get_array(handle, key, codes, len(codes)) == 0

    model = functools.partial(block.model, stimulus.inputs)
    extra = [seconds(call) - seconds(model) for _ in range(ROUNDS)]
    library.hwmodel_close(handle)
    return 1000 * statistics.median(extra)


def checks() -> Iterator[Check]:
    for name in BLOCKS:
        with tempfile.TemporaryDirectory() as folder:
            yield f"{name}: ms a call beyond the model", overhead(name, Path(folder)), -1, 1


if __name__ == "__main__":
    sys.exit(report(checks))
