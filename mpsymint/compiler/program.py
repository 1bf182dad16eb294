"""Python functions as routines on the machine's tape.

A routine is a tree of the paths that have been traced through a function. When the machine meets a case that
is on none of them, or that it cannot do, it stops. Python then runs that one routine, adding its path if it
can, and the machine goes on. So the function stays the only statement of what is computed, and raises its own
errors. A stop costs many times what the same call does in Python, so a program that keeps stopping is given
up.
"""

import ctypes
import struct
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import gmpy2

from mpsymint.arithmetic.context import context
from mpsymint.compiler.machine import GUARDS, NAMES, OPERATIONS, chain_doubles, machine
from mpsymint.compiler.native import obstacle
from mpsymint.compiler.registers import Format, Unfit
from mpsymint.compiler.tracing import Symbol, Trace, Untraceable

_MOST_BYTES = 2**29
_MOST_PATHS = 2000
_CALLS_PER_STOP = 16  # about so many calls in Python take as long as one that is traced
_LEAST_CREDIT, _MOST_CREDIT = 32 * _CALLS_PER_STOP, 600 * _CALLS_PER_STOP
_FEW_GUARDS = 8


@dataclass
class _Node:
    """Straight code, and the guard that ends it."""

    checksum: int
    last_guard: int = 0
    """The place of the guard that stops on an outcome that is not known yet."""
    children: dict[int, "_Node"] = field(default_factory=dict)


class Program:
    """A tape and its registers."""

    def __init__(self, bits: int, calls: int | None = None) -> None:
        """`calls` is about how many calls the whole task makes. New paths may add an eighth to their cost."""
        self.format = Format(bits)
        self._run: Callable[[int, int, int], int] | None = None
        self._allowance = _MOST_CREDIT if calls is None else min(max(calls // 8, _LEAST_CREDIT), _MOST_CREDIT)
        self._credit, self.most_repeats = self._allowance, self._allowance // _CALLS_PER_STOP // 3
        self.tape, self.memory = array("i", [OPERATIONS["stop"], 0, 0, 0]), bytearray()
        self.trace: Trace | None = None
        """The path that is being traced now."""
        self._used = self._address = 0
        self._constants: dict[Any, int] = {}
        self._starts: list[int] = []
        self._owners: list[Routine | None] = []

    def reserve(self, count: int) -> range:
        """Unused registers, side by side."""
        start, self._used = self._used, self._used + count * self.format.size
        if self._used > _MOST_BYTES:
            raise Unfit("the program is too large")
        if self._used > len(self.memory):
            self.memory += bytes(self._used - len(self.memory) + self._used // 4)
            self._address = ctypes.addressof(ctypes.c_char.from_buffer(self.memory))
        return range(start, self._used, self.format.size)

    def constant(self, value: Any) -> int:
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
        self.memory[register : register + len(data)] = data

    def read(self, registers: range) -> bytes:
        return bytes(self.memory[registers.start : registers.stop])

    @property
    def end(self) -> int:
        return 4 * len(self.tape)

    def append(self, code: list[int], owner: "Routine | None") -> int:
        """Returns where the code starts."""
        start = self.end
        self._starts.append(start)
        self._owners.append(owner)
        chain_doubles(code)
        self.tape.fromlist(code)
        return start

    def charge(self) -> None:
        """Count a call that was traced or done in Python, and give up if the machine does not repay them."""
        self._credit -= _CALLS_PER_STOP
        if self._credit < 0:
            raise Unfit("a function keeps taking new paths")

    def run(self, place: int, calls: int = 1) -> None:
        """Run from this place to a stop that belongs to no routine, which saves so many calls in Python."""
        if self._run is None:  # LLVM takes much memory, so it is loaded only now
            if reason := obstacle():
                raise Unfit(reason)
            self._run, self._credit = machine(self.format.bits), self._allowance
        self._credit = min(self._credit, self._allowance) + calls
        while True:
            tape = self.tape.buffer_info()[0]
            place = self._run(tape + place, self._address, tape) - tape
            routine = self._owners[bisect_right(self._starts, place) - 1]
            if routine is None:
                return
            with context(self.format.bits).active():
                place = routine.stand_in(self.tape[place // 4])


class Routine:
    """A function from a list of numbers to a list of numbers."""

    def __init__(
        self,
        program: Program,
        function: Callable[[list[Any]], Sequence[Any]],
        inputs: Sequence[int],
        *,
        outputs: range | None = None,
        doubles: Sequence[bool] = (),
        is_inner: bool = False,
    ) -> None:
        """The outputs may be some of the inputs. `doubles` says which inputs are Python floats, if any is.

        An inner routine is a small part of its callers' work, so its stops are not charged.
        """
        self._is_inner = is_inner
        self._program, self._function, self.inputs, self.outputs = program, function, inputs, outputs
        self._doubles = doubles or [False] * len(inputs)
        self._back = program.reserve(1)[0]
        self._temporaries: list[range] = []
        self._root: _Node | None = None
        self._kinds: list[bool] | None = None
        self._paths = self._repeats = self._most_guards = 0
        self.hard_cases = 0
        """How often it could not be traced."""
        # Until there is a path, callers meet a guard that fails.
        self._enter_at(program.append([OPERATIONS["below"], 0, self._back, 0], self))

    def _enter_at(self, place: int) -> None:
        self._program.write(self._back + 8, struct.pack("<q", place))

    def call(self, code: list[int]) -> None:
        code += OPERATIONS["call"], 0, self._back, 0

    def stand_in(self, operation: int) -> int:
        """Do in Python what the machine stopped in, and return the place from which it goes on."""
        program = self._program
        if self._paths and not self._is_inner:
            program.charge()
        values: list[Any] = []
        for register, double in zip(self.inputs, self._doubles):
            data = program.read(range(register, register + program.format.size))
            values += struct.unpack_from("<d", data) if double else program.format.decode(data)
        results = self.learn(values) if NAMES[operation] in GUARDS else self._plainly(values)
        assert self.outputs is not None
        program.write(self.outputs.start, program.format.data(results))
        return int(struct.unpack_from("<q", program.memory, self._back)[0])

    @property
    def is_settled(self) -> bool:
        """Whether it has been traced, and either has few branches or now mostly keeps to known paths."""
        enough = min(4 * self._most_guards, self._program.most_repeats)
        return self._paths > 0 and (self._most_guards <= _FEW_GUARDS or self._repeats >= enough)

    def rehearse(self, values: list[Any]) -> Sequence[Any]:
        """Return the function's results without the machine, and learn its path unless it is settled."""
        if self.is_settled:
            return self._plainly(values)
        self._program.charge()
        paths, results = self._paths, self.learn(values)
        self._repeats = self._repeats + 1 if self._paths == paths else max(0, self._repeats - _CALLS_PER_STOP)
        return results

    def learn(self, values: list[Any]) -> Sequence[Any]:
        """The function's results. Its path is added to the tree, as far as it can be traced."""
        if self._paths > _MOST_PATHS:
            return self._plainly(values)
        program = self._program
        trace = Trace(chain.from_iterable(self._blocks()).__next__, program.constant)
        outer, program.trace = program.trace, trace
        try:
            symbols = list(self._function(list(map(trace.symbol, values, self.inputs))))
            sources = list(map(trace.register_of, symbols))
        except (Untraceable, Exception):
            self.hard_cases += 1
            trace.emit("stop", 0)
            self._graft(trace)
            return self._plainly(values)
        finally:
            program.trace = outer
        results = self._checked([x.value if isinstance(x, Symbol) else x for x in symbols])
        self._hand_back(trace, sources)
        self._graft(trace)
        return results

    def _plainly(self, values: list[Any]) -> Sequence[Any]:
        outer, self._program.trace = self._program.trace, None
        try:
            return self._checked(self._function(values))
        finally:
            self._program.trace = outer

    def _checked(self, results: Sequence[Any]) -> Sequence[Any]:
        kinds = [isinstance(x, float) for x in results]
        self._kinds = self._kinds or kinds
        self.outputs = self.outputs or self._program.reserve(len(results))
        if kinds != self._kinds or len(results) != len(self.outputs):
            raise Unfit("a function's results differ in number or kind from call to call")
        return results

    def _blocks(self) -> Iterator[range]:
        """The same registers in the same order on every path, so that paths can share their beginnings."""
        yield from self._temporaries
        while True:
            self._temporaries.append(self._program.reserve(min(16 << len(self._temporaries), 4096)))
            yield self._temporaries[-1]

    def _hand_back(self, trace: Trace, sources: list[int]) -> None:
        assert self.outputs is not None
        moves = [[to, source] for to, source in zip(self.outputs, sources) if to != source]
        for move in moves:
            if move[1] in self.outputs:  # it may be overwritten before its turn
                trace.emit("move", spare := trace.fresh(), move[1])
                move[1] = spare
        for to, source in moves:
            trace.emit("move", to, source)
        trace.emit("return", 0, self._back)

    def _graft(self, trace: Trace) -> None:
        """Follow the tree as far as it knows this path, and append the rest."""
        program, code = self._program, trace.code
        ends = [*(place for place, _ in trace.guards), len(code)]
        starts = [0, *(place + 4 for place in ends[:-1])]
        nodes = [_Node(hash(tuple(code[start:end]))) for start, end in zip(starts, ends)]
        known, fork, k = self._root, None, 0
        while known is not None:
            if known.checksum != nodes[k].checksum or bool(known.children) != (k < len(trace.guards)):
                raise Unfit("a function does not always do the same with the same numbers")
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
