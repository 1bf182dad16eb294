"""The error with which the Taylor solver stops, which records where and why it did."""

from mpsymint.arithmetic.exact import Exact, decimal_exponent
from mpsymint.arithmetic.printing import round_to_place
from mpsymint.errors import Singular

_TIME_DIGITS = 12


class SingularAt(Singular):
    """The error raised when the solution ends at the time `t`. `cause` says why, and holds no time."""

    def __init__(self, message: str, cause: str, t: Exact) -> None:
        super().__init__(message, cause, t)  # unpickling calls the class with these
        self.message, self.cause, self.t = message, cause, t

    def __str__(self) -> str:
        return self.message

    @property
    def identity(self) -> tuple[str, Exact]:
        """The cause and the rounded time, which are equal for two runs that met the same singularity."""
        return self.cause, self.t and round_to_place(self.t, decimal_exponent(self.t) - _TIME_DIGITS + 1)
