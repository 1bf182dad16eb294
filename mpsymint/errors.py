"""The errors and the warning that the package raises, and helpers for writing their messages."""

import importlib
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from types import FrameType, ModuleType


class InputError(ValueError):
    """The error for a request that is itself at fault, such as a bad number, name or file.

    It is a `ValueError`. Its message names the cause and says what to do about it.

    Args:
        args: The message.
        body: The name of the body that is at fault, if there is one.

    Example:
        >>> import mpsymint as ms
        >>> try:
        ...     ms.Pendulum(eps="small")
        ... except ms.InputError as error:
        ...     print(error)
        eps must be a finite number such as 100, 0.1, 1e-3 or 1/3, not 'small'
    """

    def __init__(self, *args: object, body: str | None = None) -> None:
        super().__init__(*args)
        self.body = body
        """The name of the body at fault, if it is one body of an N-body system, and otherwise None."""


class ComputationError(RuntimeError):
    """The error for a valid request whose result could not be reached, as when two bodies collide.

    It is a `RuntimeError`. A run that stops early raises its subclass `NotReached`.

    Example:
        The solution of x′ = x² with x(0) = 1 is infinite at t = 1.

        >>> import mpsymint as ms
        >>> try:
        ...     ms.true_flow(ms.ODE(equations={"x": "x^2"}, state={"x": 1}), until=2, digits=5)
        ... except ms.ComputationError as error:
        ...     print(type(error).__name__)
        NotReached
    """


class DomainError(ComputationError):
    """The error for a subexpression that has no value, such as 1/0 or log(−1). `formula` is its text."""

    def __init__(self, formula: str) -> None:
        super().__init__(formula)
        self.formula = formula

    def __str__(self) -> str:
        return f"{self.formula} has no finite real value"


class Singular(ComputationError):
    """The error for a motion that cannot be continued at any precision, as at a collision."""


class Unresolved(ComputationError):
    """The error for a motion that cannot be followed at this precision, but may be at a higher one."""


class MpsymintWarning(UserWarning):
    """The warning for a request that will be carried out, but may not be what was meant.

    It is a `UserWarning`, so the `warnings` module can silence it or turn it into an error.

    Example:
        The float 0.1 is not exactly one tenth, so it gets a warning where the text "0.1" does not.

        >>> import warnings, mpsymint as ms
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", ms.MpsymintWarning)
        ...     systems = ms.Pendulum(eps=0.1), ms.Pendulum(eps="0.1")
        >>> len(caught)
        1
    """


def warn(message: str) -> None:
    """Issue an `MpsymintWarning` that points at the user's own line, and not at a line of this package."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("mpsymint."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, MpsymintWarning, stacklevel=depth)


@contextmanager
def blamed_on(place: object) -> Iterator[None]:
    """Put a file's name, or another place, before the message of any `InputError` from the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def shown(value: object) -> str:
    """Return a user's value as text for a message: quoted, short, and free of control characters."""
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print huge integers
        return "a huge number"
    return text if len(text) <= 60 else f"{text[:40]}...{text[-12:]}"


def listed(names: Iterable[str], most: int = 12) -> str:
    """Join names with commas. If there are more than `most`, say how many are left out.

    >>> listed("abc"), listed("abcdefghijklmn")
    ('a, b, c', 'a, b, c, d, e, f, g, h, i, j, k, l and 2 more')
    """
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def printable(text: str) -> str:
    """Escape every control character except the newline, so that the text cannot control a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or raise an `InputError` that says which extra installs it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module.partition('.')[0]}, which is not installed: "
            f'run  pip install ".[{extra}]"  in the mpsymint folder'
        ) from None
