"""Splitting a formula into names, numbers and signs, and writing messages that point at one of them."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mpsymint.errors import InputError, printable

_NAME = r"[^\W\d][\w\u0300-\u036f]*"  # the range holds the accents that are typed after their letter
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<name>{_NAME}(?:\.{_NAME})*)|(?P<sign>\*\*|\S)"
)
_SPELLINGS = {"**": "^", "−": "-", "×": "*", "·": "*", "⋅": "*"}
_EXCERPT = 40


class Token(NamedTuple):
    """One name, number or sign of a formula. `place` is the index of its first character."""

    kind: str
    """One of "number", "name", "sign" and "end"."""
    text: str
    place: int


def tokens_of(text: str) -> Iterator[Token]:
    """Yield the tokens of a formula, and then one that marks its end."""
    for match in _TOKEN.finditer(text):
        yield Token(str(match.lastgroup), _SPELLINGS.get(match[0], match[0]), match.start())
    yield Token("end", "", len(text.rstrip()))


def is_name(text: object) -> bool:
    """Return whether a formula can refer to something by this name."""
    return isinstance(text, str) and text.isidentifier() and bool(re.fullmatch(_NAME, text))


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice for which this word is most likely a misspelling, if there is one.

    >>> nearest("Sigam", ["rho", "sigma"]), nearest("w", ["rho", "sigma"])
    ('sigma', None)
    """
    folded = {unicodedata.normalize("NFKC", choice).casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(unicodedata.normalize("NFKC", word[:100]).casefold(), folded, 1)
    return folded[matches[0]] if matches else None


def error_at(text: str, place: int, where: str, message: str) -> InputError:
    """Return an error that quotes the formula around this place, with a caret under it."""
    before, after = text[:place].rpartition("\n")[2], text[place:].partition("\n")[0]
    before = before.lstrip() if len(before) <= _EXCERPT else f"...{before[-_EXCERPT:]}"
    after = after.rstrip() if len(after) <= _EXCERPT else f"{after[:_EXCERPT]}..."
    before, after = (printable(re.sub(r"\s", " ", part)) for part in (before, after))
    width = sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in before if not unicodedata.combining(c))
    return InputError(f"{printable(f'{where}: {message}')}\n    {before}{after}\n    {' ' * width}^")
