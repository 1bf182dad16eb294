"""Seeded families of hard problems with known answers, and a judge of what a run makes of them.

An answer is a closed form, or a plain loop for a map, which mpmath evaluates at ample precision.
"""

import contextlib
import io
import json
import math
import random
import re
import tempfile
import warnings
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import mpmath

import mpsymint as ms
from mpsymint.cli.main import main

MODES = {None: [], True: ["--prove"], False: ["--no-prove"]}


@dataclass
class Case:
    system: dict  # the arguments of an ODE or a Hamiltonian
    options: dict  # those of true_flow, or of exact_map if they name a scheme
    answer: dict = field(default_factory=dict)  # each variable of a flow as a formula in t
    force: str = ""  # dB/dq of a map, whose A is p^2/2
    events: tuple = ()  # the times at which the event's formula changes sign, wherever they lie
    depth: int = 0  # the digits that may cancel in the answer
    leaves_domain: str | None = None  # there is no solution after this time
    may_stop: bool = False
    budget: dict | None = None  # a run is first given only this, and is then resumed
    in_file: bool = False
    digits: int = 20


@dataclass
class Verdict:
    kind: str  # right, stopped or wrong
    reason: str = ""


class Wrong(Exception):
    pass


def evaluate(formula, **values):
    """The value of one of this file's own formulas, by mpmath alone."""
    code = re.sub(r"(?<![\w.])\d+\.?\d*(e[-+]?\d+)?", r"mpf('\g<0>')", str(formula)).replace("^", "**")
    return +eval(code, vars(mpmath).copy(), values)


def log_uniform(rng, low, high):
    return round(math.exp(rng.uniform(math.log(low), math.log(high))))


def tiny(rng, depth):
    return f"({rng.randint(1, 9)}e-{depth})"


def filled(formula, **parts):
    return re.sub(r"\b\w+\b", lambda word: str(parts.get(word[0], word[0])), formula)


def flow(variables, until, parts=None, **more):
    """A case from (rate, start, answer) for each variable. `parts` replaces names in all three."""
    rates, starts, answer = (
        {name: filled(str(row[k]), **parts or {}) for name, row in variables.items()} for k in range(3)
    )
    until = Fraction(until)
    return Case(
        {"equations": rates, "state": starts}, {"until": until, "every": abs(until) / 4}, answer, **more
    )


def scheme_map(rng, potential, force, q, p, parts, scheme=None, **more):
    potential, force, q, p = (filled(str(x), **parts) for x in (potential, force, q, p))
    system = {"A": "p^2/2", "B": potential, "coordinates": {"q": q}, "momenta": {"p": p}}
    options = {"scheme": scheme or rng.choice(["SABA1", "SABA2"]), "step": "1/10", "steps": 12, "every": 3}
    return Case(system, options, force=force, **more)


def cancelling_constant(rng, depth):
    """A number of order one, in whose formula about `depth` digits cancel."""
    formula, power = rng.choice(
        [
            ("(exp(a) - 1)/a", 1),
            ("log(1 + a)/a", 1),
            ("(sqrt(1 + a) - 1)/a", 1),
            ("(atan(1 + a) - pi/4)/a", 1),
            ("sin(pi - a)/a", 1),
            ("2*(1 - cos(a))/a^2", 2),
            ("(cosh(a) - 1)/a^2", 2),
            ("6*(a - sin(a))/a^3", 2),
            ("(tan(a) - a)/a^3", 2),
            ("exp(2*L)*(1 - tanh(L))", 1),
            ("exp(L)*(cosh(L) - sinh(L))", 1),
        ]
    )
    return f"({filled(formula, a=tiny(rng, depth // power), L=round(depth * 1.15))})"


def constants(rng):
    depth = log_uniform(rng, 10, 3000)
    parts = {"k": cancelling_constant(rng, depth), "a": tiny(rng, depth)}
    variables = rng.choice(
        [
            {"u": ("1 + k", 0, "(1 + k)*t")},
            {"u": ("-k*u", 1, "exp(-k*t)")},
            {"u": ("-u^2/8", "k", "k/(1 + k*t/8)")},
            {"u": ("u", "exp(a) - 1", "(exp(a) - 1)*exp(t)")},
            {"x": ("v", 1, "cos(sqrt(k)*t)"), "v": ("-k*x", 0, "-sqrt(k)*sin(sqrt(k)*t)")},
        ]
    )
    return flow(variables, rng.choice([1, 2, -1]), parts, depth=depth)


def fields(rng):
    """Fields that cancel all along. Only functions of the time cancel very deeply."""
    of_time = [
        {"u": ("(exp(a*t) - 1)/a", 1, "1 + (exp(a*t) - 1 - a*t)/a^2")},
        {"u": ("(1 - cos(b*t))/b^2", 0, "(t - sin(b*t)/b)/b^2")},
        {"u": ("(1/(1 - a*t) - 1)/a", 0, "(-log(1 - a*t)/a - t)/a")},
        {
            "w": ("u", 1, "1 + (exp(a*t) - 1 - a*t - (a*t)^2/2)/a^3"),
            "u": ("(exp(a*t) - 1)/a", 0, "(exp(a*t) - 1 - a*t)/a^2"),
        },
    ]
    of_state = [
        {"u": ("u*(exp(a*t) - 1)/a", 1, "exp((exp(a*t) - 1 - a*t)/a^2)")},
        {"x": ("1 - exp(x)", "a", "-log(1 - (1 - exp(-a))*exp(-t))")},
        {"x": ("(1 - exp(a*x))/a", 1, "-log(1 - (1 - exp(-a))*exp(-t))/a")},
        {"x": ("(1 + x)*log(1 + x)", "a", "(1 + a)^exp(t) - 1")},
        {
            "x": ("-x", 1, "exp(-t)"),
            "u": ("x*(exp(a*x) - 1)/a", 0, "(exp(a) - exp(a*exp(-t)))/a^2 + (exp(-t) - 1)/a"),
        },
    ]
    choices, most = rng.choice([(of_time, 3000), (of_state, 400)])
    depth = log_uniform(rng, 10, most)
    parts = {"a": tiny(rng, depth), "b": tiny(rng, depth // 2)}
    return flow(rng.choice(choices), rng.choice([1, 2, -1]), parts, depth=depth)


def passing(rng):
    """Fields that cancel only at the start, in the middle, or at the end."""
    depth = log_uniform(rng, 10, 130)
    span = round(2.3 * depth)

    def primitive(x):  # of (exp(x) - 1)/x^2
        return f"(ei({x}) - (exp({x}) - 1)/({x}))"

    rate = "(exp(x) - 1)/x"
    late = {"x": ("-x", 1, "exp(-t)"), "u": (rate, 0, f"{primitive(1)} - {primitive('exp(-t)')}")}
    early = {
        "x": ("x", "exp(-L)", "exp(t - L)"),
        "u": (rate, 0, f"{primitive('exp(t - L)')} - {primitive('exp(-L)')}"),
    }
    middle = {"u": ("cos(t) + exp(L/2*t*(2 - t))*(sin(t)^2 + cos(t)^2 - 1)", 1, "1 + sin(t)")}
    variables, until = rng.choice([(late, span), (early, span), (middle, 2)])
    return flow(variables, until, {"L": span}, depth=depth)


def maps(rng):
    depth = log_uniform(rng, 10, 3000)
    shallow = log_uniform(rng, 10, 400)
    parts = {"k": cancelling_constant(rng, depth), "a": tiny(rng, shallow), "b": tiny(rng, shallow // 2)}
    *problem, scheme = rng.choice(
        [
            ("k*q^2/2", "k*q", 1, 0, None),
            ("-cos(q)", "sin(q)", "k", "1/3", None),
            ("exp(q) - q", "exp(q) - 1", "a", 0, None),
            ("(exp(a*q) - a*q)/a^2", "(exp(a*q) - 1)/a", 1, 0, None),
            ("(1 - cos(q))/q", "sin(q)/q - (1 - cos(q))/q^2", "-1/20 + b", 1, "SABA1"),  # one kick cancels
        ]
    )
    return scheme_map(rng, *problem, parts, scheme, depth=max(depth, shallow))


def scales(rng):
    def scale():
        size = rng.choice([0, rng.randint(290, 330), 400, log_uniform(rng, 20, 5000)])
        return f"{rng.randint(1, 9)}e{rng.choice([-1, 1]) * size}"

    unit = scale()
    parts = {"X": f"({scale()})", "Y": f"({scale()})", "T": f"({unit})"}
    if rng.random() < 0.25:
        problem = rng.choice([("q^2/2", "q"), ("q^4/(4*X^2)", "q^3/X^2"), ("-X^2*cos(q/X)", "X*sin(q/X)")])
        return scheme_map(rng, *problem, "X", "X/3", parts)
    variables = rng.choice(
        [
            {"x": ("X/Y/T*v", 0, "X*sin(t/T)"), "v": ("-Y/X/T*x", "Y", "Y*cos(t/T)")},
            {"x": ("x*(1 - x/X)/T", "X/3", "X/(1 + 2*exp(-t/T))"), "y": ("-y/T", "Y", "Y*exp(-t/T)")},
            {"x": ("-cos(t/T)*x^2/X/T", "X/2", "X/(2 + sin(t/T))")},
            {"x": ("-x/T", "X", "X*exp(-t/T)"), "y": ("Y*(x/X)^2/T", 0, "Y*(1 - exp(-2*t/T))/2")},
        ]
    )
    return flow(variables, Fraction(Decimal(unit)) * rng.choice([1, 3, -2]), parts)


def branches(rng):
    depth = log_uniform(rng, 10, 1000)
    side, a, end = rng.choice(["", "-"]), tiny(rng, depth), f"({rng.randrange(7, 37, 2)}/20)"
    parts = {"a": a, "b": f"({side}{a})", "c": end, "n": tiny(rng, log_uniform(rng, 2, 12))}
    parts["k"] = f"({side}(exp({a}) - 1 - {a}))"

    def integral(rate, primitive):
        return {"u": (rate, 0, f"{primitive} - ({filled(primitive, t=0)})")}

    def angle(y, x):  # x falls at the rate 1
        return integral(f"atan2({y}, {x})", f"-({x})*atan2({y}, {x}) - {y}*log(({x})^2 + {y}^2)/2")

    smooth = [
        angle("b", "-1 - t"),
        angle("0", "-1 - t"),
        angle("n", "c - t"),
        integral("atan2(k, -1)", "t*atan2(k, -1)"),
        integral("acos(1 - a)", "t*acos(1 - a)"),
        integral("log(1 - cos(a))", "t*log(1 - cos(a))"),
        integral("sqrt(t + n)", "2*(t + n)^(3/2)/3"),
        integral("log(2 + n - t)", "(2 + n - t)*(1 - log(2 + n - t))"),
    ]
    jumping = [
        angle("0", "c - t"),
        integral("atan2(t - c, -1)", "(t - c)*atan2(t - c, -1) + log(1 + (t - c)^2)/2"),
        integral("atan2(t - c, 0)", "abs(t - c)*pi/2"),
        integral("sqrt((t - c)^2)", "(t - c)*abs(t - c)/2"),
    ]
    leaving = [
        integral("sqrt(c - t)^2", "c*t - t^2/2"),
        integral("exp(log(c - t))", "c*t - t^2/2"),
        integral("1 + 0*log(c - t)", "t"),
        integral("1 + sqrt(c - t) - sqrt(c - t)", "t"),
        integral("1 + a*sqrt(c - t)", "t - 2*a*abs(c - t)^(3/2)/3"),
    ]
    kind = rng.choice([smooth, smooth, jumping, leaving])
    ending = {"may_stop": kind is not smooth, "leaves_domain": end if kind is leaving else None}
    return flow(rng.choice(kind), 2, parts, depth=depth, **ending)


OSCILLATOR = {"x": ("v", 0, "sin(t)"), "v": ("-x", 1, "cos(t)")}


def events(rng):
    """Events beside the start, an output time or the end, on either side, alone or in pairs."""
    until = rng.choice([1, -1])
    mark = rng.choice([0, Fraction(rng.randint(1, 3), 4), 1]) * until
    depth = log_uniform(rng, 5, 400)
    when, times = rng.choice(
        [
            ("t - (c + d)", ["c + d"]),
            ("x - sin(c + d)", ["c + d"]),
            ("x - sin(c) - d", ["asin(sin(c) + d)"]),
            ("exp(t - c) - 1 - d", ["c + log(1 + d)"]),
            ("(t - c)^2 - h^2", ["c - h", "c + h"]),
            ("(x - sin(c + h))*(x - sin(c + 2*h))", ["c + h", "c + 2*h"]),
            ("(t - c)^2 + h^2", []),
        ]
    )
    sign = rng.choice(["", "-"])
    gap = log_uniform(rng, 3, 60)
    parts = {"c": f"({mark})", "d": f"({sign}{tiny(rng, depth)})", "h": f"({sign}{tiny(rng, gap)})"}
    case = flow(OSCILLATOR, until, depth=depth, events=tuple(filled(t, **parts) for t in times))
    case.options["when"] = filled(when, **parts)
    case.may_stop = len(times) != 1 and gap > 40  # so close a pair may be taken for a graze
    return case


def resumed(rng):
    """Runs that stop at a budget or at a graze, and are then resumed from the trajectory or from a file."""
    stop = rng.choice(["seconds", "digits", "graze"])
    if stop == "digits":
        case = rng.choice([passing, maps])(rng)
        case.budget = {"max_digits": rng.randint(50, 110)}
    else:
        until, mark = rng.choice([6, -6, 30]), Fraction(rng.randint(1, 96), 97)
        inverse = {"x": ("-cos(t)*x^2", "1/2", "1/(2 + sin(t))")}
        case = flow(rng.choice([OSCILLATOR, inverse]), until, may_stop=stop == "graze")
        case.options["every"] = Fraction(1, 2)
        case.budget = {"max_seconds": log_uniform(rng, 2, 200) / 1000} if stop == "seconds" else {}
        if stop == "graze":
            power = rng.choice([2, 3])
            case.options["when"] = f"(t - ({mark * until}))^{power}"
            case.events = (mark * until,) * (power % 2)
        elif rng.random() < 0.5:
            case.options["when"] = "cos(t)"
            case.events = tuple(f"({k} + 1/2)*pi" for k in range(-10, 10))
    case.in_file = rng.random() < 0.5
    return case


FAMILIES = {f.__name__: f for f in (constants, fields, passing, maps, scales, branches, events, resumed)}


def draw(family, seed):
    rng = random.Random(f"{family} {seed}")
    case = FAMILIES[family](rng)
    case.digits = rng.choice([10, 15, 20, 30])
    return case


def compute(case, prove, **budget):
    """Return the trajectory, and why it stopped, if it did."""
    is_map = "scheme" in case.options
    system = (ms.Hamiltonian if is_map else ms.ODE)(**case.system)
    call = ms.exact_map if is_map else ms.true_flow
    return _caught(call, system, **case.options, digits=case.digits, prove=prove, workers=1, **budget)


def _caught(call, *arguments, **options):
    try:
        return call(*arguments, **options), None
    except ms.NotReached as error:
        return error.trajectory, str(error)


def _command(path, *words):
    """Like `compute`, for a command that writes the file `path`."""
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()) as err:
        status = main([*map(str, words), "--workers=1"])
    if status not in (0, 1) or not path.exists():
        raise ms.InputError(err.getvalue())
    return ms.load_trajectory(path, partial=True), err.getvalue().strip() if status else None


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(entry)}" for key, entry in value.items()) + "}"
    return json.dumps(value)


def _stages(case, prove, seconds):
    """Yield the run as `compute` returns it, and again after resuming if the case asks for that."""
    budget = {"max_seconds": seconds} | (case.budget or {})
    if not case.in_file:
        run, reason = compute(case, prove, **budget)
        yield run, reason
        if reason and case.budget is not None:
            yield _caught(run.extended, max_seconds=seconds, workers=1)
        return
    with tempfile.TemporaryDirectory() as folder:
        source, path = Path(folder, "system.toml"), Path(folder, "run.csv")
        source.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in case.system.items()))
        options = case.options | budget | {"digits": case.digits, "output": path}
        flags = [f"--{key.replace('_', '-')}={value}" for key, value in options.items()]
        command = ["run", "--settle"] if "scheme" in options else ["truth"]
        run, reason = _command(path, *command, source, *flags, *MODES[prove])
        yield run, reason
        if reason:
            yield _command(path, "resume", path, f"--max-seconds={seconds}")


def judge(case, prove, seconds=20):
    """Run a case, and say whether it was right, stopped with right rows, or was wrong."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ms.MpsymintWarning)
            for run, reason in _stages(case, prove, seconds):
                check_rows(case, run, complete=reason is None)
    except Wrong as fault:
        return Verdict("wrong", str(fault))
    except (ms.InputError, ms.ComputationError) as error:
        # A run that is meant to be resumed is valid, and so is what it leaves behind.
        return Verdict("stopped" if case.budget is None else "wrong", f"refused: {error}")
    return Verdict("stopped", reason) if reason else Verdict("right")


def _number(fraction):
    return mpmath.mpf(fraction.numerator) / fraction.denominator


def _map_states(case):
    """The state after each step, by drifts and kicks with the weights of the paper."""
    step, node = evaluate(case.options["step"]), (1 - 1 / mpmath.sqrt(3)) / 2
    drifts = [0.5, 0.5] if case.options["scheme"] == "SABA1" else [node, 1 - 2 * node, node]
    q, p = evaluate(case.system["coordinates"]["q"]), evaluate(case.system["momenta"]["p"])
    states = [{"q": q, "p": p}]
    for _ in range(case.options["steps"]):
        for drift in drifts[:-1]:
            q += drift * step * p
            p -= step / (len(drifts) - 1) * evaluate(case.force, q=q)
        q += drifts[-1] * step * p
        states.append({"q": q, "p": p})
    return states


def _solution(case):
    """Return the true state as a function of the time, the end, and the time between outputs."""
    if "scheme" not in case.options:
        until, every = case.options["until"], case.options["every"]
        return lambda t: {name: evaluate(x, t=t) for name, x in case.answer.items()}, until, every
    states, step = _map_states(case), Fraction(case.options["step"])
    until, every = step * case.options["steps"], step * case.options["every"]
    return lambda t: states[int(mpmath.nint(t / _number(step)))], until, every


def number_fault(text, right, digits, extent):
    """Say what is wrong with a printed number, whose variable reaches the size `extent` during the run."""
    printed = Decimal(text)
    coarsest = extent * mpmath.mpf(10) ** (1 - digits)
    unit = mpmath.mpf(10) ** printed.as_tuple().exponent if printed else coarsest
    if not abs(mpmath.mpf(text) - right) <= 0.51 * unit:
        return f"is {text}, not {mpmath.nstr(right, digits + 2)}"
    if len(printed.as_tuple().digits) < digits and (unit > coarsest or abs(right) > extent / 100):
        return f"is {text}, which has lost digits of {mpmath.nstr(right, digits + 2)}"
    return None


def check_rows(case, run, complete):
    """Raise `Wrong` unless the rows are right, and hold every output and event as far as they go."""
    with mpmath.workdps(3 * case.depth + 200):
        solution, until, every = _solution(case)
        way, end = (1 if until > 0 else -1), _number(until)
        reached = abs(until) if complete else max((abs(row.t) for row in run), default=-1)
        outputs = {way * k * every for k in range(abs(until) // every + 1)} | {until}
        if missing := {t for t in outputs if abs(t) < reached or complete} - {row.t for row in run}:
            raise Wrong(f"{len(missing)} output times have no row")
        if case.leaves_domain and reached > Fraction(case.leaves_domain.strip("()")):
            raise Wrong(f"the run went on after the domain ended, at {case.leaves_domain}")

        due = sorted((t for t in map(evaluate, case.events) if 0 < t / end <= 1), key=abs)
        found = sum(row.is_event for row in run)
        # A stopped run may end on a row whose rounded time hides whether an event came before it.
        passed = _number(Fraction(reached)) * (1 - mpmath.mpf(10) ** (1 - case.digits))
        if not sum(complete or abs(t) < passed for t in due) <= found <= len(due):
            raise Wrong(f"{found} events were found, and there are {len(due)}")

        samples = [solution(end * k / 12) for k in range(13)]
        extents = {name: max(abs(state[name]) for state in samples) for name in samples[0]}
        for row in run:
            t = _number(row.t)
            if row.is_event:
                shown, t = t, due.pop(0)
                if abs(shown - t) > 0.51 * 10 ** (mpmath.floor(mpmath.log10(abs(t))) + 1 - case.digits):
                    raise Wrong(f"the event at {mpmath.nstr(t, 35)} is put at {mpmath.nstr(shown, 35)}")
            for (name, right), text in zip(solution(t).items(), row.to_numpy(str), strict=True):
                if fault := number_fault(str(text), right, case.digits, extents[name]):
                    raise Wrong(f"{name} at t = {mpmath.nstr(t, 10)} {fault}")
