"""The virtual machine that runs traced functions. It is compiled once for each precision.

The machine reads instructions from an array called the *tape*, and keeps its numbers in *registers*. An
instruction is four 32-bit words: the code of the operation, and the offsets in bytes of its result and its
two operands. An instruction that jumps has the offset of its target on the tape in place of a result. A
program is thus only data, and needs no compiling however long it is.

The machine stops at a `stop` instruction, at a guard whose other outcome has not been traced, and at an
operation that its kernels cannot do, such as a division by zero. `program` then takes over.
"""

import functools

from mpsymint.compiler.assembly import FunctionBody, Value
from mpsymint.compiler.kernels import KERNELS, kernels, shared_source
from mpsymint.compiler.native import Module, NativeFunction
from mpsymint.compiler.registers import Format

_WORD_GUARDS = {"below": "slt", "not_below": "sge", "equal": "eq"}  # these compare a word with a constant
_FLOAT_GUARDS = {"less": "olt", "not_less": "uge"}
GUARDS = (*_WORD_GUARDS, *_FLOAT_GUARDS)
# A product of doubles is done together with the next operation, if it is that operation's second operand.
_CHAINS = {second: f"fmul_{second}" for second in ("fadd", "fsub", "fmul")}
NAMES = ("stop", *KERNELS, *GUARDS, *_CHAINS.values(), "call", "return", "loop", "take", "put")
OPERATIONS = {name: code for code, name in enumerate(NAMES)}
_PARAMETERS = "ptr %pc, ptr %registers, ptr %tape, ptr %table"


class _Handler(FunctionBody):
    """The LLVM function that carries out one kind of instruction, which it finds at the address %pc.

    Each handler ends by jumping straight to the next one. Processors predict such jumps better than those of
    one central loop. To stop the machine, a handler returns the address of its instruction.
    """

    def __init__(self, name: str) -> None:
        super().__init__(f"internal preserve_nonecc ptr @do_{name}({_PARAMETERS}) noinline nounwind")
        self.pc, self.registers, self.tape, self.table = self.named(
            "ptr", "%pc", "%registers", "%tape", "%table"
        )

    def offset(self, base: Value, word: Value) -> Value:
        """Return the address that lies `word` bytes beyond `base`."""
        return self.value("ptr", f"getelementptr i8, {base}, {word}")

    def word(self, k: int) -> Value:
        """Read the k-th 32-bit word from the start of the instruction."""
        return self.offset(self.pc, self.integer(4 * k)).load("i32")

    def operand(self, k: int) -> Value:
        """Return the address of the register that the k-th word names."""
        return self.offset(self.registers, self.word(k))

    def go(self, pc: Value, handler: str = "") -> None:
        """Jump to the instruction at `pc`, with its usual handler unless another is named."""
        handler = handler or self.table.at(pc.load("i32").to(64)).load("ptr").name
        rest = f"{self.registers}, {self.tape}, {self.table}"
        self.ret(self.value("ptr", f"musttail call preserve_nonecc ptr {handler}({pc}, {rest})"))

    def compute(self, name: str, has_fallback: bool) -> None:
        """Write a call of a kernel. If it fails, MPFR is tried where possible, or the machine stops."""
        with self.exit_if(self.call("i1", name, *map(self.operand, (1, 2, 3))) ^ 1):
            if has_fallback:
                self.go(self.pc, f"@do_{name}_by_mpfr")
            else:
                self.ret(self.pc)
        self.go(self.pc.at(2))

    def chain(self, first: str, second: str) -> None:
        """Write two consecutive operations on doubles, of which the second uses the result of the first."""
        between = self.operand(2).load("double").op(first, self.operand(3).load("double"))
        self.operand(1).store(between)
        self.operand(5).store(self.operand(6).load("double").op(second, between))
        self.go(self.pc.at(4))

    def stream(self, name: str, size: int) -> None:
        """Write `take` or `put`, which copy one number out of a buffer or into it.

        The instruction names the register for the number, and a cursor that holds the offset of the current
        place in the buffer. The cursor is then advanced by one number.
        """
        cursor = self.operand(2)
        pair = self.operand(1), self.offset(self.registers, cursor.load())
        cursor.store(cursor.load() + size)
        self.call("i1", "move", *(pair if name == "take" else pair[::-1]), "ptr null")
        self.go(self.pc.at(2))

    def guard(self, holds: Value) -> None:
        """Go on if the condition holds. If not, jump to the other path, or stop if that is not traced yet."""
        with self.exit_if(holds, rare=False):
            self.go(self.pc.at(2))
        with self.exit_if(self.word(1).test("eq", 0)):
            self.ret(self.pc)
        self.go(self.offset(self.tape, self.word(1)))

    def control(self, name: str) -> None:
        """Write a guard, or one of the instructions `loop`, `call`, `return` and `stop`."""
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
        elif name == "call":  # a's first word takes the place to return to, and its second has the entry
            a.store(self.pc.at(2).cast("ptrtoint", "i64") - self.tape.cast("ptrtoint", "i64"))
            self.go(self.offset(self.tape, a.at(1).load()))
        elif name == "return":
            self.go(self.offset(self.tape, a.load()))
        else:
            self.ret(self.pc)


@functools.lru_cache(maxsize=64)
def machine(bits: int) -> NativeFunction:
    """Compile the machine for this precision, and return its function run(instruction, registers, tape).

    The three arguments are addresses. The result is the address of the instruction at which the machine
    stopped.
    """
    arithmetic = kernels(Format(bits))
    handlers = {name: _Handler(name) for name in (*NAMES, *arithmetic)}
    for name, handler in handlers.items():
        if name in arithmetic:
            handler.compute(name, has_fallback=f"{name}_by_mpfr" in arithmetic)
        elif name in _CHAINS.values():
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
    """Mark, in place, each product of doubles that can be done together with the next instruction."""
    product = OPERATIONS["fmul"]
    for at in [at for at in range(0, len(code) - 4, 4) if code[at] == product]:
        if code[at + 1] == code[at + 7] and (name := _CHAINS.get(NAMES[code[at + 4]])):
            code[at] = OPERATIONS[name]
