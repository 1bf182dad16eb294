"""Seeded random Hamiltonians and ODEs, as trees that can be written as text or built in another library.

A case is drawn in units in which everything is near 1. Only mpsymint gets it in the odd units, so the other
solver needs no care for sizes that are far apart.
"""

import math
import operator
import random
from dataclasses import dataclass, field
from fractions import Fraction

import mpmath as mp

import mpsymint as ms
from mpsymint.truth.digits import last_places
from tests.support.helpers import mpf

OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "^": pow}


def _binary(sign):
    return lambda a, b: Tree(sign, a, b), lambda a, b: Tree(sign, b, a)


class Tree:
    """An operator or a function with its operands, or else the name of a variable."""

    def __init__(self, head, *operands):
        self.head, self.operands = head, operands

    __add__, __radd__ = _binary("+")
    __sub__, __rsub__ = _binary("-")
    __mul__, __rmul__ = _binary("*")
    __truediv__, __rtruediv__ = _binary("/")
    __pow__, __rpow__ = _binary("^")


def text_of(tree, variables):
    """Return the tree as a formula, with each variable replaced by its text in `variables`."""
    if not isinstance(tree, Tree):
        return f"({tree})"
    parts = [text_of(x, variables) for x in tree.operands]
    if tree.head in OPERATORS:
        return f"({parts[0]} {tree.head} {parts[1]})"
    return f"{tree.head}({', '.join(parts)})" if parts else variables[tree.head]


def built(tree, variables, library, number):
    """Build the tree with the functions of `library`, and with `number` for its constants."""
    if not isinstance(tree, Tree):
        return number(Fraction(tree))
    if tree.head == "^" and isinstance(k := tree.operands[1], int):  # heyoka's powers cannot start at zero
        base = built(tree.operands[0], variables, library, number)
        return math.prod([base] * (k - 1), start=base)
    parts = [built(x, variables, library, number) for x in tree.operands]
    if not parts:
        return variables[tree.head]
    return (OPERATORS.get(tree.head) or getattr(library, tree.head))(*parts)


T, X, Y, Z, U, V = map(Tree, "txyzuv")
SMOOTH = [
    *(lambda a, b, f=f: Tree(f, a) for f in ("sin", "cos", "atan", "tanh")),
    *(lambda a, b, f=f: Tree(f, Tree("sin", a) * Fraction(9, 10)) for f in ("tan", "asin", "acos")),
    *(lambda a, b, f=f: Tree(f, Tree("cos", a)) for f in ("exp", "sinh", "cosh")),
    *(lambda a, b, f=f: Tree(f, 1 + a**2) for f in ("log", "sqrt")),
    *(lambda a, b, k=k: (2 + Tree("cos", a)) ** Fraction(k) for k in ("1/3", "-3/2", "0.123", "-7")),
    *(lambda a, b, k=k: Tree("sin", a) ** k for k in (2, 3, 8, 31)),
    lambda a, b: Tree("exp", 0 - a**2),
    lambda a, b: Tree("atan2", a, 2 + Tree("cos", b)),
    lambda a, b: (2 + Tree("sin", a)) ** Tree("cos", b),
    lambda a, b: a / (1 + b**2),
    lambda a, b: a * Tree("cos", b),
    lambda a, b: a - b,
]


@dataclass
class Case:
    """A random system with its start, its end time, its units, and the options for `true_flow`.

    `formulas` holds the right-hand sides, or only H. The coordinates of a Hamiltonian come before its
    momenta.
    """

    kind: str
    variables: list
    formulas: list
    start: list
    until: Fraction
    is_hamiltonian: bool = False
    units: list = field(default_factory=list)
    time_unit: Fraction = Fraction(1)
    options: dict = field(default_factory=dict)

    def system(self):
        """Return the case as one of mpsymint's systems, in its odd units."""
        names = [x.head for x in self.variables]
        units = dict(zip(names, self.units), t=self.time_unit)
        scaled = {name: name if unit == 1 else f"({name}/({unit}))" for name, unit in units.items()}
        texts = [text_of(formula, scaled) for formula in self.formulas]
        state, half = [(name, x * units[name]) for name, x in zip(names, self.start)], len(names) // 2
        if self.is_hamiltonian:
            H = f"{self.units[0] * self.units[half] / self.time_unit}*{texts[0]}"
            return ms.Hamiltonian(H=H, coordinates=dict(state[:half]), momenta=dict(state[half:]))
        return ms.ODE(
            {n: f"{units[n] / self.time_unit}*{text}" for n, text in zip(names, texts)}, dict(state)
        )


def _number(rng):
    return Fraction(rng.choice((-1, 1)) * rng.randint(10, 120), rng.choice((100, 97, 128)))


def _term(rng, leaves, depth=2):
    if not depth:
        return _number(rng) * rng.choice(leaves)
    return rng.choice(SMOOTH)(*(_term(rng, leaves, rng.randrange(depth)) for _ in range(2)))


def _ode(rng, clock=()):
    names = [X, Y, Z][: rng.randint(1, 3)]
    rates = [_number(rng) * _term(rng, names) + _term(rng, [*names, *clock], 1) for _ in names]
    return Case("ode", names, rates, [_number(rng) for _ in names], 2 * abs(_number(rng)))


def _hamiltonian(rng, clock=()):
    names = rng.choice(([X, U], [X, Y, U, V]))
    leaves = [*rng.choice((names, names[: len(names) // 2])), *clock]
    H = sum(x**2 for x in names) / 2 + _number(rng) / 2 * _term(rng, leaves) * _term(rng, leaves, 1)
    return Case("hamiltonian", names, [H], [_number(rng) for _ in names], 2 * abs(_number(rng)), True)


def _awkward(rng, kind):
    a, b, k = abs(_number(rng)), _number(rng), rng.randint(1, 6)
    if kind == "symmetric":
        H = (U**2 + V**2 + X**2) / 2 + Tree("cos", Y) * _term(rng, [X]) + b * Y**2 * X
        return Case(kind, [X, Y, U, V], [H], [a, 0, b, 0], 2 * a, True)
    if kind == "chaos":
        rates = [10 * (Y - X), X * (28 - Z) - Y, X * Y - Fraction(8, 3) * Z]
        return Case(kind, [X, Y, Z], rates, [a, b, 0], Fraction(8 * k))
    if kind == "close passage":
        H = (U**2 + V**2) / 2 - (X**2 + Y**2) ** Fraction(-1, 2) + b * X / 10 ** (2 * k)
        return Case(kind, [X, Y, U, V], [H], [1, 0, 0, a / 10**k], 2 + a, True)
    if kind == "stiff":
        return Case(kind, [X, Y], [60 * k * (Tree("cos", Y + T) - X), b * X - Y], [b, a], 2 * a)
    if kind == "decay":
        return Case(kind, [X, Y], [0 - X - X**3, X**2 - 2 * Y], [b, a], 8 * k * a)
    if kind == "high power":
        return Case(kind, [X, U], [U**2 / 2 + X ** (10 * k)], [0, b], 4 * a, True)
    if kind == "long":
        return Case(kind, [X, U], [U**2 / 2 - a * Tree("cos", X)], [b, a], Fraction(150 * k), True)
    case = rng.choice((_ode, _hamiltonian))(rng, [T] * rng.randint(kind == "forced", 2))
    case.kind = kind
    if kind == "from zero":
        case.start = [x * (rng.random() < 0.2) for x in case.start]
    if kind == "short":
        case.start[0], case.until = 0, a / 10 ** (7 * k)
    return case


KINDS = ["symmetric", "chaos", "close passage", "stiff", "decay", "high power", "long"]
KINDS += ["forced", "forced", "from zero", "from zero", "short"]


def random_case(seed):
    """Return the case of a seed. Odd seeds give awkward cases, and every third is to be proved as well."""
    rng = random.Random(seed)
    case = _awkward(rng, rng.choice(KINDS)) if seed % 2 else rng.choice((_ode, _hamiltonian))(rng)
    case.units = [Fraction(1)] * len(case.start)
    if seed % 2 and rng.random() < 0.7:
        case.time_unit, action, *case.units = (
            rng.choice((1, 3, Fraction("1.495978707")))
            * Fraction(10) ** rng.choice((-40, -19, -7, 0, 11, 40))
            for _ in range(len(case.start) + 2)
        )
        if case.is_hamiltonian:
            half = len(case.start) // 2
            case.units[half:] = [action / unit for unit in case.units[:half]]
    if case.kind not in ("chaos", "stiff", "decay") and rng.random() < 0.3:
        case.until = -case.until
    case.options = {"digits": rng.choice((1, 2, 3, rng.randint(4, 20), rng.randint(4, 40), 40))}
    if seed % 3 == 0:
        case.options["prove"], case.until = True, max(-3, min(3, case.until))
    elif abs(case.until) < 5 and case.kind != "close passage" and rng.random() < 0.25:
        case.options |= rng.choice(({"method": "extrapolation"}, {"cross_check": True}))
        case.options["digits"] = min(case.options["digits"], 20)
    return case


def errors_in_last_places(system, state, right, digits):
    """Return how far each printed number is from the right one, in units of its last digit."""
    places = last_places(system, state.precise, digits, state.exact_t)
    errors = []
    for value, precise, place in zip(state, right, places, strict=True):
        mantissa, _, exponent = str(value).partition("e")
        last = int(exponent or 0) - len(mantissa.partition(".")[2]) if value else place
        error = abs(mpf(str(value)) - precise)
        errors.append(error / mpf(10) ** last if last is not None else mp.inf if error else 0)
    return errors
