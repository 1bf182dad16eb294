"""The usual suspects. Each is another claim about the same rows."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from gmpy2 import mpq

from mpsymint.arithmetic.context import context, rounded_to
from mpsymint.arithmetic.exact import Exact, decimal_exponent, nearest_whole, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError
from mpsymint.schemes.blanes import tabulated
from mpsymint.schemes.classical import Classical
from mpsymint.schemes.custom import Custom
from mpsymint.schemes.families import LaskarRobutel
from mpsymint.schemes.names import scheme
from mpsymint.schemes.processed import KERNELS, Corrected, Kernel, Mercury, Processed
from mpsymint.schemes.scheme import CORRECTORS, Scheme
from mpsymint.systems.nbody.system import NBody
from mpsymint.validation.altered import Altered
from mpsymint.validation.clock import Clock
from mpsymint.validation.frames import FRAMES
from mpsymint.validation.interval import REFERENCE_BITS, Interval, Leg, Row
from mpsymint.validation.mistakes import mistakes

Change = Callable[[Interval], Interval]
_HIGHEST_N = 10
_MOST_STEPS_TRIED = 3000
_LONGEST_STEP = 64  # in timescales
_ROUND_STEPS = [k * decade for k in (20, 25, 40, 50, 80, 100) for decade in (1, 10, 100)]
_COMMON = ("SABA1", "SBAB1", "SABA2", "SBAB2", "SABA3", "SABA4", "forest-ruth-aba", "forest-ruth", "mvs")


class Suspect(NamedTuple):
    description: str
    change: Change


def claiming(**changes: Any) -> Change:
    return lambda interval: interval.claiming(**changes)


def with_system(system: Any) -> Change:
    """Codes with other forces or masses differ in where they take the barycentre."""
    return lambda interval: replace(interval.claiming(system=system), without_barycentre=True)


def with_stages(stages: Iterable[tuple[str, Exact]]) -> Change:
    """Where the drifts do not sum to 1, codes differ in how far they move the barycentre."""
    other = Custom(stages)
    return lambda interval: replace(interval.claiming(scheme=other), without_barycentre=True)


def with_steps_times(factor: Exact) -> Change:
    return lambda interval: interval.taking([Leg(step * factor, steps) for step, steps in interval.legs])


def with_masses(system: NBody, masses: list[Exact]) -> NBody:
    return system.changed(bodies=tuple(body.changed(m=m) for body, m in zip(system.bodies, masses)))


def stages_of(interval: Interval) -> list[tuple[str, Exact]]:
    return list(interval.method.scheme.stages(interval.bits + REFERENCE_BITS))


def neighbours(claimed: Scheme) -> list[Scheme]:
    """The schemes that are most easily taken for this one."""
    if isinstance(claimed, Processed):
        return [claimed.kernel]
    if not isinstance(claimed, LaskarRobutel):
        return [other for other in map(scheme, ("SABA4", "ABA864", "ABA1064")) if other != claimed]
    family, n, corrected = claimed.family, claimed.n, claimed.corrected
    others = [(family, n - 1, corrected), (family, n + 1, corrected), (family, n, not corrected)]
    others.append(("SBAB" if family == "SABA" else "SABA", n, corrected))
    return [LaskarRobutel(*other) for other in others if 1 <= other[1] <= 2 * _HIGHEST_N]


def stays_at_origin(interval: Interval) -> bool:
    """Return whether the first body's rows are all zero, though the frame is said to be inertial."""
    return interval.frame == "inertial" and not any((*interval.first.values[:6], *interval.last.values[:6]))


def frames(interval: Interval) -> Iterator[Suspect]:
    sign = "the first body's rows are all zero, and " if stays_at_origin(interval) else ""
    for frame in FRAMES if interval.hosts else ():
        if frame != interval.frame:
            yield Suspect(
                f"the frame: {sign}the rows are {FRAMES[frame]} (--frame {frame})",
                partial(replace, frame=frame),
            )


def _as_scheme(claimed: Scheme, other: Scheme) -> Suspect:
    why = ""
    if claimed.name.replace("C", "") == other.name or (
        isinstance(claimed, Processed) and claimed.kernel == other
    ):
        why = "the corrector is missing: "
    elif isinstance(other, Processed):
        why = "the rows have an output corrector: "
    return Suspect(f"{why}the scheme is {other.name}, not {claimed.name}", claiming(scheme=other))


def near_schemes(interval: Interval) -> Iterator[Suspect]:
    claimed = interval.method.scheme
    yield from (_as_scheme(claimed, other) for other in neighbours(claimed))
    factors = {
        "has the wrong sign": -1,
        "is twice too strong: each half takes c/2": 2,
        "is half as strong as it should be": mpq(1, 2),
        "is scaled by τ, as the paper misprints it, not by τ³": interval.method.step**-2,
    }
    for fault, factor in factors.items() if claimed.corrected else ():
        stages = [
            (flow, weight * factor if flow in CORRECTORS else weight) for flow, weight in stages_of(interval)
        ]
        yield Suspect(f"the corrector {fault}", claiming(scheme=Custom(stages)))


def coordinates(interval: Interval) -> Iterator[Suspect]:
    for other in interval.method.system.coordinate_choices:
        if other != interval.method.coordinates:
            description = f"the splitting is in {other} coordinates (--coordinates {other})"
            yield Suspect(description, claiming(coordinates=other))


def structure(interval: Interval) -> Iterator[Suspect]:
    system, seen = interval.method.system, set()
    for description, mistake in (
        mistakes(system, interval.method.coordinates) if isinstance(system, NBody) else ()
    ):
        if mistake not in seen and isinstance(system, NBody):
            seen.add(mistake)
            yield Suspect(description, with_system(Altered(system, mistake)))


def _with_output_correctors(kernel: Scheme) -> Iterator[Scheme]:
    with suppress(InputError):  # a kernel that is not symmetric
        yield from (Corrected(kernel, order) for order in (3, 5, 7, 11, 17))
        yield Mercury(kernel)


def output_correctors(interval: Interval) -> Iterator[Suspect]:
    claimed = interval.method.scheme
    kernel = claimed.kernel if isinstance(claimed, Processed) else claimed
    others = list(_with_output_correctors(kernel))
    if kernel.name in ("SABA1", *KERNELS):
        kernels = [Kernel(name) for name in KERNELS if name != kernel.name]
        others += [*kernels, *(Corrected(other, order) for other in kernels for order in (11, 17))]
    yield from (_as_scheme(claimed, other) for other in others if other != claimed)


def far_schemes(interval: Interval) -> Iterator[Suspect]:
    claimed = interval.method.scheme
    names = [
        f"{family}{n}" for n in range(1, _HIGHEST_N + 1) for family in ("SABA", "SBAB", "SABAC", "SBABC")
    ]
    names += [*(f"SABACL{n}" for n in range(1, 5)), *tabulated(), "forest-ruth", "forest-ruth-aba"]
    names += [
        f"{name}:published" for name in ("yoshida6", "yoshida6-bab", "yoshida8", "yoshida8-bab", "BM4", "BM6")
    ]
    others = [*map(scheme, [*names, "leapfrog6", "leapfrog8"])]
    if isinstance(claimed, Classical):
        others.append(claimed.as_published())
    yield from (
        _as_scheme(claimed, other)
        for other in dict.fromkeys(others)
        if other not in [claimed, *neighbours(claimed)]
    )


def schemes_and_coordinates(interval: Interval) -> Iterator[Suspect]:
    method = interval.method
    others = dict.fromkeys([*neighbours(method.scheme), *map(scheme, _COMMON)])
    for other, choice in product(others, method.system.coordinate_choices):
        if other != method.scheme and choice != method.coordinates:
            description = (
                f"the scheme is {other.name}, in {choice} coordinates (--scheme {other.name} --coordinates "
                f"{choice})"
            )
            yield Suspect(description, claiming(scheme=other, coordinates=choice))


def constants(interval: Interval) -> Iterator[Suspect]:
    for precision, bits in (("single", 24), ("double", 53)):
        roundings = _roundings(interval, bits) if bits < interval.bits else {}
        for chosen in sorted(product((False, True), repeat=len(roundings)), key=sum)[1:]:
            names = [name for name, used in zip(roundings, chosen) if used]
            change = partial(_all_of, [roundings[name] for name in names])
            yield Suspect(f"constants in {precision} precision: {', '.join(names)}", change)


def _all_of(changes: list[Change], interval: Interval) -> Interval:
    for change in changes:
        interval = change(interval)
    return interval


def _roundings(interval: Interval, bits: int) -> dict[str, Change]:
    short, system, step = partial(rounded_to, bits=bits), interval.method.system, interval.method.step

    def weights(drifts: bool) -> Change:
        return lambda each: with_stages(
            (flow, short(w) if (flow == "A") == drifts else w) for flow, w in stages_of(each)
        )(each)

    roundings: dict[str, Change] = {}
    for name, drifts in (("the drifts c", True), ("the kicks d", False)):
        if any(short(w) != w for flow, w in stages_of(interval) if (flow == "A") == drifts):
            roundings[name] = weights(drifts)
    if short(step) != step:
        roundings["the step"] = with_steps_times(short(step) / step)
    if not system.names and short(system.eps) != system.eps:
        roundings["eps"] = claiming(system=system.with_eps(short(system.eps)))
    if isinstance(system, NBody):
        if any(short(body.m) != body.m for body in system.bodies):
            roundings["the masses"] = with_system(
                with_masses(system, [short(body.m) for body in system.bodies])
            )
        if short(system.G) != system.G:
            roundings["G"] = lambda each: with_system(each.method.system.changed(G=short(system.G)))(each)  # type: ignore[attr-defined]
    return roundings


def _reread(interval: Interval, step: Exact, clock: Exact = 1) -> Interval:
    """With another step, and with their times multiplied by `clock`."""

    def scaled(row: Row) -> Row:
        return row._replace(t=row.t * clock, clock_blur=row.clock_blur * clock, tally=None)

    other = replace(interval.claiming(step=step), first=scaled(interval.first), last=scaled(interval.last))
    other = other.taking(Clock(other).plain()[0])
    if other.steps > max(_MOST_STEPS_TRIED, 20 * interval.steps):
        raise InputError("too many steps to try")
    return other


def steps(interval: Interval) -> Iterator[Suspect]:
    """Steps that divide the time between rows; then rows that are a step early or late."""
    claimed, span = interval.method.step, interval.last.t - interval.first.t
    count, decade = max(1, int(nearest_whole(span / claimed))), mpq(10) ** decimal_exponent(claimed)
    counts = {count - 1, count + 1, *range(1, 21), *(count * k for k in range(2, 11))}
    counts |= {count // k for k in range(2, 11)} | {abs(span) / (decade * k / 100) for k in _ROUND_STEPS}
    whole = [int(n) for n in counts if n >= 1 and n == int(n) and span and n != count]
    for n in sorted(whole, key=lambda n: max(mpq(n, count), mpq(count, n))):
        yield Suspect(f"the step is {brief(span / n)}, not {brief(claimed)}", partial(_reread, step=span / n))
    for slip, word in ((1, "more"), (-1, "fewer")) if count > 1 else ((1, "more"),):
        yield Suspect(
            f"one step {word} is taken between rows than their times say", partial(_slipped, slip=slip)
        )


def _slipped(interval: Interval, slip: int) -> Interval:
    first, *others = interval.legs or [Leg(interval.method.step, 0)]
    return interval.taking([Leg(first.step, max(0, first.steps + slip)), *others])


def time_units(interval: Interval) -> Iterator[Suspect]:
    ctx, step = context(interval.bits + REFERENCE_BITS), interval.method.step
    with ctx.active():
        turn = 2 * to_exact(ctx.pi)
    ratios = {
        "a year and a day": mpq("365.25"),
        "a year of 365 days and a day": mpq(365),
        "a turn and a radian": turn,
        "a kiloyear and a year": mpq(1000),
        "a day and a second": mpq(86400),
        "a Gaussian time unit and a day": 1 / mpq("0.01720209895"),
    }
    for units, ratio in ratios.items():
        for factor in (ratio, 1 / ratio):
            if not interval.hosts and abs(step) * factor > _LONGEST_STEP * interval.method.system.timescale():
                continue  # a flow that is summed from its series could take hours over such a step
            fault = f"is {brief(factor, 6)} times the system's, as between {units}"
            yield Suspect(f"the unit of time of the step and the times {fault}", with_steps_times(factor))
            yield Suspect(
                f"the unit of time of the rows' times {fault}", partial(_reread, step=step, clock=factor)
            )
            yield Suspect(f"the unit of time of the step {fault}", partial(_reread, step=step * factor))
            if interval.hosts:
                yield Suspect(f"the unit of time of the velocities {fault}", partial(_speeds_over, factor))


def _speeds_over(factor: Exact, interval: Interval) -> Interval:
    def scaled(row: Row) -> Row:
        values, blur = (
            tuple(x / factor if k % 6 > 2 else x for k, x in enumerate(xs)) for xs in (row.values, row.blur)
        )
        return row._replace(values=values, blur=blur)

    return replace(interval, first=scaled(interval.first), last=scaled(interval.last))
