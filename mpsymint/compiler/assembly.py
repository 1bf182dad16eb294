"""Writing a function of LLVM text, with integers of any width as Python expressions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeAlias

Operand: TypeAlias = "Value | int"


class Value:
    """Shifts, products and comparisons are unsigned unless they say otherwise."""

    def __init__(self, body: "Body", kind: str, name: str) -> None:
        self.body, self.kind, self.name = body, kind, name

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    @property
    def width(self) -> int:
        return int(self.kind[1:])

    def name_of(self, other: Operand) -> str:
        return other.name if isinstance(other, Value) else str(other)

    def op(self, operation: str, other: Operand, kind: str = "") -> "Value":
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
        """By one of LLVM's names: eq, ne, ult, slt, …"""
        return self.op(f"icmp {relation}", other, "i1")

    def cast(self, operation: str, kind: str) -> "Value":
        return self if kind == self.kind else self.body.value(kind, f"{operation} {self} to {kind}")

    def to(self, width: int, signed: bool = False) -> "Value":
        widening = "sext" if signed else "zext"
        return self.cast(widening if width > self.width else "trunc", f"i{width}")

    def limb(self, k: int) -> "Value":
        return (self >> 64 * k).to(64)

    def leading_zeros(self) -> "Value":
        return self.body.call(self.kind, f"llvm.ctlz.{self.kind}", self, "i1 true")

    def choose(self, yes: "Value", no: Operand) -> "Value":
        """Without a branch, since the choice may be a coin's."""
        return self.body.value(
            yes.kind, f"select {self}, {yes}, {yes.kind} {yes.name_of(no)}, !unpredictable !{{}}"
        )

    def at(self, index: Operand, kind: str = "i64") -> "Value":
        """The address so many items on."""
        return self.body.value("ptr", f"getelementptr {kind}, {self}, i64 {self.name_of(index)}")

    def load(self, kind: str = "i64") -> "Value":
        return self.body.value(kind, f"load {kind}, {self}, align 1")

    def store(self, value: "Value") -> None:
        self.body.line(f"store {value}, {self}, align 1")


class Body:
    def __init__(self, heading: str) -> None:
        self._lines = [f"define {heading} {{"]

    def __str__(self) -> str:
        return "\n".join([*self._lines, "}"])

    def line(self, text: str) -> None:
        self._lines.append(text)

    def value(self, kind: str, expression: str) -> Value:
        value = Value(self, kind, f"%v{len(self._lines)}")
        self.line(f"{value.name} = {expression}")
        return value

    def given(self, kind: str, *names: object) -> list[Value]:
        """Parameters or constants."""
        return [Value(self, kind, str(name)) for name in names]

    def integer(self, number: int, width: int = 64) -> Value:
        return Value(self, f"i{width}", str(number))

    def call(self, kind: str, function: str, *arguments: object) -> Value:
        return self.value(kind, f"call {kind} @{function}({', '.join(map(str, arguments))})")

    def give(self, result: Value | bool) -> None:
        self.line(f"ret {result}" if isinstance(result, Value) else f"ret i1 {int(result)}")

    @contextmanager
    def when(self, condition: Value, rare: bool = True) -> Iterator[None]:
        """A branch, which must end by returning."""
        label = len(self._lines)
        weights = ', !prof !{!"branch_weights", i32 1, i32 1000}' if rare else ""
        self.line(f"br {condition}, label %then{label}, label %else{label}{weights}\nthen{label}:")
        yield
        self.line(f"else{label}:")

    @contextmanager
    def only_if(self, condition: Value) -> Iterator[None]:
        """A branch that joins again."""
        label = len(self._lines)
        self.line(f"br {condition}, label %then{label}, label %join{label}\nthen{label}:")
        yield
        self.line(f"br label %join{label}\njoin{label}:")

    def variable(self, start: Value) -> Value:
        """The address of a value that changes."""
        address = Value(self, "ptr", f"%v{len(self._lines)}")
        self._lines.insert(1, f"{address.name} = alloca {start.kind}, align 8")
        address.store(start)
        return address

    @contextmanager
    def loop(self, count: Value, step: Operand = 1) -> Iterator[Value]:
        """Like `range(0, count, step)`."""
        counter, label = self.variable(self.integer(0)), len(self._lines)
        self.line(f"br label %test{label}\ntest{label}:")
        index = counter.load()
        self.line(f"br {index.test('slt', count)}, label %body{label}, label %end{label}\nbody{label}:")
        yield index
        counter.store(index + step)
        self.line(f"br label %test{label}\nend{label}:")
