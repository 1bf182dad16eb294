"""The error of a step that may succeed at a higher precision."""

from mpsymint.errors import ComputationError


class Breakdown(ComputationError):
    """The arithmetic failed in a step. `cure` says what to try if more precision does not help."""

    def __init__(self, cause: str, cure: str) -> None:
        super().__init__(cause, cure)  # unpickling calls the class with these
        self.cause, self.cure = cause, cure

    def __str__(self) -> str:
        return f"{self.cause}: raise the precision, or {self.cure}"
