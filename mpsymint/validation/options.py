"""The options of one validation, gathered in one object so that every stage can read them."""

from dataclasses import dataclass, field

from mpsymint.arithmetic.exact import Exact, ExactLike
from mpsymint.compiler.backends import checked_backend
from mpsymint.errors import InputError
from mpsymint.limits import MAX_DIGITS, MAX_STEPS, whole_number
from mpsymint.readers.tables.table import TableOptions
from mpsymint.schemes.scheme import Scheme
from mpsymint.storage.disk import PathLike
from mpsymint.systems.protocol import System
from mpsymint.type_names import ExecutorLike


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `validate`, which describes them. Those that need no file are checked at once."""

    system: System | None = None
    scheme: str | Scheme | None = None
    step: ExactLike | None = None
    coordinates: str | None = None
    arithmetic: str | int | None = None
    row_digits: int | None = None
    frame: str | None = None
    every: int | None = None
    rebx: PathLike | None = None
    truncation: bool = False
    compensated: bool = False
    tolerance: Exact | None = None
    max_steps: int | None = None
    table: TableOptions = field(default_factory=TableOptions)
    backend: str = "auto"
    executor: ExecutorLike | int | None = None
    progress: bool = False
    bits_of_run: int | None = None
    """The working precision of a `Trajectory` that has one. It is no argument of `validate`."""

    def __post_init__(self) -> None:
        checked_backend(self.backend)
        if self.tolerance is not None and (self.tolerance <= 0 or self.scheme is not None):
            raise InputError("a tolerance is a positive error against the true flow: give one, and no scheme")
        for name, most in (("every", MAX_STEPS), ("row_digits", MAX_DIGITS), ("max_steps", MAX_STEPS)):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, whole_number(value, name, 1, most))
