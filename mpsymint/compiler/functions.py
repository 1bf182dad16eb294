"""The `Builder` that runs functions, scans and iterations on the machine.

Each callable traces its function when it is first called. It also puts a short piece of driving code on the
tape, which calls the routine once or in a loop. The first result that the machine gives for each function is
compared with Python's.
"""

import struct
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import cycle
from weakref import WeakKeyDictionary

from mpsymint.arithmetic.context import Number
from mpsymint.compiler.builders import MOST_ITEMS, Builder, Iteration, Scan
from mpsymint.compiler.machine import OPERATIONS
from mpsymint.compiler.program import Program, Routine
from mpsymint.compiler.registers import CannotCompile, Packed, Shape, leaves, shape_of, shaped_like, unpacked
from mpsymint.compiler.tracing_context import TracingContext
from mpsymint.core.stepping import Round, Update
from mpsymint.type_names import Nested

_SECONDS_UNINTERRUPTED = 0.02  # about how long the machine may run before Python can see Ctrl-C


class Compiler(Builder):
    """A `Builder` whose callables return `Packed` numbers. Their arguments must keep the same shapes."""

    ctx: TracingContext

    def __init__(self, bits: int, calls: int | None = None) -> None:
        """Start a program. `calls`, the rough number of calls in the whole task, limits the tracing."""
        super().__init__(TracingContext(bits, calls))

    def function(self, function: Callable[..., Nested]) -> Callable[..., Packed]:
        """Return a callable that computes `function` on the machine."""
        return _Function(self.ctx, function)

    def scan(self, function: Scan) -> Scan:
        """Return a callable that applies `function` to each of a sequence of items, in one machine run."""
        return _Function(self.ctx, function).scan

    def iteration(self, functions: Mapping[str, Update]) -> Iteration:
        """Return a loop over these stages that runs on the machine."""
        return _Iteration(self.ctx, functions)


def _confirm(result: Packed, expected: Nested) -> None:
    """Raise `CannotCompile` unless the machine's result equals Python's. This guards untested platforms."""
    if list(leaves(unpacked(result))) != list(leaves(expected)):
        raise CannotCompile("the machine and Python disagree")


class _Stream:
    """A buffer for the numbers of many items, which the machine reads or writes one item after another."""

    def __init__(self, program: Program, registers: Sequence[int]) -> None:
        self._program, self._registers = program, registers
        self._cursor, self._room = program.reserve(1)[0], program.reserve(MOST_ITEMS * len(registers))

    def code(self, name: str) -> list[int]:
        """Return the instructions that `take` the next item into the registers, or `put` it from them."""
        return [word for at in self._registers for word in (OPERATIONS[name], at, self._cursor, 0)]

    def rewind(self, data: bytes = b"") -> None:
        """Move the cursor to the start of the buffer, and write any data there."""
        self._program.write(self._cursor, _word(self._room.start))
        self._program.write(self._room.start, data)

    def items(self, shape: Shape, count: int) -> Packed:
        """Return the first `count` items in the buffer, each of which has this shape."""
        data = self._program.read(self._room[: count * len(self._registers)])
        return Packed(self._program.format, data, (shape,) * count)


def _word(number: int) -> bytes:
    return struct.pack("<q", number)


def _moves(targets: Sequence[int], sources: Sequence[int]) -> list[int]:
    return [word for pair in zip(targets, sources) for word in (OPERATIONS["move"], *pair, 0)]


def _loop(start: int, counter: int) -> list[int]:
    """Return the instruction that counts a register down, and jumps back to `start` until it reaches zero."""
    return [OPERATIONS["loop"], start, counter, 0]


def _check_traced(routines: Iterable[Routine]) -> None:
    """Raise `CannotCompile` if a call of any of these routines could not be traced."""
    if any(routine.failed_traces for routine in routines):
        raise CannotCompile("a function cannot be traced")


_STOP = OPERATIONS["stop"], 0, 0, 0


class _Function:
    """One function on the machine, which can be called once or scanned over many items."""

    def __init__(self, ctx: TracingContext, function: Callable[..., Nested]) -> None:
        self._ctx, self._program, self._function = ctx, ctx.program, function
        self._routine: Routine | None = None
        self._results: Shape = None
        self._scanning: tuple[int, int, range, _Stream, _Stream] | None = None

    def __call__(self, *arguments: Nested) -> Packed:
        if self._routine is not None:
            return self._run(self._routine, arguments)
        shapes = tuple(map(shape_of, arguments))

        def flat(numbers: list[Number]) -> Sequence[Number]:
            results = self._function(*shaped_like(shapes, iter(numbers)))
            self._results = shape_of(results)
            return list(leaves(results))

        routine = Routine(self._program, flat, self._program.reserve(len(list(leaves(shapes)))))
        code: list[int] = []
        routine.call(code)
        self._start = self._program.append([*code, *_STOP], None)
        self._run(routine, arguments)  # the first call traces the function
        with self._ctx.active():
            _confirm(result := self._run(routine, arguments), self._function(*map(unpacked, arguments)))
        self._routine = routine
        return result

    def _run(self, routine: Routine, arguments: Sequence[Nested]) -> Packed:
        program = self._program
        program.write(routine.inputs[0], b"".join(map(program.format.data, arguments)))
        program.run(self._start)
        _check_traced([routine])
        assert routine.outputs is not None
        return Packed(program.format, program.read(routine.outputs), self._results)

    def scan(self, carry: Nested, items: Nested) -> tuple[Packed, Packed]:
        """Apply the function to each item in turn, and return the last carry and all the results."""
        program, count = self._program, len(items.shape if isinstance(items, Packed) else items)
        assert 0 < count <= MOST_ITEMS
        if self._scanning is None:
            self(carry, unpacked(items)[0])  # the first call traces the function
            self._scanning = self._prepare_scan()
        start, counter, carried, given, results = self._scanning
        program.write(counter, _word(count))
        program.write(carried.start, program.format.data(carry))
        given.rewind(program.format.data(items))
        results.rewind()
        program.run(start, count)
        assert self._routine is not None
        _check_traced([self._routine])
        carry_shape, shape = self._results
        return Packed(program.format, program.read(carried), carry_shape), results.items(shape, count)

    def _prepare_scan(self) -> tuple[int, int, range, _Stream, _Stream]:
        """Write the loop of a scan. Return its place, its counter, the carry's registers and both buffers."""
        program, routine, size = self._program, self._routine, len(list(leaves(self._results[0])))
        assert routine is not None and routine.outputs is not None and isinstance(routine.inputs, range)
        given, results = _Stream(program, routine.inputs[size:]), _Stream(program, routine.outputs[size:])
        code, carried, counter = given.code("take"), routine.inputs[:size], program.reserve(1)[0]
        routine.call(code)
        code += *_moves(carried, routine.outputs), *results.code("put"), *_loop(program.end, counter), *_STOP
        return program.append(code, None), counter, carried, given, results


class _Iteration(Iteration):
    """An `Iteration` on the machine. All its stages update the same registers, which hold the state."""

    def __init__(self, ctx: TracingContext, functions: Mapping[str, Update]) -> None:
        super().__init__(functions)
        self._ctx, self._program = ctx, ctx.program
        self._routines: dict[str, Routine] = {}
        self._packed_times: WeakKeyDictionary[Round, bytes] = WeakKeyDictionary()
        self._confirmed: set[str] = set()
        self._loops: dict[tuple[str, ...], tuple[int, int]] = {}
        self._chunks: dict[tuple[str, ...], int] = {}
        self._samplings: dict[tuple[tuple[str, ...], ...], tuple[int, range]] = {}
        self._copies: _Stream | None = None

    def __call__(self, state: Nested, each: Round, count: int) -> Packed:
        program, order = self._program, each.order
        start, first_parameter = self._loops.get(order) or self._prepare(state, each)
        self._set_parameters(first_parameter, each)
        program.write(self._state.start, program.format.data(state))
        while count:  # the machine runs in short chunks, so that Python can see Ctrl-C
            chunk, began = self._chunks[order], time.monotonic()
            program.write(self._count, _word(min(chunk, count)))
            program.run(start, min(chunk, count) * len(order))
            if count > chunk and 2 * (time.monotonic() - began) < _SECONDS_UNINTERRUPTED:
                self._chunks[order] = 2 * chunk
            count -= min(chunk, count)
            _check_traced(self._routines.values())
        return Packed(program.format, program.read(self._state), self._shape)

    def samples(
        self, state: Nested, each: Round, every: int, last: Round, count: int
    ) -> tuple[Packed, Packed]:
        assert every > 0 and 0 < count <= MOST_ITEMS
        program, key = self._program, (each.order, last.order)
        places = [(self._loops.get(part.order) or self._prepare(state, part))[1] for part in (each, last)]
        self._copies = copies = self._copies or _Stream(program, self._state)
        if key not in self._samplings:
            # The two rounds may have one order, so the parameters of `last` need registers of their own.
            own, kept = program.reserve(3 + len(last.order)), program.reserve(len(self._state))
            code = _moves([self._count], own)
            code += *self._round(each, places[0]), *_loop(program.end + 4 * len(code), self._count)
            code += *_moves(kept, self._state), *self._round(last, own[2]), *copies.code("put")
            code += *_moves(self._state, kept), *_loop(program.end, own[1]), *_STOP
            self._samplings[key] = program.append(code, None), own
        start, own = self._samplings[key]
        program.write(own[0], _word(every))
        program.write(own[1], _word(count))
        self._set_parameters(places[0], each)
        self._set_parameters(own[2], last)
        program.write(self._state.start, program.format.data(state))
        copies.rewind()
        program.run(start, count * (every * len(each.order) + len(last.order)))
        _check_traced(self._routines.values())
        after = Packed(program.format, program.read(self._state), self._shape)
        return after, copies.items(self._shape, count)

    def _set_parameters(self, first: int, each: Round) -> None:
        """Write a round's times, and then its step, to the registers from `first` on."""
        if (data := self._packed_times.get(each)) is None:
            data = self._packed_times[each] = self._program.format.data([*each.times, each.step])
        self._program.write(first, data)

    def _round(self, each: Round, first_parameter: int) -> list[int]:
        """Return the code that calls each stage of a round with its parameter."""
        size = self._program.format.size
        code = _moves([self._step], [first_parameter + size * len(each.order)])
        for k, letter in enumerate(each.order):
            code += _moves([self._parameter], [first_parameter + size * k])
            self._routines[letter].call(code)
        return code

    def _prepare(self, state: Nested, each: Round) -> tuple[int, int]:
        """Write the loop for a new order of stages, and return its place and its first parameter's register.

        Each stage that has not run before is traced, and its result is compared with Python's.
        """
        program = self._program
        if not self._routines:
            self._add_routines(shape_of(state))
            self._trace_ahead(state, each)
        parameters = program.reserve(len(each.order) + 1)
        code = [*self._round(each, parameters.start), *_loop(program.end, self._count), *_STOP]
        self._loops[each.order], self._chunks[each.order] = (program.append(code, None), parameters.start), 1
        for letter, parameter in zip(each.order, each.times):
            if letter not in self._confirmed:
                self._confirmed.add(letter)
                alone = Round([(letter, parameter)], each.step)
                self(state, alone, 1)  # the first call traces the function
                with self._ctx.active():
                    _confirm(
                        self(state, alone, 1), self._functions[letter](unpacked(state), parameter, each.step)
                    )
        return self._loops[each.order]

    def _trace_ahead(self, state: Nested, each: Round) -> None:
        """Trace in Python until new paths stop appearing. If they never stop, LLVM need not be loaded."""
        routines, values = [self._routines[letter] for letter in each.order], list(leaves(unpacked(state)))
        with self._ctx.active(), suppress(Exception):  # the run itself may end before it meets the error
            for routine, parameter in cycle(zip(routines, each.times)):
                values = list(routine.trace_ahead([*values, parameter, each.step]))
                _check_traced([routine])
                if all(other.is_settled for other in routines):
                    return

    def _add_routines(self, shape: Shape) -> None:
        """Reserve the registers for a state of this shape, and make a routine of each stage."""
        program, self._shape = self._program, shape
        self._state = program.reserve(len(list(leaves(shape))))
        self._parameter, self._step, self._count = program.reserve(3)

        def flat(function: Update) -> Callable[[list[Number]], list[Number]]:
            return lambda numbers: list(leaves(function(shaped_like(shape, iter(numbers)), *numbers[-2:])))

        inputs = [*self._state, self._parameter, self._step]
        self._routines = {
            letter: Routine(program, flat(f), inputs, outputs=self._state)
            for letter, f in self._functions.items()
        }
