"""What goes wrong in a command, as a message and an exit status. Status 1 is a verdict's alone."""

import contextlib
import errno
import functools
import os
import sys
import traceback
from collections.abc import Callable
from typing import Any

import typer

from hwmodel.cli import output
from hwmodel.errors import DesignError, InputError, MissingToolError

_CANNOT_WRITE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EPIPE)


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Report a command's errors here, since Typer would give some of them status 1."""

    @functools.wraps(command)
    def run(*arguments: Any, **options: Any) -> None:
        try:
            command(*arguments, **options)
        except typer.Exit:
            raise
        except (Exception, SystemExit) as error:
            raise typer.Exit(report(error)) from None

    return run


def report(error: BaseException) -> int:
    """Tell the user of an error, and return the exit status."""
    message, status, details = _explained(error)
    # The streams themselves may be what is full or closed.
    with contextlib.suppress(OSError):
        print(f"{details}hwmodel: {message}", file=sys.stderr)
    with contextlib.suppress(OSError):
        output.fail_as_json(message, status)
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            # Python flushes again as it exits, and would change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    return status


def _explained(error: BaseException) -> tuple[str, int, str]:
    """The message, the status, and any traceback."""
    if isinstance(error, DesignError):
        return str(error), 1, ""
    if isinstance(error, InputError | MissingToolError):
        return str(error), 2 if isinstance(error, InputError) else 3, ""
    number = error.errno if isinstance(error, OSError) else None
    if isinstance(error, MemoryError) or number == errno.ENOMEM:
        return "out of memory. Use fewer frames or workers, or a machine with more.", 3, ""
    if isinstance(error, OSError) and number in _CANNOT_WRITE:
        return f"cannot write {error.filename or 'its output'}: {error.strerror}.", 2, ""
    cause = traceback.format_exception_only(error)[-1].strip()
    trace = "".join(traceback.format_exception(error))
    return f"the job broke down, and gives no verdict: {cause}", 3, trace
