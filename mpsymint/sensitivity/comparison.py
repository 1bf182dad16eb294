"""Measure another code's matrix of derivatives against the right one."""

from collections.abc import Sequence
from typing import NamedTuple

from mpsymint.arithmetic.exact import Exact, largest, log10
from mpsymint.arithmetic.printing import brief, decimal, scientific, table_text
from mpsymint.errors import InputError, listed
from mpsymint.reports.report import Report
from mpsymint.sensitivity.matrix_file import TheirMatrix
from mpsymint.type_names import JsonObject

_TELLING_DIGITS = 2
"""How many more digits a matrix must get right when it is read in another way, for that to be named."""


class _Column(NamedTuple):
    """How well one column agrees, after its sign is changed if it `is_negated`."""

    digits: float
    is_negated: bool
    error: Exact
    """The largest error, relative to the column's largest entry."""
    row: int
    theirs: Exact


class Comparison(Report):
    """How well another code's matrix agrees with the right one. It prints as the command's report."""

    digits: list[float]
    """The right digits of each column, relative to its largest entry, with the faults below undone."""
    transposed: bool
    """Whether the matrix has a row for each input."""
    wrong_signs: list[str]
    """The inputs whose columns are right only with the opposite sign."""
    worst: tuple[str, str]
    """The output and the input of the entry with the largest error."""

    def __init__(
        self,
        theirs: TheirMatrix,
        right: Sequence[Sequence[Exact]],
        outputs: Sequence[str],
        inputs: Sequence[str],
        digits: int,
    ) -> None:
        self._source, self._inputs, self._most = theirs.source, inputs, digits
        turned = TheirMatrix(
            theirs.source, [*map(list, zip(*theirs.rows))], theirs.column_names, theirs.row_names
        )
        readings = {
            is_turned: _columns(_in_order(matrix, outputs, inputs), right, digits)
            for is_turned, matrix in enumerate((theirs, turned))
            if (len(matrix.rows), len(matrix.rows[0])) == (len(outputs), len(inputs))
        }
        if not readings:
            raise InputError(
                f"{theirs.source} has {len(theirs.rows)} × {len(theirs.rows[0])} numbers, and the "
                f"derivatives {len(outputs)} × {len(inputs)}: give a row for each output, "
                "and a column for each input"
            )
        means = {key: sum(x.digits for x in columns) / len(inputs) for key, columns in readings.items()}
        is_turned = max(means, key=lambda key: means[key] - _TELLING_DIGITS * key)
        self._columns, read = readings[is_turned], turned if is_turned else theirs
        self.transposed = (
            bool(is_turned) and min(len(inputs), len(outputs)) > 1
        )  # a vector may lie either way
        self.digits = [round(column.digits, 1) for column in self._columns]
        self.wrong_signs = [name for name, column in zip(inputs, self._columns) if column.is_negated]
        k, self._worst = max(enumerate(self._columns), key=lambda pair: pair[1].error)
        self.worst, self._right = (outputs[self._worst.row], inputs[k]), right[self._worst.row][k]
        self._notes = [
            f"The names of its {what} are not ours, so they are ignored, and the order is taken to be ours."
            for what, names, ours in (
                ("outputs", read.row_names, outputs),
                ("inputs", read.column_names, inputs),
            )
            if names and sorted(names) != sorted(ours)
        ]

    @property
    def agrees(self) -> bool:
        """Whether every column has a right digit, with no transposition and no wrong sign."""
        return min(self.digits) >= min(1, self._most / 2) and not self.transposed and not self.wrong_signs

    def _text(self) -> str:
        lines = [f"Right digits in {self._source}, relative to the largest entry of each column:"]
        counts = (f"all {self._most}" if x >= self._most else f"{x:.1f}" for x in self.digits)
        lines.append(table_text((f"by {name}", count) for name, count in zip(self._inputs, counts)))
        if self.transposed:
            lines.append("The matrix is transposed: it has a row for each input. The digits allow for that.")
        if self.wrong_signs:
            lines.append(
                f"The derivatives by {listed(self.wrong_signs)} have the wrong sign."
                " The digits allow for that."
            )
        if min(self.digits) < self._most:
            shown = min(self._most, int(self._worst.digits) + 6)
            lines.append(
                f"The worst entry is {self.worst[0]} by {self.worst[1]}: it is "
                f"{decimal(self._worst.theirs, shown)}, and should be {decimal(self._right, shown)}."
            )
        return "\n".join([*lines, *self._notes])

    def _data(self) -> JsonObject:
        worst = {
            "output": self.worst[0],
            "input": self.worst[1],
            "theirs": brief(self._worst.theirs, self._most),
        }
        return {
            "agrees": self.agrees,
            "digits": [f"{x:.1f}" for x in self.digits],
            "transposed": self.transposed,
            "wrong_signs": self.wrong_signs,
            "worst": worst
            | {"right": brief(self._right, self._most), "error": scientific(self._worst.error, 2)},
            "notes": self._notes,
        }


def _in_order(matrix: TheirMatrix, outputs: Sequence[str], inputs: Sequence[str]) -> list[list[Exact]]:
    """Return the numbers with the rows and the columns in our order, as far as they bear our names."""

    def places(theirs: list[str], ours: Sequence[str]) -> Sequence[int]:
        is_named = sorted(theirs) == sorted(set(ours))
        return list(map(theirs.index, ours)) if is_named else range(len(ours))

    columns = places(matrix.column_names, inputs)
    return [[matrix.rows[i][k] for k in columns] for i in places(matrix.row_names, outputs)]


def _columns(theirs: Sequence[Sequence[Exact]], right: Sequence[Sequence[Exact]], most: int) -> list[_Column]:
    """Measure each column with both signs. One that should be zero is measured against the whole matrix."""
    whole, columns = largest(x for row in right for x in row) or 1, []
    for found, true in zip(zip(*theirs), zip(*right)):
        size, readings = largest(true) or whole, []
        for sign in (1, -1):
            error, row = max((abs(sign * x - y) / size, i) for i, (x, y) in enumerate(zip(found, true)))
            digits = max(0.0, min(most, -log10(error))) if error else most
            readings.append(_Column(float(digits), sign < 0, error, row, found[row]))
        plain, negated = readings
        columns.append(negated if negated.digits >= plain.digits + min(_TELLING_DIGITS, most) else plain)
    return columns
