"""A simulator that stays alive between the sets of vectors that it plays."""

import contextlib
import os
import select
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

_WAITING = b"\nWAITING\n"
"""What the bench prints before it waits for a character. It ends if its input closes instead."""


class Resident:
    """The process of a bench that was given `+stay=1`. It starts with its first turn."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def turn(
        self, command: Sequence[str], folder: Path, environment: Mapping[str, str], seconds: float
    ) -> tuple[int | None, str]:
        """Play the folder's vectors. Return what `run_tool` would, or 0 if the bench waits."""
        if self._process is None:
            self._process = subprocess.Popen(
                command,
                bufsize=0,
                cwd=folder,
                env=environment,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                start_new_session=True,
            )
        else:
            assert self._process.stdin
            # The status below tells of a bench that has died.
            with contextlib.suppress(BrokenPipeError):
                self._process.stdin.write(b"\n")
        printed, status = bytearray(), None
        try:
            status = _read_turn(self._process, printed, time.monotonic() + seconds)
        finally:
            if not printed.endswith(_WAITING):
                self.close()
        return status, printed.decode(errors="replace")

    def close(self) -> None:
        """End the process, if there is one."""
        if process := self._process:
            self._process = None
            with process:
                process.kill()


def _read_turn(process: subprocess.Popen[bytes], printed: bytearray, deadline: float) -> int | None:
    assert process.stdout
    while not printed.endswith(_WAITING):
        left = deadline - time.monotonic()
        if left <= 0 or not select.select([process.stdout], [], [], left)[0]:
            return None
        if not (chunk := os.read(process.stdout.fileno(), 1 << 16)):
            return process.wait()
        printed += chunk
    return 0
