"""What the kernels share: reading an operand's limbs, shifting, multiplying and writing a result."""

from mpsymint.compiler.assembly import FunctionBody, Value
from mpsymint.compiler.registers import Format


class KernelBody(FunctionBody):
    """An LLVM function that reads the registers at %a and perhaps %b, and writes its result to that at %r.

    The function returns whether it succeeded. If it did not, the case is left to MPFR or to Python.
    """

    def __init__(self, number: Format, heading: str) -> None:
        super().__init__(heading)
        self.bits, self.limbs, self.width = number.bits, number.limbs, number.width
        self.r, self.a, self.b = self.named("ptr", "%r", "%a", "%b")
        self.first_limb = number.limbs - (number.bits + 63) // 64  # the limbs below this one are always zero

    def mantissa(self, x: Value) -> Value:
        """Return the mantissa of the number at this address, as one wide integer."""
        return self.joined([self.integer(0)] * self.first_limb + self.limbs_of(x))

    def limbs_of(self, x: Value) -> list[Value]:
        """Return the limbs of the number at this address, lowest first, except those that are always 0."""
        return [x.at(2 + k).load() for k in range(self.first_limb, self.limbs)]

    def put(self, exponent: Value, sign: Value, mantissa: Value) -> None:
        """Store the result.

        It is written word by word because the next kernel reads it so, and a wider write would stall that
        read.
        """
        for k, word in enumerate([exponent, sign, *map(mantissa.limb, range(self.limbs))]):
            self.line(f"store volatile {word}, {self.r.at(k)}")

    def give_up_if(self, condition: Value) -> None:
        """Make the function return false, and so leave the case to MPFR or Python, if the condition holds."""
        with self.exit_if(condition):
            self.ret(False)

    def shifted(self, mantissa: Value, places: Value) -> list[Value]:
        """Shift left by fewer than 64 places, and return the limbs, with one more for the bits shifted out.

        Each limb is multiplied by a power of two, which gives both of its parts in one instruction.
        """
        # The empty assembly hides the power of two from LLVM, which would turn the products back into shifts.
        factor = self.value("i64", f'call i64 asm "", "=r,0"({self.integer(1) << places})')
        parts = [mantissa.limb(k).to(128) * factor.to(128) for k in range(mantissa.width // 64)]
        lows, highs = [part.limb(0) for part in parts], [part.limb(1) for part in parts]
        return [lows[0], *(low | high for low, high in zip(lows[1:], highs)), highs[-1]]

    def upper_limbs(self, x: dict[int, Value], y: dict[int, Value]) -> list[Value]:
        """Return the limbs of the upper half of the product of x and y, lowest first.

        Each factor maps the index of a limb to that limb. Of the lower half, only the highest column is
        computed. So for factors of n limbs, the result is too low by less than n units of its lowest limb.
        """
        places, total, columns = max(x) + 1, self.integer(0, 192), []
        for k in range(places - 1, 2 * places):
            for i in (i for i in x if k - i in y):
                total += (x[i].to(128) * y[k - i].to(128)).to(192)
            columns.append(total.to(64))
            total >>= 64
        return columns[1:]
