"""Print results to standard output, and all else to standard error, without any control characters.

A stream that fails does not stop the command, which may have files and plots still to write.
"""

import io
import os
import sys
from argparse import Namespace
from contextlib import suppress
from typing import TextIO

from mpsymint.errors import printable
from mpsymint.reports.report import Report

_output_failures: list[OSError] = []


def open_streams() -> None:
    """Make the standard streams safe to write to, even if they are closed or lack some characters."""
    _output_failures.clear()
    for descriptor in (0, 1, 2):
        try:
            os.fstat(descriptor)
        except OSError:  # closed: the next file to be opened would get its number, and its text
            os.set_inheritable(os.open(os.devnull, os.O_RDWR), True)
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None or stream.closed:
            setattr(sys, name, stream := open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy terminal lacks τ


def output_was_lost() -> bool:
    """Tell whether writing to standard output failed, and print an error if it did.

    A reader that closed the pipe because it had read enough, as `head` does, has lost nothing.
    """
    _output_failures.extend(_write(sys.stdout, ""))
    lost = [error for error in _output_failures if not isinstance(error, BrokenPipeError)]
    if lost:
        note(f"error: cannot write to standard output: {lost[0].strerror}. Files and plots are not affected")
    _write(sys.stderr, "")
    return bool(lost)


def _write(stream: TextIO, text: str) -> list[OSError]:
    """Write to a stream, and return a list that holds the error if that failed."""
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # or Python fails on it again at exit
            os.dup2(nowhere.fileno(), stream.fileno())
        return [error]
    return []


def say(text: object) -> None:
    """Print a result to standard output."""
    _output_failures.extend(_write(sys.stdout, printable(str(text)) + "\n"))


def note(text: str) -> None:
    """Print a warning or an error to standard error."""
    _write(sys.stderr, f"mpsymint: {printable(text)}\n")


def show(report: Report, options: Namespace) -> None:
    """Print a report, as JSON if the options ask for that."""
    say(report.to_json() if options.json else report)
