"""The reference tables of constants, and of test cases for single flows.

Each table is computed at two precisions, and the two texts must be the same. The inputs are short binary
fractions, so that doubles hold them exactly.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import Context, Number, bits_for, context, digits_in
from mpsymint.arithmetic.exact import Exact, Values, exact, largest, to_exact
from mpsymint.arithmetic.printing import exact_text, scientific
from mpsymint.core.gravity import by_body
from mpsymint.core.jacobi import Jacobi, mass_shares, state_to_jacobi
from mpsymint.core.kepler import Kepler
from mpsymint.errors import ComputationError
from mpsymint.integrator.plan import method_for
from mpsymint.records.header_lines import header_bytes
from mpsymint.schemes.blanes import tabulated
from mpsymint.schemes.names import scheme
from mpsymint.storage.sealed import VERSION
from mpsymint.studies.remainder import remainder
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.pendulum import Pendulum
from mpsymint.systems.variational import Variational, inputs_of

FORMAT = "mpsymint table"
DIGITS = 100
Rows = Iterator[Sequence[str]]

_FAMILIES = [f"{family}{n}" for family in ("SABA", "SBAB") for n in range(1, 21)]
_OTHERS = ["forest-ruth", "forest-ruth-aba", *tabulated()]
_KEPLER = {  # mu, t, x, y, z, vx, vy, vz
    "circular": "1 0.75 1 0 0 0 1 0",
    "inclined ellipse": "1.25 0.5 1 0.25 0.125 -0.125 0.875 0.25",
    "zero time": "1.25 0 1 0.25 0.125 -0.125 0.875 0.25",
    "backward": "1.25 -3.5 1 0.25 0.125 -0.125 0.875 0.25",
    "tiny step": "1.25 0x1p-40 1 0.25 0.125 -0.125 0.875 0.25",
    "a billion periods": "1.25 0x1p33 1 0.25 0.125 -0.125 0.875 0.25",
    "e = 1 - 1e-6 through pericentre": "1 1.125 1 0 0 0 0x1p-10 0",
    "e = 1 - 1e-18 through pericentre": "1 1.125 1 0 0 0 0x1p-30 0",
    "barely bound": "1 64 2 0 0 0 0x0.ffffffffffp0 0",
    "parabola": "1 64 2 0 0 0 1 0",
    "barely unbound": "1 64 2 0 0 0 0x1.0000000001p0 0",
    "hyperbola": "1 4 1 0.5 0 -1.5 1 0.25",
    "hyperbola long after": "1 0x1p60 1 0.5 0 -1.5 1 0.25",
    "close fast flyby": "1 2 -1024 0x1p-20 0 1024 0 0",
    "squares overflow a double": "0x1p900 0x1p400 0x1p600 0x1p599 0 -0x1p200 0x1p199 0",
    "radial outward": "1 0.5 1 0 0 0.5 0 0",
    "radial from rest": "1 1 1 0 0 0 0 0",
    "radial bounce": "1 1.5 1 0 0 0 0 0",
    "radial escape": "1 100 0.375 0.5 0 1.5 2 0",
}
_STAR = "1 0.0078125 -0.00390625 0.001953125 0.0009765625 0.00048828125 -0.000244140625"
_INNER, _OUTER = "1 0.25 0.125 -0.125 0.875 0.25", "-0.5 1.75 -0.25 -0.6875 -0.1875 0.0625"
_SYSTEMS = {  # m, x, y, z, vx, vy, vz, with G = 1
    "two planets": [_STAR, f"0x1p-10 {_INNER}", f"0x1p-12 {_OUTER}"],
    "a massless body between": [
        _STAR,
        f"0x1p-10 {_INNER}",
        "0 1.5 -0.5 0 0.25 0.75 0.125",
        f"0x1p-12 {_OUTER}",
    ],
    "heavy companions": [_STAR, f"0.5 {_INNER}", f"0.25 {_OUTER}"],
    "an encounter": [_STAR, f"0x1p-10 {_INNER}", "0x1p-12 1.0009765625 0.25 0.125 -0.25 0.75 0.25"],
}
_TIME = mpq(1, 8)
_TANGENT_MAPS = [
    *(("pendulum", name, None) for name in ("SABA1", "SABA2", "SBAB3", "SABAC4")),
    *(("two planets", name, "jacobi") for name in ("SABA1", "SABAC4")),
    ("two planets", "SABA1", "democratic"),
]
_TANGENT_STEPS = 4


def _numbers(text: str) -> Values:
    return tuple(map(exact, text.split()))


def _results(numbers: Sequence[Number], ctx: Context) -> list[str]:
    """Return numbers as text, with "0" for any that is only round-off beside the largest of them."""
    values = list(map(to_exact, numbers))
    floor = largest(values) / 2 ** (ctx.bits - 32)
    return [scientific(x, DIGITS) if abs(x) > floor else "0" for x in values]


def _inputs(values: Sequence[Exact]) -> list[str]:
    return list(map(exact_text, values))


def _coefficients(ctx: Context) -> Rows:
    yield "scheme", "stage", "flow", "weight"
    for name in (*_FAMILIES, *_OTHERS):
        for k, (flow, weight) in enumerate(scheme(name).coefficients(bits=ctx.bits).stages, 1):
            yield name, str(k), flow, *_results([weight], ctx)


def _constants(ctx: Context) -> Rows:
    yield "scheme", "c", "p", "k"
    for name in (*_FAMILIES, *_OTHERS):
        found = remainder(name, degree=3, digits=digits_in(ctx.bits))
        c, k = (_results([x], ctx)[0] for x in (found["ABB"], found.leading_linear))
        yield name, c, str(found.generalized_order[0]), k


def _remainders(ctx: Context) -> Rows:
    yield "scheme", "word", "tau_power", "eps_power", "coefficient"
    families = (f"{family}{n}" for family in ("SABA", "SBAB", "SABAC", "SBABC") for n in range(1, 11))
    for name in (*families, *_OTHERS):
        for term in remainder(name, degree=7, digits=digits_in(ctx.bits)).terms:
            powers = str(term.tau_power), str(term.eps_power)
            yield name, term.word, *powers, *_results([term.coefficient], ctx)


def _kepler(ctx: Context) -> Rows:
    yield "case", "mu", "t", *CARTESIAN, *(f"new_{axis}" for axis in CARTESIAN)
    for name, text in _KEPLER.items():
        mu, t, *body = map(ctx.round, _numbers(text))
        end = Kepler(ctx).flow(tuple(body), mu, t)
        yield name, *_inputs(_numbers(text)), *_results(end[:3], ctx), *_results(end[3:], ctx)


def _pendulum(ctx: Context) -> Rows:
    yield "flow", "eps", "t", "q", "p", "new_q", "new_p"
    for text in ("0.125 0.25 0.5 1", "0x1p-10 -0.5 3.140625 -0.25", "1 0.125 1000000.5 2"):
        eps, t, q, p = _numbers(text)
        flows = Pendulum(eps).flows(ctx, None)
        for name, flow in (("drift", flows.drift), ("kick", flows.kicks[0]), ("corrector", flows.corrector)):
            assert callable(flow)
            end = flow((ctx.round(q), ctx.round(p)), ctx.round(t))
            yield name, *_inputs((eps, t, q, p)), *_results(end, ctx)


def _on_systems(
    result: Callable[[list[Exact], Values, Context], list[Sequence[Number]]], titles: str
) -> Callable[[Context], Rows]:
    """Return a function that makes a table of `result` for each test system, with a row for each body."""

    def rows(ctx: Context) -> Rows:
        yield f"case,body,m,x,y,z,vx,vy,vz,{titles}".split(",")
        for name, lines in _SYSTEMS.items():
            bodies = list(map(_numbers, lines))
            state = tuple(x for body in bodies for x in body[1:])
            for k, (body, found) in enumerate(zip(bodies, result([body[0] for body in bodies], state, ctx))):
                yield name, str(k), *_inputs(body), *_results(found, ctx)

    return rows


def _transform(masses: list[Exact], state: Values, ctx: Context) -> list[Sequence[Number]]:
    centre, bodies = state_to_jacobi(state, mass_shares(masses))
    return [centre, *bodies]


def _jacobi_flow(name: str) -> Callable[[list[Exact], Values, Context], list[Sequence[Number]]]:
    """Return a function that applies the named Jacobi flow to a state, and gives the new velocities."""

    def result(masses: list[Exact], state: Values, ctx: Context) -> list[Sequence[Number]]:
        centre, *bodies = by_body(list(map(ctx.round, state)))
        _, moved = getattr(Jacobi(masses, ctx), name)((centre, bodies), ctx.round(_TIME))
        return [body[3:] for body in (centre, *moved)]

    return result


def _tangent_maps(ctx: Context) -> Rows:
    yield "case", "scheme", "coordinates", "step", "steps", "i", "k", "new_i_by_k"
    rows = enumerate(map(_numbers, _SYSTEMS["two planets"]))
    systems = {
        "pendulum": Pendulum("0.125", "0.5", 1),
        "two planets": NBody(Body(str(k), m, **dict(zip(CARTESIAN, state))) for k, (m, *state) in rows),
    }
    for case, name, coordinates in _TANGENT_MAPS:
        method = method_for(systems[case], name, _TIME, coordinates)
        size = method.system.variable_count
        settings = case, name, coordinates or "", exact_text(_TIME), str(_TANGENT_STEPS)
        for k, by in enumerate(inputs_of(method.system, None)):
            tangent = Variational(method.system, [by])
            tangent_map = method.changed(system=tangent).map(ctx.bits)
            end = tangent_map.apply(tangent.initial(ctx.bits), _TANGENT_STEPS)
            for i, entry in enumerate(_results(end[size:], ctx)):
                yield *settings, str(i), str(k), entry


class ReferenceTable(NamedTuple):
    """One reference table: the description in its header, and the function that yields its rows."""

    about: str
    rows: Callable[[Context], Rows]


_IN_JACOBI = (
    f"with G = 1 and t = {exact_text(_TIME)}; inputs are Jacobi coordinates and body 0 is the barycentre"
)
TABLES = {
    "coefficients": ReferenceTable("each stage in order: A is a drift c and B a kick d", _coefficients),
    "constants": ReferenceTable(
        "K - H = c tau^2 eps^2 {{A B} B} + k tau^p eps L_A^p B + ...; c is the corrector's", _constants
    ),
    "remainders": ReferenceTable("every term of K - H through tau^6 by its Lyndon word", _remainders),
    "kepler": ReferenceTable("the Kepler flow; a radial orbit bounces at the centre", _kepler),
    "pendulum-flows": ReferenceTable("H = p^2/2 + eps cos q; the corrector is exp(t eps^2 L_C)", _pendulum),
    "jacobi-transform": ReferenceTable(
        "inertial to Jacobi coordinates; body 0 becomes the barycentre",
        _on_systems(_transform, "new_x,new_y,new_z,new_vx,new_vy,new_vz"),
    ),
    "kick": ReferenceTable(
        f"the interaction kick {_IN_JACOBI}", _on_systems(_jacobi_flow("kick"), "new_vx,new_vy,new_vz")
    ),
    "tangent-maps": ReferenceTable(
        "d(final number i)/d(initial number k) from 0; the pendulum has eps = 0.125; q = 0.5; p = 1; "
        "the planets start as in jacobi-transform.csv",
        _tangent_maps,
    ),
    "corrector": ReferenceTable(
        f"v -= 2 t (da/dq).a {_IN_JACOBI}", _on_systems(_jacobi_flow("corrector"), "new_vx,new_vy,new_vz")
    ),
}


def table_bytes(name: str) -> bytes:
    """Compute the named table, and return the content of its file."""
    texts = set()
    for guard in (40, 80):
        ctx = context(bits_for(DIGITS + guard))
        with ctx.active():
            texts.add("".join(",".join(row) + "\n" for row in TABLES[name].rows(ctx)))
    if len(texts) > 1:
        raise ComputationError(f"the table {name} is not the same at two precisions")
    header = {"format": FORMAT, "version": str(VERSION), "table": name, "digits": str(DIGITS)}
    return header_bytes(header | {"about": TABLES[name].about}) + texts.pop().encode()
