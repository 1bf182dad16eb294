"""Decoding of a text file into lines, whatever its encoding and line endings are."""

import codecs
import re

from mpsymint.errors import InputError, shown, warn

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # This mark starts with that of UTF-16, so it must come first.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def decode_lines(data: bytes, source: str, encoding: str | None = None) -> list[str]:
    """Return the lines of a text file, given its bytes. `source` names the file in messages.

    A byte-order mark decides the encoding, and otherwise `encoding` does. With neither, the text is read as
    UTF-8 or UTF-16, or with a warning as cp1252 if it is not valid UTF-8.
    """
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{source} is a workbook or an archive: unpack it, or save it as CSV")
    marked = (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark))
    chosen = next(marked, encoding or _guessed_encoding(data))
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"unknown encoding {shown(encoding)}: use a name such as utf-8 or cp1251") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding or chosen != "utf-8":
            raise InputError(
                f"{source}, line {line}: this is not {chosen}: name the right --encoding"
            ) from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            warn(f"{source}, line {line}: not UTF-8, so read as cp1252; if names look wrong, give --encoding")
    text = text.rstrip("\0\x1a").replace("\ufeff", "").replace("\u200b", "")
    if "\0" in text:
        raise InputError(f"{source} is not text: give a table, or a NumPy .npy file")
    return re.split(r"\r*\n|\r", text)


def _guessed_encoding(data: bytes) -> str:
    """Return UTF-16 if about every second byte is zero, as in mostly ASCII text, and otherwise UTF-8."""
    sample = data[:400]
    for zeros, others, name in ((sample[1::2], sample[::2], "le"), (sample[::2], sample[1::2], "be")):
        if 2 * zeros.count(0) > len(zeros) and 10 * others.count(0) < len(others):
            return f"utf-16-{name}"
    return "utf-8"
