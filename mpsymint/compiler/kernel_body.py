"""What all kernels do: read the limbs of operands, shift and multiply them, and write a result."""

from mpsymint.compiler.assembly import Body, Value
from mpsymint.compiler.registers import Format


class KernelBody(Body):
    """A function that writes to the address %r, reads %a and perhaps %b, and returns whether it succeeded."""

    def __init__(self, number: Format, heading: str) -> None:
        super().__init__(heading)
        self.bits, self.limbs, self.width = number.bits, number.limbs, number.width
        self.r, self.a, self.b = self.given("ptr", "%r", "%a", "%b")
        self.first_limb = number.limbs - (number.bits + 63) // 64  # those below it are zero

    def mantissa(self, x: Value) -> Value:
        return self.joined([self.integer(0)] * self.first_limb + self.limbs_of(x))

    def limbs_of(self, x: Value) -> list[Value]:
        return [x.at(2 + k).load() for k in range(self.first_limb, self.limbs)]

    def joined(self, limbs: list[Value]) -> Value:
        whole = self.integer(0, 64 * len(limbs))
        for k, limb in enumerate(limbs):
            whole |= limb.to(whole.width) << 64 * k
        return whole

    def put(self, exponent: Value, sign: Value, mantissa: Value) -> None:
        """Word by word, since the next kernel reads them so, and a wider access would stall."""
        for k, word in enumerate([exponent, sign, *map(mantissa.limb, range(self.limbs))]):
            self.line(f"store volatile {word}, {self.r.at(k)}")

    def defer_if(self, condition: Value) -> None:
        with self.when(condition):
            self.give(False)

    def shifted(self, mantissa: Value, places: Value) -> list[Value]:
        """The limbs of a left shift by under 64 places. One product gives both parts of a limb."""
        factor = self.value("i64", f'call i64 asm "", "=r,0"({self.integer(1) << places})')  # kept a product
        parts = [mantissa.limb(k).to(128) * factor.to(128) for k in range(mantissa.width // 64)]
        lows, highs = [part.limb(0) for part in parts], [part.limb(1) for part in parts]
        return [lows[0], *(low | high for low, high in zip(lows[1:], highs)), highs[-1]]

    def upper_limbs(self, x: dict[int, Value], y: dict[int, Value]) -> list[Value]:
        """Return the upper half of a product, column by column from the one below its last.

        The limbs are given by their places. With n places, it is low by under n units of the last.
        """
        places, total, columns = max(x) + 1, self.integer(0, 192), []
        for k in range(places - 1, 2 * places):
            for i in (i for i in x if k - i in y):
                total += (x[i].to(128) * y[k - i].to(128)).to(192)
            columns.append(total.to(64))
            total >>= 64
        return columns[1:]
