"""Results go to standard output, and everything else to standard error."""

import contextlib
import io
import json
import math
import os
import shutil
import sys
from enum import IntEnum
from typing import Any, TextIO

from riskfair import display
from riskfair.errors import InputError


class Exit(IntEnum):
    """The exit status. With several files, the highest counts."""

    DONE = 0
    NO_ALLOCATION = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


def prepare() -> None:
    """A name that the terminal cannot encode is shown as an escape, and loses nobody a result."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def result(text: str) -> None:
    try:
        _write(sys.stdout, text + "\n")
    except BrokenPipeError:
        pass  # `| head` has seen enough; any files are still to be written
    except OSError as failure:
        raise InputError(f"cannot write the result: {failure.strerror}") from None


def result_as_json(data: Any) -> None:
    result(json.dumps(_finite(data), allow_nan=False))


def say(text: str) -> None:
    """A terminal would cut a long line mid-word. In a file or a pipe, each message stays on one line."""
    with contextlib.suppress(OSError):
        if is_watched():
            width = shutil.get_terminal_size().columns
            text = "\n".join(display.wrapped(line, display.INDENT, width) for line in text.split("\n"))
        _write(sys.stderr, text + "\n")


def note(message: object) -> None:
    say(f"note: {display.text(message)}")


def error(message: object) -> None:
    say(f"riskfair: error: {display.text(message)}")


def flush() -> None:
    with contextlib.suppress(OSError):
        _write(sys.stdout, "")


def is_watched() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def _write(stream: TextIO | None, text: str) -> None:
    if stream is None:
        return
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Or Python would try again as it exits, complain, and change the exit status.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def _finite(data: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(data, dict):
        return {key: _finite(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_finite(value) for value in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data
