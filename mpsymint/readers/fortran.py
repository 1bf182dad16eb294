"""Fortran's free format, in which a READ takes as many lines as it needs and drops the rest of the last."""

import re
from collections import deque
from collections.abc import Iterable
from itertools import takewhile

from mpsymint.arithmetic.exact import Exact, is_decimal
from mpsymint.errors import InputError, shown
from mpsymint.readers.source import Account, Line


def words_of(text: str) -> list[str]:
    """
    >>> words_of("1.d0, 2*0.  ! a remark")
    ['1.d0', '0.', '0.']
    """
    words = []
    for word in re.findall(r"[^\s,]+", text.partition("!")[0]):
        repeat = re.fullmatch(r"(\d{1,3})\*(.+)", word, re.A)
        words += [repeat[2]] * int(repeat[1]) if repeat else [word]
    return words


def numbers_of(text: str) -> list[str]:
    """Those before any remark."""
    return list(takewhile(is_decimal, words_of(text)))


class Records:
    def __init__(self, lines: Iterable[Line], file: str, account: Account) -> None:
        self.lines, self.file, self.account = deque(lines), file, account

    def peek(self, what: str) -> Line:
        """The next line that is not blank."""
        while self.lines and not words_of(self.lines[0].text):
            self.lines.popleft()
        if not self.lines:
            raise InputError(f"{self.file} ends before {what}: complete it")
        return self.lines[0]

    def words(self, count: int, what: str, *, spare: bool = False) -> list[tuple[Line, str]]:
        """One READ. Numbers left over mean that the lines are out of step, unless `spare` expects some."""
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
                self.account.ignored.append(f"{self.file}: remarks after the numbers")
            elif not spare or line != first:
                raise line.error(
                    f"{shown(rest[0])} is left over after {what}, read from line {first.row}: "
                    f"give {count} there, with decimal points"
                )
        return found[:count]

    def numbers(self, count: int, what: str, *, spare: bool = False) -> list[Exact]:
        return [line.number(word, what) for line, word in self.words(count, what, spare=spare)]

    def whole(self, what: str) -> int:
        ((line, word),) = self.words(1, what)
        return line.whole(word, what)

    def rest(self) -> list[Line]:
        return [line for line in self.lines if words_of(line.text)]
