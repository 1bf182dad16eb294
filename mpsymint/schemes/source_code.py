"""A scheme's constants as source code, to paste into a program in C, Fortran, Julia or Python.

Each constant is rounded once, and is written so that the compiler reads back exactly that number.
"""

import re
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import round_trip_digits
from mpsymint.arithmetic.exact import Exact, binary_exponent, to_exact
from mpsymint.arithmetic.printing import scientific
from mpsymint.core.stepping import merged
from mpsymint.errors import InputError
from mpsymint.schemes.rounding import correctly_rounded
from mpsymint.schemes.scheme import CORRECTORS, Scheme, stage_symbols

_LARGEST_EXPONENTS = {24: 127, 53: 1023, 64: 16383, 113: 16383}
"""The binary formats of processors: the bits of the significand, and the largest power of two."""
_LONGEST_NAME = 32  # with the longest suffix, it stays within Fortran's 63 characters
_FLOWS = {
    "A": "A is a drift",
    "B": "B is a kick",
    "C": "C is a corrector, whose weight multiplies tau^3 eps^2",
    "L": "L is a lazy corrector",
    "W": "W is a lazy corrector",
}


def hexadecimal(value: Exact, bits: int) -> str:
    """Return a binary number of at most `bits` bits as a hexadecimal float, which is exact.

    >>> hexadecimal(mpq(-3, 16), 24), hexadecimal(mpq(0.1), 53) == (0.1).hex()
    ('-0x1.800000p-3', True)
    """
    if not value:
        return "0x0.0p+0"
    exponent, places = binary_exponent(value), (bits + 2) // 4
    figures = (abs(value) * mpq(2) ** (4 * places - exponent)).numerator.digits(16)
    return f"{'-' * (value < 0)}0x1.{figures[1:]}p{exponent:+d}"


class _Language(ABC):
    """How one language declares constants of one precision."""

    comment_mark = "#"
    sizes = tuple(_LARGEST_EXPONENTS)
    """The bits of the processor's types that the language has."""
    keyword = ""
    """What stands before the name of a constant."""

    def __init__(self, bits: int, prefix: str) -> None:
        self.bits, self.prefix = bits, prefix
        self.type_bits = next((size for size in self.sizes if size >= bits), None)
        """The bits of the processor's type that holds the numbers, or None for arbitrary precision."""

    def comment(self, text: str) -> list[str]:
        """Return the lines of a comment."""
        return [f"{self.comment_mark} {line}" for line in textwrap.wrap(text, 96)]

    def preamble(self) -> list[str]:
        """Return the lines that must come before the constants."""
        return []

    @abstractmethod
    def literal(self, value: Exact) -> str:
        """Return an expression whose value is exactly this number."""

    def scalar(self, name: str, literal: str) -> list[str]:
        """Return the lines that declare one number."""
        return [f"{self.keyword}{name} = {literal}"]

    def array(self, name: str, literals: Sequence[str], labels: Sequence[str]) -> list[str]:
        """Return the lines that declare an array, with a label beside each number."""
        return [f"{self.keyword}{name} = [", *self._rows(literals, labels), "]"]

    @abstractmethod
    def string(self, name: str, pieces: Sequence[str]) -> list[str]:
        """Return the lines that declare the text which is made of these quoted pieces."""

    def _rows(self, literals: Sequence[str], labels: Sequence[str]) -> list[str]:
        return [f"    {text},  {self.comment_mark} {label}" for text, label in zip(literals, labels)]


class _C(_Language):
    """C99, with hexadecimal floats. Quadruple precision is the `_Float128` of GCC and of C23."""

    comment_mark = "//"

    @property
    def _type_and_suffix(self) -> tuple[str, str]:
        types = {24: ("float", "f"), 53: ("double", ""), 64: ("long double", "L"), 113: ("_Float128", "f128")}
        return types[self.type_bits or 0]

    def preamble(self) -> list[str]:
        if self.type_bits != 64:
            return []
        refusal = '#error "long double is too short here to hold these constants"'
        return ["#include <float.h>", f"#if LDBL_MANT_DIG < {self.bits}", refusal, "#endif"]

    def literal(self, value: Exact) -> str:
        return hexadecimal(value, self.bits) + self._type_and_suffix[1]

    def scalar(self, name: str, literal: str) -> list[str]:
        return [f"static const {self._type_and_suffix[0]} {name} = {literal};"]

    def array(self, name: str, literals: Sequence[str], labels: Sequence[str]) -> list[str]:
        declared = f"static const {self._type_and_suffix[0]} {name}[{len(literals)}]"
        return [f"{declared} = {{", *self._rows(literals, labels), "};"]

    def string(self, name: str, pieces: Sequence[str]) -> list[str]:
        return [f"static const char {name}[] =", "    " + "\n    ".join(pieces) + ";"]


class _Fortran(_Language):
    """Fortran 2003. It has no hexadecimal floats, so each decimal has enough digits to read back exactly."""

    comment_mark = "!"

    @property
    def _type(self) -> str:
        return {24: "real", 53: "double precision"}.get(self.type_bits or 0, f"real({self.prefix}_kind)")

    def preamble(self) -> list[str]:
        digits = {64: 18, 113: 33}.get(self.type_bits or 0)
        return [f"integer, parameter :: {self.prefix}_kind = selected_real_kind({digits})"] if digits else []

    def literal(self, value: Exact) -> str:
        # A compiler may have only a wider kind than 64 bits, and must then read the same number.
        digits = round_trip_digits(113 if self.type_bits == 64 else self.type_bits or 0)
        text = scientific(value, digits) if value else "0.0e+00"
        if self.type_bits == 53:
            return text.replace("e", "d")
        return text if self.type_bits == 24 else f"{text}_{self.prefix}_kind"

    def scalar(self, name: str, literal: str) -> list[str]:
        return [f"{self._type}, parameter :: {name} = &", f"    {literal}"]

    def array(self, name: str, literals: Sequence[str], labels: Sequence[str]) -> list[str]:
        ends = [", &"] * (len(literals) - 1) + [" ] "]
        rows = [f"    {text}{end}  ! {label}" for text, end, label in zip(literals, ends, labels)]
        return [f"{self._type}, parameter :: {name}({len(literals)}) = [ &", *rows]

    def string(self, name: str, pieces: Sequence[str]) -> list[str]:
        return [f"character(len=*), parameter :: {name} = &", "    " + " // &\n    ".join(pieces)]


class _Julia(_Language):
    """Julia, with `Float32`, `Float64` or `BigFloat`."""

    sizes = 24, 53
    keyword = "const "

    def literal(self, value: Exact) -> str:
        text = hexadecimal(value, self.bits)
        if self.type_bits is None:
            return f'BigFloat("{text}"; precision={self.bits})'
        return f"Float32({text})" if self.type_bits == 24 else text

    def string(self, name: str, pieces: Sequence[str]) -> list[str]:
        return [f"const {name} =", "    " + " *\n    ".join(pieces)]


class _Python(_Language):
    """Python, with floats up to 53 bits and mpmath numbers beyond."""

    sizes = (53,)

    def preamble(self) -> list[str]:
        if self.type_bits:
            return []
        advice = f"Set mpmath.mp.prec to {self.bits} or more before you compute with them."
        return [*self.comment(advice), "import mpmath"]

    def literal(self, value: Exact) -> str:
        if self.type_bits:
            return repr(int(value.numerator) / int(value.denominator))
        exponent = 1 - value.denominator.bit_length()
        return f"mpmath.mpf(({int(value.numerator):#x}, {exponent}), prec={self.bits})"

    def string(self, name: str, pieces: Sequence[str]) -> list[str]:
        return [f"{name} = (", *(f"    {piece}" for piece in pieces), ")"]


_LANGUAGES: dict[str, type[_Language]] = {"c": _C, "fortran": _Fortran, "julia": _Julia, "python": _Python}


class _Constant(NamedTuple):
    """An array of weights, or a single number, under its name in the source."""

    name: str
    values: Sequence[Exact]
    labels: Sequence[str] | None
    """What stands beside each number of an array. It is None for a single number."""


def source_code(scheme: Scheme, language: str, bits: int, pairs: bool = False) -> str:
    """Return declarations of a scheme's constants, correctly rounded to `bits` bits.

    Args:
        scheme: Any scheme. The names in the source start with its name, reduced to letters, digits and _.
        language: One of "c", "fortran", "julia" and "python".
        bits: The bits of the significand. They are held exactly in the smallest type that has as many.
        pairs: Whether each constant is followed by its low part, whose name ends in _low.
    """
    prefix = re.sub(r"[^A-Za-z0-9]+", "_", scheme.name)[:_LONGEST_NAME].strip("_")
    prefix = prefix if prefix[:1].isalpha() else f"scheme_{prefix}"[:_LONGEST_NAME].strip("_")
    writer = _LANGUAGES[language](bits, prefix)
    if writer.type_bits is None and language in ("c", "fortran"):
        raise InputError(
            f"{language.title()} has no type with {bits} bits: use --bits 113 or fewer, with --pairs to "
            "double them, or use --format hex"
        )
    # The flows of each part, as letters, under the word that the part adds to a name.
    parts = dict(zip(("before_", "", "after_"), (_flows_of(part) for part in scheme.parts(64))))
    has_stages = scheme.corrected or bool(parts["before_"] or parts["after_"])
    lines = [*writer.comment(" ".join(_explanation(prefix, parts, bits, pairs))), *writer.preamble()]
    for part, flows in parts.items():
        if flows and has_stages:
            lines += writer.string(f"{prefix}_{part}flows", [f'"{cut}"' for cut in textwrap.wrap(flows, 80)])
    for low in (False, True) if pairs else (False,):
        for name, values, labels in _constants(scheme, parts, bits, low):
            _check_range(values, writer)
            name, literals = f"{prefix}_{name}{'_low' * low}", list(map(writer.literal, values))
            lines += writer.array(name, literals, labels) if labels else writer.scalar(name, literals[0])
    return "\n".join(lines)


def _flows_of(stages: Iterable[tuple[str, Exact]]) -> str:
    """Return the letters of the stages' flows, once neighbours are merged."""
    return "".join(flow for flow, _ in merged(stages))


def _explanation(prefix: str, parts: dict[str, str], bits: int, pairs: bool) -> Iterator[str]:
    """Yield the sentences of the opening comment. A user's text reaches them only as the safe `prefix`."""
    yield f"The constants of {prefix} from mpsymint, each rounded once to the nearest number of {bits} bits."
    flows, is_processed = parts[""], bool(parts["before_"] or parts["after_"])
    if not is_processed:
        first = "drift" if flows.lstrip("".join(CORRECTORS))[0] == "A" else "kick"
        yield f"The drifts c and the kicks d alternate, starting with a {first}."
        if first == "kick":
            yield "As in the paper, the first drift is therefore called c2."
    if is_processed or set(flows) - set("AB"):
        meanings = "; ".join(text for flow, text in _FLOWS.items() if flow in "".join(parts.values()))
        yield f"The flows and the weights give the whole step in order: {meanings}."
    if is_processed:
        yield "Apply the stages named before once at the start, and those named after to each output."
    if pairs:
        yield "Add to each number its low part, which is what the rounding left out."


def _constants(scheme: Scheme, parts: dict[str, str], bits: int, low: bool) -> Iterator[_Constant]:
    """Yield what a program needs in order to run the scheme."""
    if parts["before_"] or parts["after_"]:
        for k, (part, flows) in enumerate(parts.items()):
            if flows:
                yield _Constant(f"{part}weights", _rounded_part(scheme, k, bits, low), flows)
        return
    found = scheme.coefficients(bits=bits, low=low)
    symbols = stage_symbols(_flows_of(stage for stage in scheme.stages(64) if stage.flow not in CORRECTORS))
    for letter, weights in (("c", found.c), ("d", found.d)):
        yield _Constant(letter, list(map(to_exact, weights)), [s for s in symbols if s[0] == letter])
    if scheme.corrected:
        yield _Constant("weights", [to_exact(weight) for _, weight in found.stages], parts[""])
        if parts[""][0] in CORRECTORS and not set(parts[""][1:-1]) - set("AB"):
            yield _Constant("corrector", [to_exact(found.corrector)], None)


def _rounded_part(scheme: Scheme, index: int, bits: int, low: bool) -> list[Exact]:
    """Return the rounded weights of one of the three parts that `Scheme.parts` gives."""
    return correctly_rounded(lambda p: [weight for _, weight in merged(scheme.parts(p)[index])], bits, low)


def _check_range(values: Iterable[Exact], writer: _Language) -> None:
    """Refuse a number that would overflow the language's type, or lose bits as a subnormal."""
    if writer.type_bits is None:
        return
    largest = _LARGEST_EXPONENTS[writer.type_bits]
    for value in values:
        if value and not -largest < binary_exponent(value) <= largest:
            raise InputError(
                f"the constant {scientific(value, 3)} is outside the range of a floating-point type of "
                f"{writer.type_bits} bits: raise --bits, or use --format hex"
            )
