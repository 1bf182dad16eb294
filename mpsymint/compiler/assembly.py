"""Helpers for writing a function in LLVM's assembly language, with Python's operators for its integers.

A `FunctionBody` collects the lines of one function. A `Value` is the name of a result in that function. An
operator on values computes nothing: it appends an instruction to the body, and returns the name of the new
result. A *kind* is an LLVM type, such as "i64", "i256", "double" or "ptr".

>>> body = FunctionBody("i64 @twice(i64 %x)")
>>> body.ret(body.named("i64", "%x")[0] * 2)
>>> print(body)
define i64 @twice(i64 %x) {
%v1 = mul i64 %x, 2
ret i64 %v1
}
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

Operand: TypeAlias = "Value | int"


class Value:
    """A parameter, constant or result in an LLVM function. Integers are unsigned unless a method says not."""

    def __init__(self, body: "FunctionBody", kind: str, name: str) -> None:
        self.body, self.kind, self.name = body, kind, name

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    @property
    def width(self) -> int:
        """The number of bits of an integer."""
        return int(self.kind[1:])

    def name_of(self, other: Operand) -> str:
        """Return the text that stands for an operand in an instruction."""
        return other.name if isinstance(other, Value) else str(other)

    def op(self, operation: str, other: Operand, kind: str = "") -> "Value":
        """Append a binary instruction. Its result has this value's kind, unless `kind` gives another."""
        return self.body.value(kind or self.kind, f"{operation} {self}, {self.name_of(other)}")

    def __add__(self, other: Operand) -> "Value":
        return self.op("add", other)

    def __sub__(self, other: Operand) -> "Value":
        return self.op("sub", other)

    def __mul__(self, other: Operand) -> "Value":
        return self.op("mul", other)

    def __and__(self, other: Operand) -> "Value":
        return self.op("and", other)

    def __or__(self, other: Operand) -> "Value":
        return self.op("or", other)

    def __xor__(self, other: Operand) -> "Value":
        return self.op("xor", other)

    def __lshift__(self, places: Operand) -> "Value":
        if isinstance(places, int) and places < 0:
            return self >> -places
        return self.op("shl", places.to(self.width) if isinstance(places, Value) else places)

    def __rshift__(self, places: Operand) -> "Value":
        return self.op("lshr", places.to(self.width) if isinstance(places, Value) else places)

    def test(self, relation: str, other: Operand) -> "Value":
        """Compare with another integer. `relation` is one of LLVM's names, such as eq, ne, ult or slt."""
        return self.op(f"icmp {relation}", other, "i1")

    def cast(self, operation: str, kind: str) -> "Value":
        """Convert to another kind with one of LLVM's conversions, such as sitofp or bitcast."""
        return self if kind == self.kind else self.body.value(kind, f"{operation} {self} to {kind}")

    def to(self, width: int, signed: bool = False) -> "Value":
        """Return this integer at another width. It is extended if that is wider, and loses its top if not."""
        widening = "sext" if signed else "zext"
        return self.cast(widening if width > self.width else "trunc", f"i{width}")

    def limb(self, k: int) -> "Value":
        """Return the k-th limb (64-bit word) of a wide integer, counting from the lowest."""
        return (self >> 64 * k).to(64)

    def leading_zeros(self) -> "Value":
        """Return the number of zero bits above the highest one bit. The value must not be zero."""
        return self.body.call(self.kind, f"llvm.ctlz.{self.kind}", self, "i1 true")

    def choose(self, yes: "Value", no: Operand) -> "Value":
        """Return `yes` if this condition holds and `no` if not, without a branch to mispredict."""
        return self.body.value(
            yes.kind, f"select {self}, {yes}, {yes.kind} {yes.name_of(no)}, !unpredictable !{{}}"
        )

    def at(self, index: Operand, kind: str = "i64") -> "Value":
        """Return the address that lies `index` items of this kind beyond this address."""
        return self.body.value("ptr", f"getelementptr {kind}, {self}, i64 {self.name_of(index)}")

    def load(self, kind: str = "i64") -> "Value":
        """Read a value of this kind from this address."""
        return self.body.value(kind, f"load {kind}, {self}, align 1")

    def store(self, value: "Value") -> None:
        """Write a value to this address."""
        self.body.line(f"store {value}, {self}, align 1")


class FunctionBody:
    """The text of one LLVM function while it is being written. `heading` is its signature."""

    def __init__(self, heading: str) -> None:
        self._lines = [f"define {heading} {{"]

    def __str__(self) -> str:
        return "\n".join([*self._lines, "}"])

    def line(self, text: str) -> None:
        """Append a line of LLVM text as it is."""
        self._lines.append(text)

    def value(self, kind: str, expression: str) -> Value:
        """Append an instruction that has a result of this kind, and return that result."""
        value = Value(self, kind, f"%v{len(self._lines)}")
        self.line(f"{value.name} = {expression}")
        return value

    def named(self, kind: str, *names: object) -> list[Value]:
        """Return the values of these names, which are parameters, globals or literal constants."""
        return [Value(self, kind, str(name)) for name in names]

    def integer(self, number: int, width: int = 64) -> Value:
        """Return an integer constant of this width."""
        return Value(self, f"i{width}", str(number))

    def joined(self, limbs: Sequence[Value]) -> Value:
        """Return the wide integer that has these 64-bit limbs, the lowest first."""
        whole = self.integer(0, 64 * len(limbs))
        for k, limb in enumerate(limbs):
            whole |= limb.to(whole.width) << 64 * k
        return whole

    def call(self, kind: str, function: str, *arguments: object) -> Value:
        """Append a call of a function that returns a value of this kind, and return that value."""
        return self.value(kind, f"call {kind} @{function}({', '.join(map(str, arguments))})")

    def ret(self, result: Value | bool) -> None:
        """Append an instruction that returns from the function with this result."""
        self.line(f"ret {result}" if isinstance(result, Value) else f"ret i1 {int(result)}")

    @contextmanager
    def exit_if(self, condition: Value, rare: bool = True) -> Iterator[None]:
        """Write code that runs if the condition holds, and that must end by returning from the function.

        Unless `rare` is false, LLVM is told that the condition seldom holds.
        """
        label = len(self._lines)
        weights = ', !prof !{!"branch_weights", i32 1, i32 1000}' if rare else ""
        self.line(f"br {condition}, label %then{label}, label %else{label}{weights}\nthen{label}:")
        yield
        self.line(f"else{label}:")

    @contextmanager
    def only_if(self, condition: Value) -> Iterator[None]:
        """Write code that runs if the condition holds, after which the function goes on in either case."""
        label = len(self._lines)
        self.line(f"br {condition}, label %then{label}, label %join{label}\nthen{label}:")
        yield
        self.line(f"br label %join{label}\njoin{label}:")

    def variable(self, start: Value) -> Value:
        """Make a variable on the stack that holds `start` at first, and return its address."""
        address = Value(self, "ptr", f"%v{len(self._lines)}")
        self._lines.insert(1, f"{address.name} = alloca {start.kind}, align 8")
        address.store(start)
        return address

    @contextmanager
    def loop(self, count: Value, step: Operand = 1) -> Iterator[Value]:
        """Write a loop over `range(0, count, step)`, and yield its index."""
        counter, label = self.variable(self.integer(0)), len(self._lines)
        self.line(f"br label %test{label}\ntest{label}:")
        index = counter.load()
        self.line(f"br {index.test('slt', count)}, label %body{label}, label %end{label}\nbody{label}:")
        yield index
        counter.store(index + step)
        self.line(f"br label %test{label}\nend{label}:")
