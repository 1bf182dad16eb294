"""Splitting MERCURY's input files into lines and words, and recognising which of its files one is."""

import re

from mpsymint.arithmetic.exact import is_decimal
from mpsymint.readers.input_file import InputFile, Line

STYLES = {"car": "Cartesian", "ast": "Asteroidal", "com": "Cometary"}
_WIDTH = 150


def uncommented(source: InputFile) -> list[Line]:
    """Return a file's lines without its comments, which in MERCURY start with ")"."""
    return [line for line in source.lines() if not line.text.lstrip().startswith(")")]


def _split(text: str) -> list[str]:
    return re.findall(r"[^\s=]+", text)


def words_on(line: Line) -> list[str]:
    """Return the words on a line, split at blanks and at "=". A line too long for MERCURY is refused."""
    if len(line.text.rstrip()) > _WIDTH:
        raise line.error(f"MERCURY reads only {_WIDTH} characters of this line: shorten it")
    return [word.rstrip(",") for word in _split(line.text) if word != ","]


def role_of(preview: list[str], name: str) -> str | None:
    """Return "big", "small", "param" or "files" for one of MERCURY's input files, and None for any other.

    `preview` holds the file's first lines, and `name` is its name without the folder.
    """
    marked = any(line.startswith(")") for line in preview[:5])
    lines = [words for line in preview[:300] if not line.startswith(")") and (words := _split(line.lower()))]
    if not lines:
        return None
    first = lines[0]
    names_a_style = STYLES.get(first[-1][:3], "").lower().startswith(first[-1])
    signs = [marked, first[0] == "style", names_a_style, name.lower() in ("big.in", "small.in")]
    if signs.count(True) >= 2:
        second = lines[1] if len(lines) > 1 else [""]
        if second[0].startswith("epoch") or name.lower().startswith("big"):
            return "big"
        is_epoch = len(second) == 1 and is_decimal(second[0])
        return "big" if is_epoch and "small" not in name.lower() else "small"
    if first[0] == "algorithm" and (marked or any(words[:2] == ["central", "mass"] for words in lines)):
        return "param"
    if marked and name.lower().startswith("param"):
        return "param"
    return "files" if name.lower() == "files.in" else None
