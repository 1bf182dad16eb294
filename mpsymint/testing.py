"""Assertions for the test suite of a fast integrator, which check its Python functions on NumPy arrays.

The manual's page on validation describes the arrays. Angular momentum must be kept only where the exact map
keeps it. The maps that the page on schemes lists as not symplectic lose it. With oblateness only the
component along the axis is kept, and a potential of your own may keep none.
"""

from collections.abc import Callable
from typing import cast

import numpy as np
import numpy.typing as npt
from gmpy2 import mpq

from mpsymint.arithmetic.context import digits_in, rounded_to
from mpsymint.arithmetic.exact import Exact, ExactLike, Values, exact, log10, to_exact
from mpsymint.arithmetic.printing import brief, scientific
from mpsymint.errors import ComputationError, InputError, printable, shown
from mpsymint.ground_truth import true_flow
from mpsymint.integrator.plan import Method, method_for
from mpsymint.results.invariants import Monitor
from mpsymint.schemes.custom import Custom
from mpsymint.schemes.scheme import Scheme
from mpsymint.systems.nbody.body import CARTESIAN, Body
from mpsymint.systems.nbody.system import NBody
from mpsymint.systems.protocol import SystemLike
from mpsymint.validation.diagnosis.search import diagnose
from mpsymint.validation.figures import digits_to_exceed
from mpsymint.validation.intervals.allowance import MARGINAL_RATIO, Comparison, compare
from mpsymint.validation.intervals.altered_systems import order_of, variants_of
from mpsymint.validation.intervals.interval import REFERENCE_BITS, Interval, StepGroup
from mpsymint.validation.rows.distances import part_name, relative_error
from mpsymint.validation.rows.frames import barycentric, checked_frame, from_inertial, to_inertial
from mpsymint.validation.rows.observed_run import Row, hosts_in

__all__ = ["check_flow", "check_kepler", "check_step"]

_Array = npt.NDArray[np.floating]
_UserFunction = Callable[..., npt.ArrayLike | None]
_FLOWS = {"drift": "A", "kick": "B", "corrector": "C"}
_TRIALS = 8
_NEARBY_STARTS = 9
_ORDER_TOLERANCE = 0.3
_KEPLER_CASES = {  # mu = 1: a state, and a time
    "a circular orbit": ("1 0 0 0 1 0", "0.25"),
    "an inclined ellipse": ("1 0.25 0.125 -0.125 0.875 0.25", "0.75"),
    "a backward step": ("1 0.25 0.125 -0.125 0.875 0.25", "-0.75"),
    "a tiny step": ("1 0.25 0.125 -0.125 0.875 0.25", "0x1p-20"),
}
_HARD_KEPLER_CASES = {
    "several periods": ("1 0.25 0.125 -0.125 0.875 0.25", "50"),
    "a pericentre passage at e = 0.98": ("1 0 0 0 0.125 0", "1.5"),
    "a parabola": ("2 0 0 0 1 0", "3"),
    "a hyperbola": ("1 0.5 0 -1.5 1 0.25", "4"),
    "a radial orbit": ("1 0 0 0.5 0 0", "0.5"),
}


def check_step(
    function: _UserFunction,
    system: SystemLike,
    scheme: str | Scheme,
    *,
    step: ExactLike,
    dtype: npt.DTypeLike = np.float64,
    coordinates: str | None = None,
    frame: str = "inertial",
) -> None:
    """Assert that `function(state, tau)` is one step of the scheme.

    It must match the exact map, be reversible if the scheme is, keep the angular momentum where the exact map
    does, and converge at the scheme's rate.

    Args:
        function: Your step, whose length may be negative. A state has shape (bodies, 6), with x, y, z, vx, vy
            and vz in each row, or else (variables,). It returns the new state, or changes it in place. If the
            equations depend on the time, a third argument is the time at which it starts.
        system: The system that your function integrates, or its name or path. The checks start from its
            initial state.
        scheme: The scheme that it should be, as a name or a `Scheme`.
        step: The length of the step to test.
        dtype: The NumPy type of the numbers that your function gets. It sets the round-off to expect.
        coordinates: The coordinates in which your function splits N bodies. The default is `"jacobi"`.
        frame: The frame of the arrays: `"inertial"`, `"heliocentric"`, `"democratic"` or `"jacobi"`.

    Raises:
        AssertionError: The function is wrong. The message lists each fault, and the likely cause.

    Example:
        >>> import mpsymint as ms
        >>> def leapfrog(x, tau):
        ...     p = x[1] + tau * 0.25 * np.sin(q := x[0] + tau / 2 * x[1])
        ...     return [q + tau / 2 * p, p]
        >>> check_step(leapfrog, ms.Pendulum("0.25"), "SABA1", step="0.1")
    """
    __tracebackhide__ = True
    subject = _FunctionUnderTest(function, method_for(system, scheme, step, coordinates), dtype, frame)
    _report(f"one step of {subject.method.scheme.name}", [*subject.common_faults(), subject.order_fault()])


def check_flow(
    function: _UserFunction,
    system: SystemLike,
    flow: str,
    *,
    t: ExactLike,
    dtype: npt.DTypeLike = np.float64,
    coordinates: str | None = None,
    frame: str = "inertial",
) -> None:
    """Assert that `function(state, t)` is the system's drift, kick or corrector over a time t.

    The motion of the barycentre is ignored.

    Args:
        function: Your flow. It takes a state as in `check_step`, and a duration, which may be negative.
        system: The system whose flow it should be, as in `check_step`.
        flow: `"drift"`, `"kick"` or `"corrector"`. The corrector is exp(t ε² L_C), so each of the two halves
            in §10 of Laskar and Robutel's paper has t = −c τ³/2.
        t: The duration to test.
        dtype: The NumPy type of the numbers, as in `check_step`.
        coordinates: How your function splits N bodies, as in `check_step`.
        frame: The frame of the arrays, as in `check_step`.

    Raises:
        AssertionError: The function is wrong. The message lists each fault.

    Example:
        >>> import mpsymint as ms
        >>> check_flow(lambda x, t: [x[0] + t * x[1], x[1]], ms.Pendulum(), "drift", t="0.1")
    """
    __tracebackhide__ = True
    if flow not in _FLOWS:
        raise InputError(f"the flow is one of {', '.join(_FLOWS)}, not {shown(flow)}")
    method = method_for(system, Custom([(_FLOWS[flow], mpq(1))], flow), t, coordinates)
    _report(f"the {flow}", _FunctionUnderTest(function, method, dtype, frame, single=True).common_faults())


def check_kepler(function: _UserFunction, *, dtype: npt.DTypeLike = np.float64, hard: bool = True) -> None:
    """Assert that `function(state, mu, t)` moves a body along its Kepler orbit for a time t.

    Each arc is judged from several nearby starts, since one of them may round unluckily.

    Args:
        function: Your solver. It takes an array of x, y, z, vx, vy and vz, the product μ = GM, and a
            duration.
        dtype: The NumPy type of the numbers that your function gets. It sets the round-off to expect.
        hard: Whether to add long, nearly parabolic, parabolic, hyperbolic and radial arcs to the easy ones.

    Raises:
        AssertionError: The solver is wrong, or raises an exception, on some arcs. The message lists them all.

    Example:
        >>> check_kepler(lambda x, mu, t: [*(x[:3] + t * x[3:]), *x[3:]])  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        AssertionError: This is not the Kepler flow:
        - On a circular orbit ...
    """
    __tracebackhide__ = True

    def two_bodies(state: _Array, t: np.floating) -> _Array:
        try:
            moved = function(state[1], state.dtype.type(1), t)
        except Exception as error:
            raise _BadResult(f"It raised {type(error).__name__}: {printable(str(error).strip())}") from error
        moved = state[1] if moved is None else np.asarray(moved)
        if moved.shape != (6,):
            raise _BadResult(f"It returned shape {moved.shape}; return x, y, z, vx, vy, vz.")
        return np.stack([state[0], moved])

    faults: list[str | None] = []
    for name, (state, t) in (_KEPLER_CASES | (_HARD_KEPLER_CASES if hard else {})).items():
        system = NBody([Body("centre", 1), Body("the body", 0, **dict(zip(CARTESIAN, state.split())))])
        method = method_for(system, Custom([("A", mpq(1))], "drift"), t, None)
        # Scaling positions and velocities keeps a radial orbit radial.
        start, nearby = system.initial(64), range(_NEARBY_STARTS)
        starts = [
            tuple(x * (1 + mpq(n if k % 6 < 3 else -n, 30011)) for k, x in enumerate(start)) for n in nearby
        ]
        found = _FunctionUnderTest(two_bodies, method, dtype, "inertial", single=True).common_faults(starts)
        faults += [f"On {name} (state {state}, mu = 1, t = {t}): {fault}" for fault in found if fault][:1]
    _report("the Kepler flow", faults)


def _report(what: str, faults: list[str | None]) -> None:
    """Raise an `AssertionError` that lists the faults, if there are any."""
    __tracebackhide__ = True
    if any(faults):
        raise AssertionError("\n- ".join([f"This is not {what}:", *filter(None, faults)]))


class _BadResult(Exception):
    """The user's function did not return a usable state."""


class _FunctionUnderTest:
    """The user's function, wrapped so that it takes and returns exact inertial states.

    `single` says that it is a single flow, and not a whole step.
    """

    def __init__(
        self, function: _UserFunction, method: Method, dtype: npt.DTypeLike, frame: str, single: bool = False
    ) -> None:
        if np.dtype(dtype).kind != "f":
            raise InputError(f"dtype must be a floating-point type, not {shown(dtype)}")
        self._function, self._single = function, single
        self._cause: str | None = None
        self._dtype = cast("np.dtype[np.floating]", np.dtype(dtype))
        self._system, self._frame = method.system, checked_frame(frame, method.system)
        self._bits = int(np.finfo(self._dtype).nmant) + 1
        self.method = method.changed(step=rounded_to(method.step, self._bits))
        if len(variants := variants_of(self.method)) > 1:
            self.method = min(variants, key=self._mismatch_with)

    def _mismatch_with(self, method: Method) -> Exact:
        """Return by how many allowances one call of the function differs from this method."""
        try:
            interval = self._trial(self._system.initial(self._bits + REFERENCE_BITS))[1]
        except _BadResult:
            return 0
        return compare(interval.altered(order=order_of(method)), biased=True).ratio

    def _array(self, values: Values) -> _Array:
        return np.array([scientific(rounded_to(x, self._bits), 45) for x in values]).astype(self._dtype)

    def _call(self, state: Values, t: Exact, elapsed: Exact = 0) -> tuple[Values, Values]:
        """Call the function, and return the rounded state that it was given and the state that it gave."""
        given = self._array(from_inertial(state, self._frame, self._system))
        given = given.reshape(-1, 6) if self._system.has_bodies else given
        changed = given.copy()
        clock = () if self._system.start_time is None else (self._system.start_time + elapsed,)
        returned = self._function(changed, *self._array((t, *clock)))
        result = np.asarray(changed if returned is None else returned)  # it may work in place
        if result.shape != given.shape:
            raise _BadResult(
                f"It returned shape {result.shape}; return the whole state, shape {given.shape}."
            )
        if not np.isfinite(result).all():
            raise _BadResult(
                "It returned NaN or infinity: look for a division by zero, or a solver that diverges."
            )
        start, end = (
            to_inertial(tuple(map(to_exact, a.flat)), self._frame, self._system) for a in (given, result)
        )
        if self._single:
            return barycentric(start, self._system), barycentric(end, self._system)
        return start, end

    def _reference(self, step: Exact) -> Method:
        """Return the method that the function should equal for this step.

        A scheme multiplies a corrector's weight by τ³, but a corrector that is tested alone lasts for `step`
        itself.
        """
        if self._single and self.method.scheme.corrected:
            return self.method.changed(step=mpq(1), scheme=Custom([("C", step)], "corrector"))
        return self.method.changed(step=step)

    def _trial(
        self, state: Values, t: Exact | None = None, elapsed: Exact = 0
    ) -> tuple[Comparison, Interval]:
        """Call the function once, and return its comparison with the exact map, and the interval."""
        t = t or self.method.step
        method = self._reference(t)
        start, end = self._call(state, t, elapsed)
        exactly, now = (mpq(0),) * len(state), self._system.t0 + elapsed
        first, last = Row(now, start, exactly), Row(now + method.step, end, exactly)
        one_step, hosts = (StepGroup(method.step, 1),), hosts_in(self._system, state)
        interval = Interval(method, one_step, first, last, "inertial", self._bits, hosts)
        return compare(interval, biased=True), interval

    def common_faults(self, starts: list[Values] | None = None) -> list[str | None]:
        """Describe any mismatch, irreversibility or loss of angular momentum.

        The function is tried along a few steps from the system's start, or else from each of `starts`.
        """
        try:
            trials = list(map(self._trial, starts or [self._system.initial(self._bits + REFERENCE_BITS)]))
            while len(trials) < _TRIALS:
                trials.append(self._trial(trials[-1][1].end, elapsed=len(trials) * self.method.step))
            trials.sort(key=lambda trial: trial[0].ratio)
            # A few marginal trials are bad luck.
            is_clear = trials[-1][0].ratio > MARGINAL_RATIO
            found, interval = trials[-1] if is_clear else trials[2 * len(trials) // 3]
            drifts = sum(weight for flow, weight in self.method.scheme.stages(64) if flow == "A")
            reached = interval.last.t if drifts else interval.first.t  # only a drift moves the time on
            backward, back = self._trial(interval.end, -self.method.step, reached - self._system.t0)
        except _BadResult as problem:
            return [str(problem)]
        if found.ratio <= 1 and backward.ratio <= MARGINAL_RATIO:
            return []
        allowed = 4 * max(trial[0].allowed for trial in trials)
        return [
            self._mismatch(found, interval, [trial[1] for trial in trials]) if found.ratio > 1 else None,
            self._irreversibility(relative_error(self._system, back.end, interval.start), allowed),
            self._angular_momentum_fault(interval, allowed),
        ]

    def _mismatch(self, found: Comparison, interval: Interval, trials: list[Interval]) -> str:
        """Describe the mismatch in one of the trials. A cause is named only if it explains others too."""
        body, variable = part_name(self._system, found.part)
        digits = digits_to_exceed(found.error, found.allowed, 2)
        text = (
            f"The {variable}{f' of {body}' if body else ''} is off by {scientific(found.error, digits)} "
            f"of its scale, where round-off in {self._dtype} allows {scientific(found.allowed, digits)}."
        )
        if self._single:
            return f"{text} A large error suggests a wrong formula, a small one a solver that stops early."
        others = [each for each in (trials[0], trials[-2]) if each is not interval]
        self._cause = diagnose([interval, *others])
        if self._cause:
            return f"{text} What fits: {self._cause}."
        return f"{text} Try each flow alone, with check_flow and check_kepler."

    def _with_advice(self, symptom: str, advice: str) -> str:
        """Add general advice to a symptom, unless the cause is known, which the advice might contradict."""
        return symptom if self._cause else f"{symptom} {advice}"

    def _irreversibility(self, error: Exact, allowed: Exact) -> str | None:
        if error <= allowed or not self.method.scheme.symmetric:
            return None
        return self._with_advice(
            f"A step forward and one back miss the start by {scientific(error, 2)}.",
            "A symmetric scheme undoes itself: look for stages out of order, |t| for t, or an iteration that "
            "stops early.",
        )

    def _angular_momentum_fault(self, interval: Interval, allowed: Exact) -> str | None:
        """Describe a change of angular momentum that the exact map does not have."""
        if not self._system.has_bodies:
            return None
        try:
            monitor = Monitor(self._system, interval.start, self._bits)
            kept = "angular momentum" if "angular momentum" in monitor.initial else "axial angular momentum"
            error, of_exact_map = (
                monitor.errors(end).get(kept, 0) for end in (interval.end, interval.exact_end())
            )
        except ComputationError:
            return None
        if error <= allowed or of_exact_map > allowed / 2:
            return None
        return self._with_advice(
            f"{kept.capitalize()} changes by {scientific(error, 2)}.",
            "These flows keep it exactly (§12.1), whatever the coefficients: look for unequal action and "
            "reaction, a wrong mass in a transform, or f g′ − f′ g ≠ 1.",
        )

    def order_fault(self) -> str | None:
        """Describe a wrong order, if halving the step does not shrink the error as the scheme's shrinks."""
        theirs, ours = [], []
        for step in (self.method.step, self.method.step / 2):
            try:
                start, end = self._call(self._system.initial(self._bits + REFERENCE_BITS), step)
            except _BadResult:
                return None if step == self.method.step else f"It fails at the step {brief(step)}."
            digits = digits_in(self._bits) + 10
            truth = true_flow(
                self._system.starting_at(start),
                until=self._system.t0 + step,
                digits=digits,
                prove=False,
                workers=1,
            ).final.values
            exact_end = self._reference(step).map(self._bits + REFERENCE_BITS).apply(start, 1)
            floor = exact(256) / 2**self._bits  # below it, the error is round-off and has no order
            theirs.append(max(floor, relative_error(self._system, end, truth)))
            ours.append(max(floor, relative_error(self._system, exact_end, truth)))
        found, expected = (log10(errors[0] / errors[1]) / log10(mpq(2)) for errors in (theirs, ours))
        if abs(found - expected) <= _ORDER_TOLERANCE:
            return None
        return self._with_advice(
            f"The order is wrong: one step's error falls as tau^{found:.1f}, "
            f"and the scheme's as tau^{expected:.1f} here.",
            "Check that the c and the d each sum to 1, and that every stage scales with tau."
            if found < 2 - _ORDER_TOLERANCE  # A wrong sum leaves an error in proportion to tau.
            else "Check the order of the stages, and every digit of the coefficients.",
        )
