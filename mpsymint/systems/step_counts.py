"""Turn a user's times into whole numbers of steps, and explain those that do not fit."""

import numbers
from collections.abc import Mapping

from mpsymint.arithmetic.exact import Exact, ExactLike, exact, meant_by_float, nearest_whole, parse_numeral
from mpsymint.arithmetic.printing import brief
from mpsymint.errors import InputError, shown, warn
from mpsymint.limits import MAX_STEPS, whole_number
from mpsymint.systems.protocol import System
from mpsymint.systems.times import exact_time, refuse_formula_as_time
from mpsymint.units.astropy_units import is_astropy
from mpsymint.units.quantities import split_quantity


def has_unit(value: object) -> bool:
    """Tell whether a value is an astropy quantity, or text with a unit such as "100 yr"."""
    return is_astropy(value) or (isinstance(value, str) and bool(split_quantity(value)[1]))


def steps_between_outputs(system: System, step: Exact, every: ExactLike) -> int:
    """Return the number of steps that `every` gives, either as a count or as a time with its unit."""
    if isinstance(every, numbers.Integral):
        return whole_number(every, "every", 1, MAX_STEPS)
    refuse_formula_as_time(every, "every")
    if not has_unit(every):
        raise InputError(_not_a_count(system, step, every))
    if getattr(getattr(every, "unit", None), "bases", None) == []:
        raise InputError("every is a quantity without a unit: give a whole number of steps, or a time")
    time = exact_time(system, every, "every")
    count = abs(time / step)
    if count.denominator == 1:
        return whole_number(int(count), "every", 1, MAX_STEPS)
    if nearest := _nearly_whole(count):
        cause, _ = _blame_floats({"the step": step, "every": time})
        raise InputError(f"every is not exactly {steps_text(nearest)}{cause}: give every={nearest}")
    raise InputError(
        f"every is {brief(count)} steps, but states exist only after whole steps: "
        "give a multiple of the step, or a number of steps"
    )


def _not_a_count(system: System, step: Exact, every: object) -> str:
    """Return the message for an `every` that is neither an integer nor a time with a unit."""
    message = f"every counts steps, so it must be a whole number, not {shown(every)}."
    if (numeral := parse_numeral(str(every))) and (time := numeral.value) > 0:
        if time.denominator == 1:
            message += f" For {steps_text(int(time))}, give {brief(time)}."
        if count := _nearly_whole(abs(time / step)):
            message += f" For a time of {brief(time)} between states, give {count}."
        else:
            message += f" A time of {brief(time)} is not a whole number of steps of {brief(step)}."
    if system.known_units():
        return f"{message} A time with a unit, such as '1 yr', also works"
    return f"{message} A time with a unit also works, but only for a system whose units are known"


def steps_text(count: int) -> str:
    """Return a count with its noun, such as "1 step" or "2,000 steps"."""
    return f"{count:,} step{'s' * (count != 1)}"


def _nearly_whole(count: Exact) -> int | None:
    """Return the nearest number of steps, if it differs from `count` by no more than doubles' round-off."""
    nearest = int(nearest_whole(count))
    return nearest if 0 < nearest <= MAX_STEPS and abs(count - nearest) * 2**50 <= nearest else None


def _blame_floats(times: Mapping[str, Exact]) -> tuple[str, dict[str, str]]:
    """Return a clause that names the rounded floats among these times, and what each probably stands for."""
    meant = {name: text for name, time in times.items() if (text := meant_by_float(time))}
    causes = [f"{name} is a float, which is not exactly {text}" for name, text in meant.items()]
    return (f", because {', and '.join(causes)}" if causes else ""), meant


def steps_until(until: Exact, step: Exact, t0: Exact = 0) -> int:
    """Return how many whole steps fit between `t0` and `until`, and warn if they fall short of it."""
    span = until - t0
    if span / step < 0:
        cure = (
            f"the start is at t0 = {brief(t0)}, so change the step's sign"
            if t0
            else "give both the same sign"
        )
        raise InputError(f"a step of {brief(step)} leads away from t = {brief(until)}: {cure}")
    count = int(span // step)
    if count * step == span or count > MAX_STEPS:
        return count
    ending = f"the run ends after {steps_text(count)}"
    if nearest := _nearly_whole(span / step):
        cause, cure = _near_miss(until, step, nearest, t0)
        if not count:
            raise InputError(f"{cause}: {cure}")
        place = "just before until" if count == nearest else f"at t = {brief(t0 + count * step)}"
        warn(f"{cause}. So {ending}, {place}. To mend that, {cure}")
    elif not count:
        raise InputError(f"the step {brief(step)} is longer than the span {brief(span)}: shorten the step")
    else:
        warn(
            f"{'until - t0' if t0 else 'until'} = {brief(span)} is not a multiple of the step {brief(step)}: "
            f"the step is kept, and {ending}, at t = {brief(t0 + count * step)}"
        )
    return count


def _near_miss(until: Exact, step: Exact, nearest: int, t0: Exact) -> tuple[str, str]:
    """Return the cause and the cure of a span that misses `nearest` steps by too little to show in print."""
    blame, meant = _blame_floats({"the step": step, "until": until})
    side = "less" if (until - t0) / step < nearest else "more"
    cause = f"until = {brief(until)} is slightly {side} than {steps_text(nearest)}{blame}"
    cure = f"give steps={nearest} in place of until"
    if exact(meant.get("until", until)) == t0 + nearest * exact(meant.get("the step", step)):
        quoted = " and ".join(f'{name.removeprefix("the ")}="{text}"' for name, text in meant.items())
        cure = f"write {quoted} in quotes, or {cure}"
    return cause, cure
