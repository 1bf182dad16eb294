"""The limits on a request, which turn an absurd one into a quick message. The manual lists them."""

import numbers

from mpsymint.errors import InputError, shown

MIN_BITS = 4
MAX_DIGITS = 100_000
MAX_BITS = 332_200
MAX_CHECKED_DIGITS = 5_000
MAX_DECIDING_BITS = 32_768
MAX_DECIMAL_EXPONENT = 100_000
MAX_INDEX = 1_000
MAX_CORRECTOR_ORDER = 201
MAX_STAGES = 100_000
MAX_STEPS = 10**15
MAX_BODIES = 2_000
MAX_DEGREE = 14
MAX_ENSEMBLE = 10_000
MAX_WORKERS = 1_024
MAX_FORMULA_LENGTH = 50_000
MAX_NESTING = 100
MAX_EXPONENT = 1_000


def whole_number(value: object, what: str, lowest: int, highest: int) -> int:
    """Return an integer argument as an `int`, or raise `InputError` if it is not one within these bounds.

    Both bounds are allowed. `what` names the argument in the message.
    """
    # NumPy counts a timedelta as an Integral, but gives it no __index__.
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not hasattr(value, "__index__"):
        raise InputError(f"{what} must be a whole number, not {shown(value)}")
    if not lowest <= int(value) <= highest:
        raise InputError(f"{what} must be from {lowest} to {highest:,}, not {shown(value)}")
    return int(value)
