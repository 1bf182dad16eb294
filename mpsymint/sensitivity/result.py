"""A matrix of derivatives, as an object, as a report and as a file."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote

import mpmath
from gmpy2 import mpq

from mpsymint.arithmetic.printing import brief, exact_text, signed, table_text
from mpsymint.arithmetic.real import real_to_digits
from mpsymint.errors import InputError
from mpsymint.records.header_lines import header_bytes
from mpsymint.records.names import name_cell
from mpsymint.reports.report import Report
from mpsymint.results.description import Description
from mpsymint.sensitivity.columns import Columns, Entry
from mpsymint.sensitivity.comparison import Comparison
from mpsymint.sensitivity.matrix_file import MatrixLike, their_matrix
from mpsymint.storage.disk import PathLike, check_writable, format_of, replacing
from mpsymint.storage.sealed import VERSION
from mpsymint.systems.protocol import System
from mpsymint.type_names import JsonObject

FORMAT = "mpsymint derivatives"
_WIDEST_TABLE = 120


class Derivatives(Report):
    """The result of `derivatives`. It prints as the command's report."""

    inputs: list[str]
    """The names of the columns."""
    outputs: list[str]
    """The names of the rows, which are the variables, or the times of the events as in "t=1.5708".

    With several kinds of event, they are like "transit of b at t=1.5708".
    """
    matrix: mpmath.matrix
    """The entry [i, k] is ∂(output i)/∂(input k). It holds all the digits, whatever `mpmath.mp` prints."""
    proved: bool
    """Whether every digit is proved, and not only checked."""
    notes: list[str]
    """What had to be assumed, and why the digits are not proved if a proof was tried."""
    header: dict[str, str]
    """The keys and values that define the result in a file."""

    def __init__(self, system: System, inputs: Sequence[str], columns: Columns) -> None:
        self.header = columns.settings | {"wrt": " ".join(quote(name, safe="") for name in inputs)}
        self.header |= system.describe()
        self._run, self._name = Description(self.header), system.name
        self._rows, self._events = columns.rows, columns.events
        self.inputs, self.proved, self.notes = list(inputs), self._run.is_proved, columns.notes
        times = [f"{event} at " * self._run.names_events + f"t={t}" for t, event in self._events]
        self.outputs = times if self._run.events else state_names(system)
        self.matrix = mpmath.matrix(len(self.outputs), len(inputs))
        for i, row in enumerate(self._rows):
            for k, entry in enumerate(row):
                self.matrix[i, k] = real_to_digits(entry.rounded(), self._run.digits)

    def compare(self, theirs: MatrixLike) -> Comparison:
        """Compare another code's matrix with this one. It is an array, or the path of a text or .npy file."""
        right = [[entry.rounded() for entry in row] for row in self._rows]
        return Comparison(their_matrix(theirs), right, self.outputs, self.inputs, self._run.digits)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the matrix to a CSV file that `mpsymint verify` recomputes. `force` overwrites a file."""
        with replacing(writable_path(path, force)) as file:
            file.write(self.file_bytes())

    def file_bytes(self) -> bytes:
        """Return the content of the file.

        :meta private:
        """
        header = header_bytes({"format": FORMAT, "version": str(VERSION)} | self.header)
        return header + b"".join(line for line, *_ in self.right_lines())

    def right_lines(self) -> Iterator[tuple[bytes, ...]]:
        """Yield each line below the file's header, with the other roundings that an exact tie allows.

        :meta private:
        """
        yield (_line(["output", *map(name_cell, self.inputs)]),)
        versions = (self._cells(mpq(sign, 10**6)) for sign in (0, 1, -1))
        for name, *rows in zip(self.outputs, *versions):
            yield tuple(_line([name_cell(name), *row]) for row in rows)

    def _cells(self, shift: mpq | int = 0) -> list[list[str]]:
        """Return the entries as text, after moving each by this fraction of its last place."""
        return [
            [Entry(x + shift * mpq(10) ** place, place).text(self._run.digits) for x, place in row]
            for row in self._rows
        ]

    def _text(self) -> str:
        run, cells = self._run, self._cells()
        subject = f"the {'times of the events up to' if run.events else 'state at'} t = {brief(run.until)}"
        if len(self._events) == run.stop_after:
            subject = f"the times of the events up to number {run.stop_after:,}"
        way = (
            "true flow" if run.is_true_flow else f"exact map of {run.scheme_in_words}, step {brief(run.step)}"
        )
        title = (
            f"{self._name}: derivatives of {subject} ({way})\n"
            f"The digits are {'proved' if self.proved else 'checked'}. Each entry has {run.digits} of them, "
            "unless it is nearly zero."
        )
        labels, tables = ["", *self.outputs], []
        columns = [[f" by {name}", *(signed(row[k]) for row in cells)] for k, name in enumerate(self.inputs)]
        count = max(1, (_WIDEST_TABLE - max(map(len, labels))) // (run.digits + 8))
        for k in range(0, len(columns), count):
            tables.append(table_text(zip(labels, *columns[k : k + count])))
        return "\n\n".join([title, *(tables if cells else ["There is no event."]), *self.notes])

    def _data(self) -> JsonObject:
        return {
            "system": self._name,
            "kind": self._run.kind,
            "until": exact_text(self._run.until),
            "digits": self._run.digits,
            "proved": self.proved,
            "inputs": self.inputs,
            "outputs": self.outputs,
            "events": [t for t, _ in self._events] if self._run.events else None,
            "event_names": [event.name for _, event in self._events] if self._run.events else None,
            "matrix": self._cells(),
            "notes": self.notes,
        }


def writable_path(path: PathLike, force: bool) -> Path:
    """Return the path if the matrix can be written there, and otherwise raise `InputError`."""
    if format_of(path) in ("npy", "json", "png", "pdf", "svg"):
        raise InputError(f"{path} would hold CSV text, which keeps every digit: end its name in .csv")
    return check_writable(path, force)


def state_names(system: System) -> list[str]:
    """Return the name of each number of a state."""
    bodies = [f"{name}." for name in system.names] or [""]
    return [body + column for body in bodies for column in system.columns]


def _line(cells: Sequence[str]) -> bytes:
    return (",".join(cells) + "\n").encode()
