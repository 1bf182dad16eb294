"""The `mpsymint` command: exit status 0 for success, 1 if a check or a run fails, 2 for bad input."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mpsymint.cli.display import note
from mpsymint.cli.parser import parse
from mpsymint.errors import ComputationError, InputError, MpsymintWarning


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a legacy terminal lacks τ
    options = parse(sys.argv[1:] if arguments is None else arguments)
    try:
        with _plain_warnings(), _termination_as_interrupt():
            status = options.command.execute(options)
            sys.stdout.flush()
            return status
    except InputError as error:
        note(f"error: {error}")
        return 2
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except ComputationError as error:
        note(f"error: {error}")
    except OSError as error:
        note(f"error: {error}: put that right, and run this again")
    except MemoryError:
        note("error: out of memory: lower the precision, or the number of bodies or rows")
    except KeyboardInterrupt as interrupt:
        note(f"interrupted{f': {interrupt}' if interrupt.args else ''}")
    return 1


@contextmanager
def _plain_warnings() -> Iterator[None]:
    said: set[str] = set()

    def show(message: Warning | str, *where: object, **more: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            note(f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", MpsymintWarning)
        warnings.showwarning = show
        yield


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
