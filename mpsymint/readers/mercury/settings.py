"""MERCURY's param.in: 26 lines in a fixed order, each ending in its value."""

from dataclasses import dataclass

from mpsymint.arithmetic.exact import Exact
from mpsymint.errors import InputError, shown
from mpsymint.readers.mercury.text import uncommented, words_on
from mpsymint.readers.source import Line, Source

_ORDER = (
    *("algorithm", "start time", "stop time", "output interval", "step", "accuracy"),
    *("stop at encounters", "collisions", "fragmentation", "time unit", "relative time", "output precision"),
    *("spare 1", "relativity", "user-defined force", "ejection distance", "central radius", "central mass"),
    *("J2", "J4", "J6", "spare 2", "spare 3", "changeover", "dump interval", "periodic interval"),
)
_ALGORITHMS = {
    "mvs": "mvs",
    **dict.fromkeys(("bs", "bul"), "bs"),
    **dict.fromkeys(("bs2", "bu2"), "bs2"),
    **dict.fromkeys(("ra", "rad"), "radau"),
    **dict.fromkeys(("hy", "hyb"), "hybrid"),
}
UNUSED = (
    "the algorithm, stop time, step, accuracy and changeover; the output and dump options; "
    "the central radius and the rules for encounters, collisions and ejection"
)


@dataclass(frozen=True)
class Settings:
    """In au, days and solar masses."""

    algorithm: str
    """mvs, bs, bs2, radau or hybrid."""
    start: Exact
    stop: Exact
    output_interval: Exact
    step: Exact
    """Positive: the start and stop give the direction."""
    accuracy: Exact
    stops_at_encounters: bool
    collisions: bool
    time_in_years: bool
    time_from_start: bool
    output_precision: str
    """low, medium or high."""
    ejection_distance: Exact
    central_radius: Exact
    central_mass: Exact
    changeover: Exact
    """In Hill radii."""
    steps_between_dumps: int
    steps_between_periodic_effects: int
    lines: dict[str, Line]


def read_settings(source: Source) -> Settings:
    """Refuses those that change the forces."""
    given = [line for line in uncommented(source) if words_on(line)]
    if len(given) != len(_ORDER):
        raise InputError(
            f"{source.path} has {len(given)} settings, where MERCURY 6 has {len(_ORDER)} in a fixed order. "
            "A modified MERCURY may have other forces: give a file with the original settings"
        )
    lines = dict(zip(_ORDER, given))

    def word(key: str) -> str:
        return words_on(lines[key])[-1]

    def number(key: str) -> Exact:
        return lines[key].number(word(key), f"the {key}")

    def choice(key: str, *choices: str) -> str:
        for option in choices:
            if word(key).lower().startswith(option[0]):
                return option
        raise lines[key].error(f"the {key} setting should be {' or '.join(choices)}, not {shown(word(key))}")

    def yes(key: str) -> bool:
        return choice(key, "yes", "no") == "yes"

    for key in ("relativity", "user-defined force"):
        if yes(key):
            raise lines[key].unmodelled(key, "set it to no, to run without")
    for key in ("J2", "J4", "J6"):
        if number(key):
            raise lines[key].unmodelled(f"the central body's {key}", "set it to 0, to run without")
    for key in ("spare 1", "spare 2", "spare 3"):
        if "=" in lines[key].text and word(key).lower() not in ("no", "n"):
            raise lines[key].error(
                f"{shown(lines[key].text.strip())} is a setting of a modified MERCURY, and may change "
                "the forces: set it to no, to run without"
            )
    if (algorithm := _ALGORITHMS.get(word("algorithm").lower()[:3])) is None:
        raise lines["algorithm"].error(
            f"the algorithm {shown(word('algorithm'))} may give the coordinates another meaning: "
            "use MVS, BS, BS2, RADAU or HYBRID"
        )
    if not number("central mass"):
        raise lines["central mass"].error("the central mass is zero: give it in solar masses")
    return Settings(
        algorithm=algorithm,
        start=number("start time"),
        stop=number("stop time"),
        output_interval=number("output interval"),
        step=abs(number("step")),
        accuracy=abs(number("accuracy")),
        stops_at_encounters=yes("stop at encounters"),
        collisions=yes("collisions"),
        time_in_years=choice("time unit", "days", "years") == "years",
        time_from_start=yes("relative time"),
        output_precision=choice("output precision", "low", "medium", "high"),
        ejection_distance=abs(number("ejection distance")),
        central_radius=abs(number("central radius")),
        central_mass=abs(number("central mass")),
        changeover=abs(number("changeover")),
        steps_between_dumps=int(number("dump interval")),
        steps_between_periodic_effects=int(number("periodic interval")),
        lines=lines,
    )
