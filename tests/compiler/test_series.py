import gc
import random

import pytest
from gmpy2 import mpq

import mpsymint as ms
from mpsymint.arithmetic.exact import exact
from mpsymint.compiler import series_kernel
from mpsymint.compiler.series import Part, PlainSeries, Sheet, Statement, Terms, from_floating
from mpsymint.compiler.series_kernel import CompiledSeries
from mpsymint.truth.taylor import Taylor
from tests.support import orbits
from tests.support.helpers import needs_compiler

pytestmark = needs_compiler
ORDERS = 9


def awkward_number(rng, bits, spread):
    """Zeros, mantissas that are all ones or a single one, and exponents on either side of a limb."""
    mantissa = rng.choice([0, 2**bits - 1, 2 ** (bits - 1), *(rng.getrandbits(bits) for _ in range(5))])
    return rng.choice([1, -1]) * mantissa * mpq(2) ** (rng.randint(-spread, spread) - bits)


def exact_terms(part, a, b, k):
    chosen = {
        Terms.ALL: lambda n: 1,
        Terms.LOWER_HALF: lambda n: 2 * n < k,
        Terms.MIDDLE: lambda n: 2 * n == k,
        Terms.WEIGHTED: lambda n: n and part.slope * n - part.offset * k,
    }[part.terms]
    factor = (-1) ** part.negative * mpq(2) ** part.shift
    return [(int(chosen(n)), factor * a[n] * b[k - n]) for n in range(min(k + 1, len(a))) if k - n < len(b)]


@pytest.mark.parametrize("limbs", [1, 2, 3, 6, 7, 20])
def test_statements_are_close_to_their_exact_sums_and_have_the_same_bits_when_compiled(limbs):
    rng = random.Random(limbs)
    for spread in [0, 1, 70, 200, 2000] * 4:
        sheet = Sheet([max(1, limbs - k // 3) for k in range(ORDERS)])
        lengths = 1, 2, ORDERS, ORDERS
        rows = [sheet.constant(*(awkward_number(rng, sheet.bits, spread) for _ in range(n))) for n in lengths]
        factors = [
            sheet.constant(*(awkward_number(rng, sheet.bits, 9) or 1 for _ in range(n))) for n in (1, ORDERS)
        ]
        statements = []
        for kinds in [[Terms.WEIGHTED], [Terms.ALL, Terms.ALL, Terms.LOWER_HALF, Terms.MIDDLE]] * 4:
            parts = [
                Part(
                    *rng.choices(rows, k=2), rng.choice(kinds), rng.random() < 0.5, rng.randint(-2, 2), -3, -2
                )
                for _ in range(rng.randint(1, 3))
            ]
            if rng.random() < 0.3:
                parts.append(parts[0]._replace(negative=not parts[0].negative))
            statements.append(
                Statement(sheet.row(ORDERS), range(ORDERS), parts, factors[: rng.randint(0, 2)])
            )
        sweep, group = (
            sheet.sweep(statements, range(ORDERS)),
            sheet.group([each.result for each in statements]),
        )
        plain, compiled = PlainSeries(sheet), CompiledSeries(sheet)
        assert plain.run(sweep) is compiled.run(sweep) is None
        for row, noise in zip(sheet.groups[group], range(1, 99, 9)):
            assert plain.levels_above_noise(row, noise) == compiled.levels_above_noise(row, noise)
        for leading in (0, 3):
            assert plain.radius(group, 10**6, leading, 99, 640) == compiled.radius(
                group, 10**6, leading, 99, 640
            )
        for statement, k in ((each, k) for each in statements for k in range(ORDERS)):
            found = plain.floating(statement.result, k)
            assert found == compiled.floating(statement.result, k)
            assert not found[0] or plain.size_level(statement.result, k) == compiled.size_level(
                statement.result, k
            )
            given, scale = sheet.constants, 1
            terms = [
                x for part in statement.parts for x in exact_terms(part, given[part.a], given[part.b], k)
            ]
            for row in statement.factors:
                scale *= given[row][min(k, len(given[row]) - 1)]
            error = from_floating(*found, sheet.bits) - scale * sum(weight * x for weight, x in terms)
            largest = abs(scale) * max((abs(x) for _, x in terms), default=0)
            assert abs(error) <= largest * 16 * sum(abs(weight) for weight, _ in terms) / 2 ** (
                64 * sheet.limbs[k]
            )


@pytest.mark.parametrize("kind", [PlainSeries, CompiledSeries])
@pytest.mark.parametrize(
    ("function", "argument", "result"),
    [
        ("sqrt", 9, 3),
        ("exp", -(10**12), 0),
        ("sin", 0, 0),
        ("sqrt", -1, None),
        ("log", 0, None),
        ("exp", 10**12, None),
    ],
)
def test_a_function_gives_its_value_or_reports_its_statement(kind, function, argument, result):
    sheet = Sheet([2])
    row = sheet.constant(mpq(7))
    sweep = sheet.sweep(
        [Statement(row, range(1), (), [sheet.constant(mpq(argument))], 0, function)], range(1)
    )
    series = kind(sheet)
    assert series.run(sweep) == (0 if result is None else None)
    assert result is None or from_floating(*series.floating(row), sheet.bits) == result


@pytest.mark.parametrize(
    ("family", "bits"),
    [
        (orbits.moon, 70),
        (orbits.comet, 130),
        pytest.param(orbits.eccentric, 230, marks=pytest.mark.long),
        (orbits.pendulum, 500),
    ],
)
def test_taylor_steps_have_the_same_bits_on_both_backends(family, bits):
    system = family(random.Random(bits))
    until = exact(3 * system.timescale())
    ends = [
        Taylor(system, system.initial(bits), bits, 1, backend).reach(until)
        for backend in ("compiled", "gmpy2")
    ]
    assert ends[0] == ends[1] != system.initial(bits)


def test_a_checked_flow_is_the_same_on_both(planets):
    flows = [
        ms.true_flow(planets, until=400, every=70, digits=12, prove=False, backend=name)
        for name in ("compiled", "gmpy2")
    ]
    assert [state.precise for state in flows[0]] == [state.precise for state in flows[1]]


def test_machine_code_lives_as_long_as_its_series():
    """Otherwise this crashes the process, as it did when two threads compiled at once."""
    sheet = Sheet([1])
    row, three = sheet.row(1), sheet.constant(mpq(3))
    sweep = sheet.sweep([Statement(row, range(1), [Part(three, three)])], range(1))
    series = CompiledSeries(sheet)
    series_kernel._sum.cache_clear()  # noqa: SLF001
    gc.collect()
    assert series.run(sweep) is None and from_floating(*series.floating(row), 64) == 9


def test_a_plain_sign_is_kept_all_through_the_step():
    rng, said = random.Random(0), []
    for _ in range(300):
        step = rng.choice([1, -1]) * mpq(rng.randint(1, 4095)) * mpq(2) ** rng.randint(-99, 99)
        terms = [mpq(rng.randint(-999, 999), rng.choice([2, 4]) ** k) for k in range(7)]
        sheet = Sheet([1])
        row = sheet.constant(*(term / step**k for k, term in enumerate(terms)))
        said.append(sign := CompiledSeries(sheet).plain_sign(row, step))
        values = [sum(term * mpq(n, 32) ** k for k, term in enumerate(terms)) for n in range(33)]
        assert not sign or min(sign * value for value in values) > 0
    assert min(map(said.count, (-1, 0, 1))) > 50
