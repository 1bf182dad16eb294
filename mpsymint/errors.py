"""The two ways in which a call can fail, and the one kind of warning."""

import importlib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType, ModuleType


class InputError(ValueError):
    """The request is at fault. The message names the cause and the cure.

    If one body of an N-body system is at fault, `body` is its name. Otherwise it is None.
    """

    def __init__(self, *args: object, body: str | None = None) -> None:
        super().__init__(*args)
        self.body = body


class ComputationError(RuntimeError):
    """The request is sound, but its result could not be reached."""


class DomainError(ComputationError):
    """A subexpression has no value, as at a division by zero or the logarithm of a negative number."""

    def __init__(self, formula: str) -> None:
        super().__init__(formula)
        self.formula = formula

    def __str__(self) -> str:
        return f"{self.formula} has no finite real value"


class Singular(ComputationError):
    """The motion ends here, at any precision."""


class Unresolved(ComputationError):
    """More precision will tell how the motion goes on."""


class MpsymintWarning(UserWarning):
    """The request will be carried out, but may not be what was meant."""


def warn(message: str) -> None:
    """Warn at the user's own line, however deep inside the package the cause was found."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("mpsymint."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, MpsymintWarning, stacklevel=depth)


def shown(value: object) -> str:
    """A user's value, fit for a message: quoted, short, and free of control characters."""
    try:
        text = repr(value)
    except ValueError:  # Python refuses to print huge integers
        return "a huge number"
    return text if len(text) <= 60 else f"{text[:40]}...{text[-12:]}"


def listed(names: Iterable[str], most: int = 12) -> str:
    """
    >>> listed("abc"), listed("abcdefghijklmn")
    ('a, b, c', 'a, b, c, d, e, f, g, h, i, j, k, l and 2 more')
    """
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def printable(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this needs {module.partition('.')[0].replace('flint', 'python-flint')}, which is not "
            "installed: "
            f'run  pip install ".[{extra}]"  in the mpsymint folder'
        ) from None
