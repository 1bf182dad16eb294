"""Input in Fortran's free (list-directed) format.

A READ statement takes as many lines as it needs to find its values, and discards the rest of the last line.
"""

import re
from collections import deque
from collections.abc import Iterable
from itertools import takewhile

from mpsymint.arithmetic.exact import Exact, is_decimal
from mpsymint.errors import InputError, shown
from mpsymint.readers.input_file import Line, ReadingLog


def words_of(text: str) -> list[str]:
    """Return the words before any "!" comment, with repeat counts such as ``2*0.`` written out.

    >>> words_of("1.d0, 2*0.  ! a remark")
    ['1.d0', '0.', '0.']
    """
    words = []
    for word in re.findall(r"[^\s,]+", text.partition("!")[0]):
        repeat = re.fullmatch(r"(\d{1,3})\*(.+)", word, re.A)
        words += [repeat[2]] * int(repeat[1]) if repeat else [word]
    return words


def numbers_of(text: str) -> list[str]:
    """Return the numbers with which a line starts, up to its first word that is not a number."""
    return list(takewhile(is_decimal, words_of(text)))


class FortranReader:
    """The lines of a file that have not been read yet. They are consumed as Fortran's READ would do it."""

    def __init__(self, lines: Iterable[Line], file: str, log: ReadingLog) -> None:
        self.lines, self.file, self.log = deque(lines), file, log

    def peek(self, what: str) -> Line:
        """Return the next line that is not blank, without consuming it. `what` says what should be there."""
        while self.lines and not words_of(self.lines[0].text):
            self.lines.popleft()
        if not self.lines:
            raise InputError(f"{self.file} ends before {what}: complete it")
        return self.lines[0]

    def words(self, count: int, what: str, *, allow_more: bool = False) -> list[tuple[Line, str]]:
        """Consume `count` numbers as one READ statement would, and return the line and the text of each.

        Further numbers on the last line are refused, since they suggest that the reading is out of step with
        the file. With `allow_more`, they are allowed if the statement took only one line.
        """
        first = self.peek(what)
        found: list[tuple[Line, str]] = []
        while len(found) < count:
            line = self.peek(what)
            self.lines.popleft()
            if re.search(r"(^|,)\s*,\s*[-+.\d]", line.text.partition("!")[0]):
                raise line.error(f"a value is left out before a comma, in {what}: write it")
            found += [(line, word) for word in words_of(line.text)]
        for place, word in found[:count]:
            place.number(word, f"each of {what}" if count > 1 else what)
        if rest := [word for _, word in found[count:]]:
            if not is_decimal(rest[0]):
                self.log.ignored.append(f"{self.file}: remarks after the numbers")
            elif not allow_more or line != first:
                raise line.error(
                    f"{shown(rest[0])} is left over after {what}, read from line {first.row}: "
                    f"give {count} there, with decimal points"
                )
        return found[:count]

    def numbers(self, count: int, what: str, *, allow_more: bool = False) -> list[Exact]:
        """Consume `count` numbers as `words` does, and return their exact values."""
        return [line.number(word, what) for line, word in self.words(count, what, allow_more=allow_more)]

    def whole(self, what: str) -> int:
        """Consume one whole number, and return it."""
        ((line, word),) = self.words(1, what)
        return line.whole(word, what)

    def rest(self) -> list[Line]:
        """Return the remaining lines that are not blank, without consuming them."""
        return [line for line in self.lines if words_of(line.text)]
