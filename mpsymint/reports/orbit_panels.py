"""Panels that show the orbits of N bodies, in frames where they close.

The first panel is centred on the first body if that holds nearly all the mass, and otherwise on the
barycentre, so a drift of the whole system does not show. Moons would be lost in their planet's path there,
so each body with satellites gets a panel of its own. So do inner planets that are far inside the outer ones.
"""

from collections.abc import Container, Sequence
from itertools import pairwise
from statistics import median_low
from typing import TypeAlias

from gmpy2 import mpq

from mpsymint.arithmetic.exact import Exact, Values
from mpsymint.core.gravity import by_body, dot, minus
from mpsymint.reports.labels import symbol, with_unit
from mpsymint.reports.panels import Axis, Panel, Style
from mpsymint.systems.nbody.advice import first_dominates
from mpsymint.systems.nbody.system import NBody

Track: TypeAlias = Sequence[Sequence[Exact]]
"""The position of one body at each time."""

MOST_LABELS = 12
"""A panel with more curves than this has no legend."""
_MOST_SATELLITE_PANELS = 4
_SATELLITE_RATIO = 5
"""A satellite stays this many times nearer to its host than the host gets from the first panel's centre."""
_INNER_RATIO = 8
"""Inner planets stay this many times nearer to the star than the outermost planet gets."""
_ESCAPE_RATIO = 4
"""An unbound body may leave the frame if it gets this many times farther out than every bound one."""


def orbit_panels(system: NBody, states: Sequence[Values]) -> list[Panel]:
    """Return a panel of the whole system, and then closer views of inner planets and of satellites."""
    gm, bodies = system.gm, [by_body(state) for state in states]
    tracks = [[state[k][:3] for state in bodies] for k in range(len(gm))]
    is_central = first_dominates(gm)
    centre = tracks[0] if is_central else _barycentre(gm, tracks)
    seen = {k: _relative(track, centre) for k, track in enumerate(tracks)}
    reach = {k: _reach_squared(track) for k, track in seen.items()}
    close_ups = []
    for host, group in sorted(_satellites(gm, bodies[0], seen, reach).items())[:_MOST_SATELLITE_PANELS]:
        near = {k: _relative(tracks[k], tracks[host]) for k in (host, *group)}
        close_ups.append(_panel(system, near, f"relative to {system.names[host]}"))
        seen = {k: track for k, track in seen.items() if k not in group}
    if not is_central:
        return [_panel(system, seen, "relative to the barycentre"), *close_ups]
    unbound = {k for k in seen if k and not _is_bound(gm, bodies[-1], k, 0)}
    widest = max(reach[k] for k in seen if k not in unbound)
    leaving = {k for k in unbound if 0 < _ESCAPE_RATIO**2 * widest < reach[k]}
    inner = {k: track for k, track in seen.items() if _INNER_RATIO**2 * reach[k] < widest}
    if len(inner) > 1:
        close_ups.insert(0, _panel(system, inner, "the inner orbits"))
        seen = {k: track for k, track in seen.items() if k == 0 or k not in inner}
    return [_panel(system, seen, f"relative to {system.names[0]}", leaving), *close_ups]


def _barycentre(gm: Sequence[Exact], tracks: Sequence[Track]) -> Track:
    """Return the track of the centre of mass."""
    shares = [mass / sum(gm) for mass in gm]
    return [
        [sum(s * r[k] for s, r in zip(shares, positions)) for k in range(3)] for positions in zip(*tracks)
    ]


def _relative(track: Track, centre: Track) -> Track:
    """Return a track as it is seen from a moving centre."""
    return [minus(position, origin) for position, origin in zip(track, centre)]


def _reach_squared(track: Track) -> Exact:
    """Return the square of a track's greatest distance from the origin."""
    return max(dot(position, position) for position in track)


def _is_bound(gm: Sequence[Exact], bodies: Sequence[Sequence[Exact]], i: int, j: int) -> bool:
    """Tell whether two bodies would stay together if they were alone, that is, whether v² r < 2μ."""
    r, v = minus(bodies[i], bodies[j]), minus(bodies[i][3:], bodies[j][3:])
    return bool(dot(v, v) ** 2 * dot(r, r) < 4 * (gm[i] + gm[j]) ** 2)


def _satellites(
    gm: Sequence[Exact], start: Sequence[Sequence[Exact]], tracks: dict[int, Track], reach: dict[int, Exact]
) -> dict[int, list[int]]:
    """Return the satellites of each host: the lighter bodies that start bound to it and stay close to it."""

    def is_close(track: Track, host: int) -> bool:
        """Tell whether a track stays near this host all through the run."""
        offsets = map(minus, track, tracks[host])
        return all(0 < _SATELLITE_RATIO**2 * dot(r, r) < reach[host] for r in offsets)

    def tide_squared(k: int, host: int) -> Exact:
        """Return (Gm/r³)², which is larger for a moon's planet than for a neighbouring moon."""
        r = minus(start[k], start[host])
        return gm[host] ** 2 / dot(r, r) ** 3

    groups: dict[int, list[int]] = {}
    massive = [j for j in tracks if gm[j]]
    for k, track in tracks.items():
        heavier = (j for j in massive if (gm[j], -j) > (gm[k], -k))
        if hosts := [
            (tide_squared(k, j), j) for j in heavier if is_close(track, j) and _is_bound(gm, start, k, j)
        ]:
            groups.setdefault(max(hosts)[1], []).append(k)
    return groups


def _best_plane(tracks: Sequence[Track]) -> tuple[int, int]:
    """Return the two axes to plot: x and y, unless the orbits would be seen nearly edge-on."""
    areas = dict.fromkeys([(0, 1), (0, 2), (1, 2)], 0.0)
    for track in tracks:
        size = _reach_squared(track) or mpq(1)
        for i, j in areas:
            areas[i, j] += sum(float(abs(a[i] * b[j] - a[j] * b[i]) / size) for a, b in pairwise(track))
    widest = max(areas, key=lambda plane: areas[plane])
    return widest if areas[widest] > 2 * areas[0, 1] else (0, 1)


def orbit_style(points: Sequence[Sequence[Exact]]) -> Style:
    """Return the style of a path: its points are joined only if straight lines would follow it closely."""
    for values in zip(*points):
        hops = [abs(later - earlier) for earlier, later in pairwise(values)]
        # The longest hop shows a comet's pericentre, which a straight line would cut off.
        if not hops or max(12 * median_low(hops), 4 * max(hops)) > max(values) - min(values):
            return "scattered orbit"
    return "orbit"


def _panel(system: NBody, tracks: dict[int, Track], title: str, leaving: Container[int] = ()) -> Panel:
    """Return a panel of these bodies' tracks. Those in `leaving` may run out of its frame."""
    units, (i, j) = system.known_units(), _best_plane(list(tracks.values()))
    across, up = (Axis(with_unit(symbol("xyz"[k]), units.length if units else None)) for k in (i, j))
    panel = Panel(across, up, title, equal_scales=True)
    for k, track in tracks.items():
        name = system.names[k] + " (leaves the frame)" * (k in leaving)
        points = [(position[i], position[j]) for position in track]
        label = name if len(tracks) <= MOST_LABELS else ""
        panel.add(points, label, orbit_style(points), sets_limits=k not in leaving, number=k)
    return panel
