"""The tape on which traced Python functions are kept, and the handing of control between it and Python.

Each function becomes a `Routine`: a tree of the paths that have been traced through it, which forks at
guards. When the machine meets a case that is on none of those paths, or an operation that it cannot do, it
stops. Python then runs that one routine, adds the new path if it can, and lets the machine go on. So the
Python function remains the only definition of what is computed, and any error is raised by it.

A stop costs many times as much as the same call in Python. A program therefore has a *credit*, counted in
Python calls. Each call that the machine does adds to it, and each stop takes from it. If it runs out, the
program raises `CannotCompile`, and the work goes back to Python.

A *place* is an offset on the tape, in bytes.
"""

import ctypes
import struct
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain

import gmpy2

from mpsymint.arithmetic.context import Number, context
from mpsymint.compiler.machine import GUARDS, NAMES, OPERATIONS, chain_doubles, machine
from mpsymint.compiler.native import obstacle
from mpsymint.compiler.registers import CannotCompile, Format
from mpsymint.compiler.tracing import Trace, TracedValue, Untraceable

_MAX_BYTES = 2**29
_MAX_PATHS = 2000
_CALLS_PER_STOP = 16  # a traced call takes about as long as this many plain calls in Python
_MIN_CREDIT, _MAX_CREDIT = 32 * _CALLS_PER_STOP, 600 * _CALLS_PER_STOP
_FEW_GUARDS = 8


@dataclass
class _Node:
    """Code without branches, and the guard that ends it. `children` has a node for each known outcome."""

    checksum: int
    last_guard: int = 0
    """The place of the guard's latest copy, where an outcome that is not known yet stops the machine."""
    children: dict[int, "_Node"] = field(default_factory=dict)


class Program:
    """A tape of instructions, with the memory that holds its registers."""

    def __init__(self, bits: int, calls: int | None = None) -> None:
        """Start an empty program.

        `calls` is about how many calls the whole task makes, if that is known. The first credit is then an
        eighth of that number, within fixed bounds.
        """
        self.format = Format(bits)
        self._run: Callable[[int, int, int], int] | None = None
        self._allowance = _MAX_CREDIT if calls is None else min(max(calls // 8, _MIN_CREDIT), _MAX_CREDIT)
        self._credit, self.repeats_to_settle = self._allowance, self._allowance // _CALLS_PER_STOP // 3
        self.tape, self.memory = array("i", [OPERATIONS["stop"], 0, 0, 0]), bytearray()
        self.trace: Trace | None = None
        """The path that is being traced now, if any."""
        self._used = self._address = 0
        self._constants: dict[tuple[type, Number, bool], int] = {}
        self._starts: list[int] = []
        self._owners: list[Routine | None] = []

    def reserve(self, count: int) -> range:
        """Return this many unused registers, which lie next to each other."""
        start, self._used = self._used, self._used + count * self.format.size
        if self._used > _MAX_BYTES:
            raise CannotCompile("the program is too large")
        if self._used > len(self.memory):
            self.memory += bytes(self._used - len(self.memory) + self._used // 4)
            self._address = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        return range(start, self._used, self.format.size)

    def constant(self, value: Number) -> int:
        """Return a register that always holds this value. Equal constants share one."""
        key = type(value), value, not value and gmpy2.is_signed(value)
        if key not in self._constants:
            try:
                data = self.format.encode(value)
            except (OverflowError, ValueError, AttributeError, TypeError) as error:
                raise Untraceable("a constant that no register can hold") from error
            self._constants[key] = register = self.reserve(1)[0]
            self.write(register, data)
        return self._constants[key]

    def write(self, register: int, data: bytes) -> None:
        """Copy bytes into the memory, starting at this register."""
        self.memory[register : register + len(data)] = data

    def read(self, registers: range) -> bytes:
        """Return the bytes of consecutive registers."""
        return bytes(self.memory[registers.start : registers.stop])

    @property
    def end(self) -> int:
        """The place at which the next code will be appended."""
        return 4 * len(self.tape)

    def append(self, code: list[int], owner: "Routine | None") -> int:
        """Add code to the tape, and return its place. `owner` takes over if the machine stops in it."""
        start = self.end
        self._starts.append(start)
        self._owners.append(owner)
        chain_doubles(code)
        self.tape.fromlist(code)
        return start

    def charge(self) -> None:
        """Take the cost of one stop from the credit, and raise `CannotCompile` if that is used up."""
        self._credit -= _CALLS_PER_STOP
        if self._credit < 0:
            raise CannotCompile("a function keeps taking new paths")

    def run(self, place: int, calls: int = 1) -> None:
        """Run from this place until the machine stops in code that belongs to no routine.

        `calls` is the number of Python calls that this run replaces, which is added to the credit.
        """
        if self._run is None:  # LLVM takes much memory, so it is loaded only now
            if reason := obstacle():
                raise CannotCompile(reason)
            self._run, self._credit = machine(self.format.bits), self._allowance
        self._credit = min(self._credit, self._allowance) + calls
        while True:
            tape = self.tape.buffer_info()[0]
            place = self._run(tape + place, self._address, tape) - tape
            routine = self._owners[bisect_right(self._starts, place) - 1]
            if routine is None:
                return
            with context(self.format.bits).active():
                place = routine.run_in_python(self.tape[place // 4])


class Routine:
    """A Python function from a list of numbers to a list of numbers, with the paths traced through it."""

    def __init__(
        self,
        program: Program,
        function: Callable[[list[Number]], Sequence[Number]],
        inputs: Sequence[int],
        *,
        outputs: range | None = None,
        doubles: Sequence[bool] = (),
        is_inner: bool = False,
    ) -> None:
        """Add a routine that has no paths yet to the program.

        Args:
            program: The program that holds its code.
            function: The Python function.
            inputs: The registers of the arguments.
            outputs: The registers of the results, which may be among the inputs. By default, new ones.
            doubles: Whether each argument is a Python float. By default, none is.
            is_inner: Whether other routines call this one. It is then a small part of their work, so its
                stops are not charged to the credit.
        """
        self._is_inner = is_inner
        self._program, self._function, self.inputs, self.outputs = program, function, inputs, outputs
        self._doubles = doubles or [False] * len(inputs)
        self._link = program.reserve(1)[0]  # its two words hold the places to return to and to enter at
        self._temporaries: list[range] = []
        self._root: _Node | None = None
        self._kinds: list[bool] | None = None
        self._paths = self._repeats = self._most_guards = 0
        self.failed_traces = 0
        """The number of calls that could not be traced."""
        # Until a path has been traced, a call meets this guard, which always fails and so stops the machine.
        self._enter_at(program.append([OPERATIONS["below"], 0, self._link, 0], self))

    def _enter_at(self, place: int) -> None:
        self._program.write(self._link + 8, struct.pack("<q", place))

    def call(self, code: list[int]) -> None:
        """Append to `code` the instruction that calls this routine."""
        code += OPERATIONS["call"], 0, self._link, 0

    def run_in_python(self, operation: int) -> int:
        """Run the routine in Python after the machine stopped in it, and return the place to go on from.

        `operation` is the instruction that stopped the machine. If it is a guard, the new path is traced.
        """
        program = self._program
        if self._paths and not self._is_inner:
            program.charge()
        values: list[Number] = []
        for register, double in zip(self.inputs, self._doubles):
            data = program.read(range(register, register + program.format.size))
            values += struct.unpack_from("<d", data) if double else program.format.decode(data)
        results = self.trace_path(values) if NAMES[operation] in GUARDS else self._run_untraced(values)
        assert self.outputs is not None
        program.write(self.outputs.start, program.format.data(results))
        return int(struct.unpack_from("<q", program.memory, self._link)[0])

    @property
    def is_settled(self) -> bool:
        """Whether the routine has been traced, and has few branches or now mostly keeps to known paths."""
        enough = min(4 * self._most_guards, self._program.repeats_to_settle)
        return self._paths > 0 and (self._most_guards <= _FEW_GUARDS or self._repeats >= enough)

    def trace_ahead(self, values: list[Number]) -> Sequence[Number]:
        """Return the function's results without the machine, and trace the call unless it is settled."""
        if self.is_settled:
            return self._run_untraced(values)
        self._program.charge()
        paths, results = self._paths, self.trace_path(values)
        self._repeats = self._repeats + 1 if self._paths == paths else max(0, self._repeats - _CALLS_PER_STOP)
        return results

    def trace_path(self, values: list[Number]) -> Sequence[Number]:
        """Return the function's results, and add the path that it took to the tree, as far as possible."""
        if self._paths > _MAX_PATHS:
            return self._run_untraced(values)
        program = self._program
        trace = Trace(chain.from_iterable(self._temporary_blocks()).__next__, program.constant)
        outer, program.trace = program.trace, trace
        try:
            symbols = list(self._function(list(map(trace.symbol, values, self.inputs))))
            sources = list(map(trace.register_of, symbols))
        except (Untraceable, Exception):
            self.failed_traces += 1
            trace.emit("stop", 0)
            self._add_path(trace)
            return self._run_untraced(values)
        finally:
            program.trace = outer
        results = self._checked([x.value if isinstance(x, TracedValue) else x for x in symbols])
        self._emit_return(trace, sources)
        self._add_path(trace)
        return results

    def _run_untraced(self, values: list[Number]) -> Sequence[Number]:
        """Return the function's results without recording anything."""
        outer, self._program.trace = self._program.trace, None
        try:
            return self._checked(self._function(values))
        finally:
            self._program.trace = outer

    def _checked(self, results: Sequence[Number]) -> Sequence[Number]:
        """Return the results, or raise `CannotCompile` if their number or kinds differ between calls."""
        kinds = [isinstance(x, float) for x in results]
        self._kinds = self._kinds or kinds
        self.outputs = self.outputs or self._program.reserve(len(results))
        if kinds != self._kinds or len(results) != len(self.outputs):
            raise CannotCompile("a function's results differ in number or kind from call to call")
        return results

    def _temporary_blocks(self) -> Iterator[range]:
        """Yield blocks of registers for intermediate results.

        Every path gets the same registers in the same order, so that paths that begin alike have the same
        code.
        """
        yield from self._temporaries
        while True:
            self._temporaries.append(self._program.reserve(min(16 << len(self._temporaries), 4096)))
            yield self._temporaries[-1]

    def _emit_return(self, trace: Trace, sources: list[int]) -> None:
        """Record the end of a path, which copies the results to the output registers and returns."""
        assert self.outputs is not None
        moves = [[to, source] for to, source in zip(self.outputs, sources) if to != source]
        for move in moves:
            if move[1] in self.outputs:  # it may be overwritten before its turn
                trace.emit("move", spare := trace.fresh(), move[1])
                move[1] = spare
        for to, source in moves:
            trace.emit("move", to, source)
        trace.emit("return", 0, self._link)

    def _add_path(self, trace: Trace) -> None:
        """Follow the tree for as long as it agrees with this path, and append the rest as a new branch."""
        program, code = self._program, trace.code
        ends = [*(place for place, _ in trace.guards), len(code)]
        starts = [0, *(place + 4 for place in ends[:-1])]
        nodes = [_Node(hash(tuple(code[start:end]))) for start, end in zip(starts, ends)]
        known, fork, k = self._root, None, 0
        while known is not None:
            if known.checksum != nodes[k].checksum or bool(known.children) != (k < len(trace.guards)):
                raise CannotCompile("a function does not always do the same with the same numbers")
            if k == len(trace.guards):
                return
            fork, known, k = known, known.children.get(trace.guards[k][1]), k + 1
        first = ends[k - 1] if fork else 0  # the guard is repeated, with its new outcome
        start = program.append(code[first:], self)
        self._paths, self._most_guards = self._paths + 1, max(self._most_guards, len(trace.guards))
        if fork:
            program.tape[fork.last_guard // 4 + 1], nodes[k - 1] = start, fork
        else:
            self._root = nodes[0]
            self._enter_at(start)
        for n in range(max(0, k - 1), len(trace.guards)):
            nodes[n].last_guard = start + 4 * (ends[n] - first)
            nodes[n].children[trace.guards[n][1]] = nodes[n + 1]
