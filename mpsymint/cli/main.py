"""The entry point of the `mpsymint` command, which turns errors into messages and exit statuses."""

import atexit
import gc
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from mpsymint.cli.display import note, open_streams, output_was_lost
from mpsymint.cli.parser import parse
from mpsymint.errors import ComputationError, InputError, MpsymintWarning


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default this process's own, and return its exit status.

    The status is 0 for success, 1 if a check or a run fails, and 2 for bad input.
    """
    open_streams()
    if arguments is None:  # the process is ours
        _collect_seldom()
    try:
        status = _execute(sys.argv[1:] if arguments is None else arguments)
    except SystemExit:  # after --help, or a bad argument
        if output_was_lost():
            return 1
        raise
    return max(status, int(output_was_lost()))


def _collect_seldom() -> None:
    """Make garbage collection rare. Searching the modules as they load and at exit is much of a short run."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def _execute(arguments: Sequence[str]) -> int:
    """Run the command, and print any error that is not a fault of ours as one line."""
    try:
        with _plain_warnings(), _termination_as_interrupt():
            options = parse(arguments)
            return options.command.execute(options)
    except InputError as error:
        note(f"error: {error}")
        return 2
    except ComputationError as error:
        note(f"error: {error}")
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        note(f"error: {cause}: put that right, and run this again")
    except MemoryError:
        note("error: out of memory: lower the precision, or the number of bodies or rows")
    except KeyboardInterrupt as interrupt:
        note(f"interrupted{f': {interrupt}' if interrupt.args else ''}")
    return 1


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each warning once, as one line without a place in the source."""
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
    """Treat SIGTERM as Ctrl-C, so that a run which a batch system stops saves its checkpoint."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
