"""Suspect that the code runs another scheme, splits it in other coordinates, or writes in another frame."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import product

from gmpy2 import mpq

from mpsymint.errors import InputError
from mpsymint.schemes.blanes import tabulated
from mpsymint.schemes.classical import Classical
from mpsymint.schemes.custom import Custom
from mpsymint.schemes.families import LaskarRobutel
from mpsymint.schemes.names import scheme
from mpsymint.schemes.processed import KERNELS, Corrected, Kernel, Mercury, Processed
from mpsymint.schemes.scheme import CORRECTORS, Scheme
from mpsymint.validation.diagnosis.suspects.suspect import Suspect, claiming, stages_of
from mpsymint.validation.intervals.interval import Interval
from mpsymint.validation.rows.frames import FRAMES

_HIGHEST_N = 10
_COMMON = ("SABA1", "SBAB1", "SABA2", "SBAB2", "SABA3", "SABA4", "forest-ruth-aba", "forest-ruth", "mvs")


def similar_schemes(claimed: Scheme) -> list[Scheme]:
    """Return the schemes that are most easily mistaken for this one."""
    if isinstance(claimed, Processed):
        return [claimed.kernel]
    if not isinstance(claimed, LaskarRobutel):
        return [other for other in map(scheme, ("SABA4", "ABA864", "ABA1064")) if other != claimed]
    family, n, corrected = claimed.family, claimed.n, claimed.corrected
    others = [(family, n - 1, corrected), (family, n + 1, corrected), (family, n, not corrected)]
    others.append(("SBAB" if family == "SABA" else "SABA", n, corrected))
    return [LaskarRobutel(*other) for other in others if 1 <= other[1] <= 2 * _HIGHEST_N]


def _as_scheme(claimed: Scheme, other: Scheme) -> Suspect:
    why = ""
    is_its_kernel = isinstance(claimed, Processed) and claimed.kernel == other
    if is_its_kernel or claimed.name.replace("C", "") == other.name:
        why = "the corrector is missing: "
    elif isinstance(other, Processed):
        why = "the rows have an output corrector: "
    return Suspect(f"{why}the scheme is {other.name}, not {claimed.name}", claiming(scheme=other))


def near_schemes(interval: Interval) -> Iterator[Suspect]:
    """Yield the similar schemes as suspects, and the claimed scheme with a wrongly scaled corrector."""
    claimed = interval.method.scheme
    yield from (_as_scheme(claimed, other) for other in similar_schemes(claimed))
    if not claimed.corrected:
        return
    factors = {
        "has the wrong sign": -1,
        "is twice too strong: each half takes c/2": 2,
        "is half as strong as it should be": mpq(1, 2),
        "is scaled by τ, as the paper misprints it, not by τ³": interval.method.step**-2,
    }
    for fault, factor in factors.items():
        stages = [
            (flow, weight * factor if flow in CORRECTORS else weight) for flow, weight in stages_of(interval)
        ]
        yield Suspect(f"the corrector {fault}", claiming(scheme=Custom(stages)))


def other_coordinates(interval: Interval) -> Iterator[Suspect]:
    """Yield a suspect for each other choice of coordinates."""
    for other in interval.method.system.coordinate_choices:
        if other != interval.method.coordinates:
            description = f"the splitting is in {other} coordinates (--coordinates {other})"
            yield Suspect(description, claiming(coordinates=other))


def stays_at_origin(interval: Interval) -> bool:
    """Return whether the first body's rows are all zero, though the frame is said to be inertial."""
    return interval.frame == "inertial" and not any((*interval.first.values[:6], *interval.last.values[:6]))


def other_frames(interval: Interval) -> Iterator[Suspect]:
    """Yield a suspect for each other frame, if the system has bodies."""
    sign = "the first body's rows are all zero, and " if stays_at_origin(interval) else ""
    for frame in FRAMES:
        if interval.hosts and frame != interval.frame:
            yield Suspect(
                f"the frame: {sign}the rows are {FRAMES[frame]} (--frame {frame})",
                partial(replace, frame=frame),
            )


def _with_output_correctors(kernel: Scheme) -> Iterator[Scheme]:
    with suppress(InputError):  # a kernel that is not symmetric
        yield from (Corrected(kernel, order) for order in (3, 5, 7, 11, 17))
        yield Mercury(kernel)


def output_correctors(interval: Interval) -> Iterator[Suspect]:
    """Yield the claimed kernel with each output corrector, and for leapfrog the other kernels too."""
    claimed = interval.method.scheme
    kernel = claimed.kernel if isinstance(claimed, Processed) else claimed
    others = list(_with_output_correctors(kernel))
    if kernel.name in ("SABA1", *KERNELS):
        kernels = [Kernel(name) for name in KERNELS if name != kernel.name]
        others += [*kernels, *(Corrected(other, order) for other in kernels for order in (11, 17))]
    yield from (_as_scheme(claimed, other) for other in others if other != claimed)


def far_schemes(interval: Interval) -> Iterator[Suspect]:
    """Yield as suspects the well-known schemes that are not similar to the claimed one."""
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
    tried = [claimed, *similar_schemes(claimed)]
    yield from (_as_scheme(claimed, other) for other in dict.fromkeys(others) if other not in tried)


def schemes_and_coordinates(interval: Interval) -> Iterator[Suspect]:
    """Yield suspects in which both the scheme and the coordinates differ from the claim."""
    method = interval.method
    others = dict.fromkeys([*similar_schemes(method.scheme), *map(scheme, _COMMON)])
    for other, choice in product(others, method.system.coordinate_choices):
        if other != method.scheme and choice != method.coordinates:
            flags = f"--scheme {other.name} --coordinates {choice}"
            description = f"the scheme is {other.name}, in {choice} coordinates ({flags})"
            yield Suspect(description, claiming(scheme=other, coordinates=choice))
