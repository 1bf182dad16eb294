"""List the maps that a code may have run, and choose the one against which its rows are judged.

There can be several, because some programs do not record their integrator, and because a scheme can be run in
more than one correct way.
"""

from typing import NamedTuple

from mpsymint.errors import InputError
from mpsymint.integrator.plan import Method, method_for
from mpsymint.readers.observed import Hybrid, KnownMap, Recording
from mpsymint.schemes.classical import Classical
from mpsymint.validation.diagnosis.cause import a_force_explains
from mpsymint.validation.intervals.altered_systems import altered, variants_of
from mpsymint.validation.intervals.interval import interval_between
from mpsymint.validation.intervals.results import check_interval
from mpsymint.validation.options import Options
from mpsymint.validation.rows.frames import depends_on_velocity
from mpsymint.validation.rows.observed_run import ObservedRun
from mpsymint.validation.rows.spacing import evenly_spaced
from mpsymint.validation.verdict.sensitivity import bodies_on_and_off_map


class Claim(NamedTuple):
    """A map that the code may have run."""

    method: Method
    name: str = ""
    """The program's name for the integrator. It is set only if the files do not say which one ran."""
    hybrid: Hybrid | None = None
    """The rule by which the program leaves the map in a close encounter, if it does."""


def possible_claims(recording: Recording, options: Options) -> list[Claim]:
    """Return the claims that the options and the program's files allow. With none, rows are measured."""
    scheme, coordinates = options.scheme, options.coordinates
    if options.tolerance or (scheme is None and not recording.maps):
        return []
    if depends_on_velocity(recording.system):
        no_map = "a force that depends on velocity has no exact kick, and gives a scheme no exact map"
        if scheme is not None:
            raise InputError(f"{no_map}: leave out --scheme, to measure the rows against the true flow")
        recording.notes.append(f"{no_map.capitalize()}. So the truncation error is measured too.")
        return []
    if recording.step is None:
        raise InputError(f"{recording.observed.source} does not say its step: give that with the scheme")
    if recording.refusal:
        recording.notes.append(f"Judged as asked, though {recording.refusal.partition(':')[0]}.")
    claims, system, step = list[Claim](), recording.system, recording.step
    for known in recording.maps or [KnownMap(scheme or "", coordinates)]:
        method = method_for(
            system, scheme or known.scheme, step, coordinates or known.coordinates, options.backend
        )
        variants, is_overridden = variants_of(method), scheme or coordinates
        if not is_overridden and len(variants) > 1:
            variants = [altered(method, order=known.order)]
        claims += [Claim(each, "" if is_overridden else known.name, known.hybrid) for each in variants]
        if isinstance(method.scheme, Classical):
            claims.append(Claim(method.changed(scheme=method.scheme.as_published())))
    return claims


def best_claim(run: ObservedRun, claims: list[Claim]) -> Claim | None:
    """Return the claim that fits a few intervals best.

    The result is None if there is no claim, or if a program that does not name its integrator fits none of
    its maps.
    """
    if len(claims) < 2:
        return claims[0] if claims else None
    rows = [1 + k for k in evenly_spaced(len(run) - 1, 4)]
    best, intervals = {}, []
    for k, claim in enumerate(claims):
        found = [
            check_interval(interval_between(run, claim.method, row - 1, row), run.row(0).t, None)
            for row in rows
        ]
        intervals.append([each.interval for each in found])
        ratios = [each.comparison.ratio for each in found]
        best[k] = -sum(ratio <= 1 for ratio in ratios), max(ratios) > 1 and min(ratios)
        if max(ratios) <= 1:
            break
    chosen = min(best, key=best.__getitem__)
    if best[chosen][0]:
        return claims[chosen]
    if not claims[0].name:
        return claims[0]
    following = [len(bodies_on_and_off_map(tried)[0]) for tried in intervals]
    if any(following):
        return claims[following.index(max(following))]
    for claim, tried in zip(claims, intervals):
        if a_force_explains(run, tried):
            return claim
    run.notes.append(
        f"No fixed map fits ({'; '.join(claim.name for claim in claims)}), as for bs or ra15: "
        "to judge the rows as one, give --scheme and --coordinates."
    )
    return None
