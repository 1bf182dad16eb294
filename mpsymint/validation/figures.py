"""Write the numbers that a report sets against each other, so that a reader can see them differ."""

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, decimal_exponent, largest
from mpsymint.arithmetic.printing import brief, round_to_place, scientific

_LARGEST_PLAIN_RATIO = 10**6


def digits_to_differ(first: Exact, second: Exact, digits: int) -> int:
    """Return the fewest significant digits, at least `digits`, that show how two numbers differ.

    >>> digits_to_differ(mpq("0.4444"), mpq(4, 9), 2)
    5
    """
    if first == second:
        return digits
    digits = max(digits, decimal_exponent(largest((first, second))) - decimal_exponent(first - second) + 1)
    while scientific(first, digits) == scientific(second, digits):
        digits += 1
    return digits


def digits_to_exceed(error: Exact, allowed: Exact, digits: int) -> int:
    """Return `digits`, or more if an error that is too large would otherwise look equal to its limit."""
    while error > allowed and scientific(error, digits) == scientific(allowed, digits):
        digits += 1
    return digits


def contrasted(first: Exact, second: Exact) -> tuple[str, str]:
    """Write two numbers with 12 digits, or with more if it takes more to tell them apart."""
    digits = digits_to_differ(first, second, 12)
    return brief(first, digits), brief(second, digits)


def ratio_text(ratio: Exact) -> str:
    """Write a positive ratio to two digits, or to more if it would otherwise look like 1.

    >>> [ratio_text(mpq(x)) for x in ("1.004", "1.93", "451", "12345", "3.14e9")]
    ['1.004', '1.9', '450', '12,000', '3.1e+09']
    """
    if ratio >= _LARGEST_PLAIN_RATIO:
        return scientific(ratio, 2)
    digits = digits_to_exceed(ratio, mpq(1), 2)
    rounded = round_to_place(ratio, decimal_exponent(ratio) - digits + 1)
    return f"{int(rounded):,}" if rounded >= 10 else brief(rounded, digits)
