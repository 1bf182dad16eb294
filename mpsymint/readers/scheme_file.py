"""Scheme files in JSON: a user's own weights "c" and "d", or the output of `coefficients --json`.

That output states most facts twice, for example as "stages" and again as "c" and "d". Every key either
defines the scheme or is checked against it, so that a user's edit is never silently ignored.
"""

import json
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, ExactLike, decimal_exponent, exact, parse_numeral
from mpsymint.core.stepping import merged
from mpsymint.errors import InputError, blamed_on, shown, warn
from mpsymint.readers.decoding import decode_lines
from mpsymint.schemes.custom import Custom, consistent_scheme, custom_scheme
from mpsymint.schemes.names import scheme
from mpsymint.schemes.scheme import CORRECTORS, Scheme, corrector_constant
from mpsymint.schemes.weights import read_weight, value_of
from mpsymint.storage.disk import read_bytes
from mpsymint.type_names import JsonObject

VERSION = 1
_EXAMPLE = '{"c": ["1/2", "1/2"], "d": ["1"]}'
_FORMULA_DIGITS = 100  # to which two formulas must agree
_ROUNDED_DIGITS = 13  # beside a formula, a shorter decimal such as 0.5 is taken as exact


def _is_number(value: object) -> bool:
    """Tell whether a value may be a number or a formula, as a word cannot. The parser finds other faults."""
    return isinstance(value, str | Decimal) and (value in ("pi", "π") or not str(value).isalpha())


def _is_count(value: object) -> bool:
    return _is_number(value) and str(value).isascii() and str(value).isdecimal() and exact(value) > 0


def _are_numbers(value: object) -> bool:
    return isinstance(value, list) and all(map(_is_number, value))


def _are_stages(value: object) -> bool:
    return isinstance(value, list) and all(
        isinstance(stage, list) and len(stage) == 2 and _is_number(stage[1]) for stage in value
    )


_KEYS = {
    "c": (_are_numbers, 'a list of numbers or formulas, such as ["1/2", "sqrt(3)/3"]'),
    "d": (_are_numbers, 'a list of numbers or formulas, such as ["1"]'),
    "corrector": (lambda value: isinstance(value, bool) or _is_number(value), "a number, true or false"),
    "first": (lambda value: value in ("A", "B"), '"A" (a drift) or "B" (a kick)'),
    "stages": (_are_stages, 'a list of pairs, such as [["A", "1/2"], ["B", "1"], ["A", "1/2"]]'),
    "corrected": (lambda value: isinstance(value, bool), "true or false"),
    "order": (_is_count, "a positive whole number"),
    "scheme": (lambda value: isinstance(value, str), "a name in quotes"),
    "version": (_is_count, "a positive whole number"),
}
"""For each key, the test that its value must pass, and a description of such a value for the message."""


def read_scheme(path: str) -> Scheme:
    """Return the scheme in a JSON file, after checking that all its keys agree with one another."""
    text = "\n".join(decode_lines(read_bytes(path), path))
    with blamed_on(path):
        data = _parse(text)
        found = _build(data, Path(path).stem)
        _check_agreement(data, found)
    assert isinstance(found, Custom)
    found.file = path
    return found


def _parse(text: str) -> JsonObject:
    """Return the keys that are not null, after checking the name of each and the type of its value."""
    try:
        data = json.loads(text, parse_float=Decimal, parse_int=Decimal, object_pairs_hook=_without_repeats)
    except (json.JSONDecodeError, ArithmeticError, RecursionError) as error:
        raise InputError(f"this is no scheme ({error}): write {_EXAMPLE}") from None
    if not isinstance(data, dict):
        raise InputError(f"this is no scheme: write {_EXAMPLE}")
    # A later version may have keys that are unknown here, so the version is checked first.
    if _is_count(data.get("version")) and exact(data["version"]) > VERSION:
        raise InputError(f'its "version" is later than {VERSION}, the last that is known: update mpsymint')
    for key, value in data.items():
        if key not in _KEYS:
            nearest = get_close_matches(key.strip().lower(), _KEYS, n=1, cutoff=0.5)
            cure = f'write "{nearest[0]}", or remove it' if nearest else "remove it"
            raise InputError(f"unknown key {shown(key)}: {cure} (the keys are {', '.join(_KEYS)})")
        is_right, kind = _KEYS[key]
        if value is not None and not is_right(value):
            raise InputError(f'"{key}" must be {kind}')
    return {key: value for key, value in data.items() if value is not None}


def _without_repeats(pairs: list[tuple[str, object]]) -> JsonObject:
    """Build a JSON object, and refuse a repeated key, of which `json` would silently keep the last."""
    data: JsonObject = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {shown(key)} appears twice: keep one")
        data[key] = value
    return data


def _build(data: JsonObject, name: str) -> Scheme:
    """Return the scheme that "stages" defines, or else the one that "c" and "d" define."""
    if "stages" in data:
        return consistent_scheme([(flow, weight) for flow, weight in data["stages"]], name)
    for key in "cd":
        if key not in data:
            raise InputError(f'"{key}" is missing: write {_EXAMPLE}')
    corrector = data.get("corrector", False) if data.get("corrected", True) else False
    return custom_scheme(data["c"], data["d"], corrector=corrector, first=data.get("first"), name=name)


def _check_agreement(data: JsonObject, found: Scheme) -> None:
    """Refuse the file if a key that did not define the scheme contradicts it."""

    def require(key: str, agrees: bool, fact: str) -> None:
        if not agrees:
            raise InputError(f'"{key}" disagrees with the scheme that would run, {fact}: mend or remove it')

    stages, digits = merged(found.stages(64)), _printed_digits(data)
    for key, flow in (("c", "A"), ("d", "B")):
        if key in data and "stages" in data:
            agrees = _same_weights(data[key], flow, data["stages"], digits)
            require(key, agrees, 'whose weights are those of "stages"')
    first = next(flow for flow, _ in stages if flow not in CORRECTORS)
    if "stages" in data:
        require("first", data.get("first", first) == first, f'which starts with "{first}"')
    fact = "which has a corrector" if found.corrected else "which has no corrector"
    require("corrected", data.get("corrected", found.corrected) == found.corrected, fact)
    if "corrector" in data and ("stages" in data or data.get("corrected") is False):
        require("corrector", _same_corrector(data, found, digits), fact + " of that value")
    source = _built_in_original(data.get("scheme", ""), found, digits)
    if "order" in data:
        require("order", exact(data["order"]) == source.order, f"whose order is {source.order}")


def _printed_digits(data: JsonObject) -> int | None:
    """Return the number of digits in the longest decimal weight, or None if all weights are fractions.

    Every weight is held to this precision, so that one retyped with fewer digits gets no wider tolerance.
    """
    weights = [*data.get("c", ()), *data.get("d", ()), *(weight for _, weight in data.get("stages", ()))]
    numerals = [parse_numeral(str(x)) for x in [*weights, data.get("corrector")] if _is_number(x)]
    digits = max((numeral.digits for numeral in numerals if numeral and numeral.digits), default=None)
    return digits if all(numerals) or (digits or 0) >= _ROUNDED_DIGITS else _FORMULA_DIGITS


def _bits_beyond(digits: int | None) -> int:
    """Return a precision at which the error in a formula's value is far below these printed digits."""
    return 4 * (digits or 0) + 320


def _value(weight: ExactLike, digits: int | None) -> Exact:
    return value_of(read_weight(weight), _bits_beyond(digits))


def _rounding(value: Exact, digits: int | None) -> Exact:
    """Return half a unit in the last place of a value that is printed with this many digits."""
    return mpq(10) ** (decimal_exponent(value) + 1 - digits) / 2 if value and digits else mpq(0)


def _close(stated: Exact, derived: Exact, slack: Exact, digits: int | None) -> bool:
    """Tell whether two values differ by less than `slack` plus the rounding of the stated one."""
    return bool(stated == derived or abs(stated - derived) < slack + _rounding(stated, digits))


def _same_weights(
    stated: list[ExactLike], flow: str, stages: list[tuple[str, ExactLike]], digits: int | None
) -> bool:
    """Tell whether the stated weights of one flow, "A" or "B", agree with the list of stages.

    In a composition, correctors can split one drift into several stages. Its weight in "c" is then their sum,
    and their rounding errors add up too.
    """
    plain = [(kind, _value(weight, digits)) for kind, weight in stages if kind not in CORRECTORS]
    roundings = merged((kind, _rounding(weight, digits)) for kind, weight in plain)
    derived = [
        (weight, slack) for (kind, weight), (_, slack) in zip(merged(plain), roundings) if kind == flow
    ]
    return len(stated) == len(derived) and all(
        _close(_value(text, digits), weight, slack, digits) for text, (weight, slack) in zip(stated, derived)
    )


def _same_corrector(data: JsonObject, found: Scheme, digits: int | None) -> bool:
    """Tell whether the key "corrector", a constant or a truth value, agrees with the scheme's stages."""
    stated, stages = data["corrector"], merged(found.stages(_bits_beyond(digits)))
    if stated is False:
        return not found.corrected
    # A scheme without a corrector may list a constant for information, but only with "corrected": false.
    if not found.corrected and (stated is True or (_value(stated, digits) and "corrected" not in data)):
        return False
    constant = corrector_constant(stages)
    size = sum(abs(weight) for _, weight in stages)
    slack = size**2 * sum(_rounding(weight, digits) for _, weight in stages) + found.negligible(256)
    if stated is True:
        return _close(
            corrector_constant([stage for stage in stages if stage[0] not in CORRECTORS]),
            constant,
            slack,
            None,
        )
    if found.corrected and constant == -2 * stages[0][1]:
        slack = 2 * _rounding(stages[0][1], digits)
    return _close(_value(stated, digits), constant, slack, digits)


def _built_in_original(name: str, found: Scheme, digits: int | None) -> Scheme:
    """Return the built-in scheme called `name` if it has the weights of `found`, and otherwise `found`.

    A name that belongs to no built-in scheme is only a label.
    """
    try:
        named = scheme(name)
    except InputError:
        return found
    ours, theirs = merged(found.stages(_bits_beyond(digits))), merged(named.stages(4 * (digits or 64)))
    if len(ours) == len(theirs) and all(
        flow == kind and _close(weight, true, named.negligible(4 * (digits or 64) + 32), digits)
        for (flow, weight), (kind, true) in zip(ours, theirs)
    ):
        return named
    message = f'"scheme" disagrees with the weights, which are not those of {named.name}'
    if name.strip().upper() == named.name.upper():
        raise InputError(f"{message}: mend or remove it")
    # An alias may be just the name of the user's own file, such as leapfrog.json, so it only gets a warning.
    warn(f"{message}; the weights are used")
    return found
