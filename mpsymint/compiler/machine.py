"""A machine that runs a tape of operations on registers, compiled once for each precision.

An instruction is four 32-bit words: the operation, and the offsets of its result and its two operands. A jump
has its place on the tape for a result. So a program costs no compiling, however long it is.
"""

import functools
from typing import Any

from mpsymint.compiler.assembly import Body, Value
from mpsymint.compiler.kernels import KERNELS, kernels, shared_source
from mpsymint.compiler.native import Module
from mpsymint.compiler.registers import Format

_WORD_GUARDS = {"below": "slt", "not_below": "sge", "equal": "eq"}  # a word against a constant
_FLOAT_GUARDS = {"less": "olt", "not_less": "uge"}
GUARDS = (*_WORD_GUARDS, *_FLOAT_GUARDS)
# Two doubles' operations at one go, where the second takes the first's result as its second operand.
CHAINS = {(first, second): f"{first}_{second}" for first in ("fmul",) for second in ("fadd", "fsub", "fmul")}
NAMES = ("stop", *KERNELS, *GUARDS, *CHAINS.values(), "call", "return", "loop", "take", "put")
OPERATIONS = {name: code for code, name in enumerate(NAMES)}
_PARAMETERS = "ptr %pc, ptr %registers, ptr %tape, ptr %table"


class _Handler(Body):
    """Carries out the instruction at %pc. Each jumps to the next by itself, which processors predict best."""

    def __init__(self, name: str) -> None:
        super().__init__(f"internal preserve_nonecc ptr @do_{name}({_PARAMETERS}) noinline nounwind")
        self.pc, self.registers, self.tape, self.table = self.given(
            "ptr", "%pc", "%registers", "%tape", "%table"
        )

    def offset(self, base: Value, word: Value) -> Value:
        return self.value("ptr", f"getelementptr i8, {base}, {word}")

    def word(self, k: int) -> Value:
        return self.offset(self.pc, self.integer(4 * k)).load("i32")

    def operand(self, k: int) -> Value:
        return self.offset(self.registers, self.word(k))

    def go(self, pc: Value, handler: str = "") -> None:
        handler = handler or self.table.at(pc.load("i32").to(64)).load("ptr").name
        rest = f"{self.registers}, {self.tape}, {self.table}"
        self.give(self.value("ptr", f"musttail call preserve_nonecc ptr {handler}({pc}, {rest})"))

    def compute(self, name: str, has_spare: bool) -> None:
        with self.when(self.call("i1", name, *map(self.operand, (1, 2, 3))) ^ 1):
            if has_spare:
                self.go(self.pc, f"@do_{name}_by_mpfr")
            else:
                self.give(self.pc)
        self.go(self.pc.at(2))

    def chain(self, first: str, second: str) -> None:
        between = self.operand(2).load("double").op(first, self.operand(3).load("double"))
        self.operand(1).store(between)
        self.operand(5).store(self.operand(6).load("double").op(second, between))
        self.go(self.pc.at(4))

    def stream(self, name: str, size: int) -> None:
        """Move a number from or to the register whose offset the first operand holds, and step that on."""
        cursor = self.operand(2)
        pair = self.operand(1), self.offset(self.registers, cursor.load())
        cursor.store(cursor.load() + size)
        self.call("i1", "move", *(pair if name == "take" else pair[::-1]), "ptr null")
        self.go(self.pc.at(2))

    def guard(self, holds: Value) -> None:
        """Go on if it holds. If not, jump, or stop if that way has not been traced."""
        with self.when(holds, rare=False):
            self.go(self.pc.at(2))
        with self.when(self.word(1).test("eq", 0)):
            self.give(self.pc)
        self.go(self.offset(self.tape, self.word(1)))

    def control(self, name: str) -> None:
        a = self.operand(2)
        if name in _WORD_GUARDS:
            self.guard(a.load().test(_WORD_GUARDS[name], self.word(3).to(64, signed=True)))
        elif name in _FLOAT_GUARDS:
            self.guard(
                a.load("double").op(f"fcmp {_FLOAT_GUARDS[name]}", self.operand(3).load("double"), "i1")
            )
        elif name == "loop":
            a.store(left := a.load() - 1)
            self.guard(left.test("sle", 0))
        elif name == "call":  # a holds the place to come back to, and then the routine's
            a.store(self.pc.at(2).cast("ptrtoint", "i64") - self.tape.cast("ptrtoint", "i64"))
            self.go(self.offset(self.tape, a.at(1).load()))
        elif name == "return":
            self.go(self.offset(self.tape, a.load()))
        else:
            self.give(self.pc)


@functools.lru_cache(maxsize=64)
def machine(bits: int) -> Any:
    """run(instruction, registers, tape) takes addresses, and returns that of the instruction that stopped."""
    arithmetic = kernels(Format(bits))
    handlers = {name: _Handler(name) for name in (*NAMES, *arithmetic)}
    for name, handler in handlers.items():
        if name in arithmetic:
            handler.compute(name, has_spare=f"{name}_by_mpfr" in arithmetic)
        elif name in CHAINS.values():
            handler.chain(*name.split("_"))
        elif name in ("take", "put"):
            handler.stream(name, Format(bits).size)
        else:
            handler.control(name)
    run = f"""
@table = internal constant [{len(NAMES)} x ptr] [{", ".join(f"ptr @do_{name}" for name in NAMES)}]
define ptr @run(ptr %pc, ptr %registers, ptr %tape) {{
  %code = load i32, ptr %pc
  %entry = getelementptr ptr, ptr @table, i32 %code
  %handler = load ptr, ptr %entry
  %end = call preserve_nonecc ptr %handler(ptr %pc, ptr %registers, ptr %tape, ptr @table)
  ret ptr %end
}}"""
    parts = [*shared_source(Format(bits)), *arithmetic.values(), *map(str, handlers.values()), run]
    return Module("\n".join(parts)).function("run", 3)


def chain_doubles(code: list[int]) -> None:
    """Mark the pairs of instructions that can be done at one go."""
    product = OPERATIONS["fmul"]
    for at in [at for at in range(0, len(code) - 4, 4) if code[at] == product]:
        if code[at + 1] == code[at + 7] and (name := CHAINS.get(("fmul", NAMES[code[at + 4]]))):
            code[at] = OPERATIONS[name]
