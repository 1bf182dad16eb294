"""The lines and words of MERCURY's input files, and which file is which."""

import re

from mpsymint.arithmetic.exact import is_decimal
from mpsymint.readers.source import Line, Source

STYLES = {"car": "Cartesian", "ast": "Asteroidal", "com": "Cometary"}
_WIDTH = 150


def uncommented(source: Source) -> list[Line]:
    return [line for line in source.lines() if not line.text.lstrip().startswith(")")]


def _split(text: str) -> list[str]:
    return re.findall(r"[^\s=]+", text)


def words_on(line: Line) -> list[str]:
    if len(line.text.rstrip()) > _WIDTH:
        raise line.error(f"MERCURY reads only {_WIDTH} characters of this line: shorten it")
    return [word.rstrip(",") for word in _split(line.text) if word != ","]


def role_of(glance: list[str], name: str) -> str | None:
    """big, small, param or files."""
    marked = any(line.startswith(")") for line in glance[:5])
    lines = [words for line in glance[:300] if not line.startswith(")") and (words := _split(line.lower()))]
    if not lines:
        return None
    first = lines[0]
    names_a_style = STYLES.get(first[-1][:3], "").lower().startswith(first[-1])
    signs = [marked, first[0] == "style", names_a_style, name.lower() in ("big.in", "small.in")]
    if signs.count(True) >= 2:
        second = lines[1] if len(lines) > 1 else [""]
        if second[0].startswith("epoch") or name.lower().startswith("big"):
            return "big"
        return (
            "big" if is_decimal(second[0]) and len(second) == 1 and "small" not in name.lower() else "small"
        )
    if first[0] == "algorithm" and (marked or any(words[:2] == ["central", "mass"] for words in lines)):
        return "param"
    if marked and name.lower().startswith("param"):
        return "param"
    return "files" if name.lower() == "files.in" else None
