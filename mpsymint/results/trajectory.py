"""The states that a run kept, and what a user can do with them."""

import functools
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, overload

from mpsymint.arithmetic.exact import Exact, ExactLike, Values, to_exact
from mpsymint.arithmetic.printing import brief
from mpsymint.arithmetic.real import Real, real, real_to_digits
from mpsymint.errors import InputError, printable
from mpsymint.results.continuation import Continuation, Resources, lengthened
from mpsymint.results.derived import agreed, comparison_states
from mpsymint.results.description import Description
from mpsymint.results.invariants import Monitor
from mpsymint.results.state import State
from mpsymint.storage.disk import PathLike
from mpsymint.storage.pickles import restore
from mpsymint.systems.protocol import System
from mpsymint.type_names import ExecutorLike

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    import rebound
    from matplotlib.figure import Figure
    from numpy.typing import DTypeLike, NDArray

    from mpsymint.systems.nbody.elements import Elements


class Trajectory(Sequence[State]):
    """The sequence of states that a run kept, with the settings that define the run.

    `integrate`, `exact_map`, `true_flow` and `load_trajectory` return one. In a notebook it shows as a table.

    `run[k]` is a `State`. A name in the brackets gives a NumPy array over time: `run["Jupiter"]` has one row
    of x, y, z, vx, vy, vz for each time, `run["q"]` has one variable, and `run["t"]` has the times. These
    arrays hold mpmath numbers, or fractions for the times, so the difference between two runs loses nothing.
    They can be plotted as they are. For NumPy's functions, such as `sin`, call `.astype(float)` first.

    A slice such as `run[::10]` is a plain tuple of states, which has no `plot` or `to_pandas`. To draw fewer
    states, slice the arrays, as in `run["Jupiter"][::10]`, or give the run a larger `every`.

    Example:
        >>> import mpsymint as ms
        >>> run = ms.integrate(ms.load_system("sun-jupiter-saturn"), "SABA4", step=100, steps=10, every=2)
        >>> len(run), run["Jupiter"].shape
        (6, (6, 6))
        >>> run["Jupiter"][-1, 0] == run.final["Jupiter"][0]
        True
        >>> run.description, run.header["scheme"], run.system.name, run.times[1]
        ('map with round-off at 169 bits', 'SABA4', 'sun-jupiter-saturn', Fraction(200, 1))
        >>> run.energy_error < 1e-10, run.angular_momentum_error < 1e-48
        (True, True)
    """

    _continuation: Continuation | None = None
    notes: tuple[str, ...] = ()
    """Sentences that say what the run had to assume, and why it is not proved if a proof was tried."""

    def __init__(
        self,
        states: Iterable[State],
        header: dict[str, str],
        system: System | None,
        *,
        samples: Iterable[Values] = (),
        continuation: Continuation | None = None,
        notes: Iterable[str] = (),
    ) -> None:
        self._states, self._samples, self._continuation = tuple(states), tuple(samples), continuation
        self.notes = tuple(notes)
        self.header = header
        """The settings and inputs that define the run, as text, as in the header of a trajectory file."""
        # The invariants are computed later, by when the user may have changed the system.
        self._given, self._as_it_ran = system, system and system.copied()
        self.system = system
        """The system that was run. It is None if a file was loaded whose motion your own code defined."""

    def __setstate__(self, state: object) -> None:
        restore(self, state, {}, _samples=())
        for each in self._states:
            if each.is_event and not each.event:  # an older release found one kind, and did not name it
                each.mark(next(iter(Description(self.header).events), None))
        if "_as_it_ran" not in vars(self):
            self._given, self._as_it_ran = self.system, self.system and self.system.copied()

    @property
    def kind(self) -> str:
        """The kind that a file's header names, which is "exact map" for any scheme's run, or "true flow".

        A run with round-off has the kind "exact map" too. `description` tells the two apart.
        """
        return Description(self.header).kind

    @property
    def description(self) -> str:
        """What the run holds, in words for a title, such as "map with round-off at 53 bits"."""
        return str(Description(self.header))

    @property
    def proved(self) -> bool:
        """Whether every digit of the states is proved."""
        return Description(self.header).is_proved

    @property
    def times(self) -> tuple[Fraction, ...]:
        """The time of each state, as an exact fraction."""
        return tuple(state.t for state in self)

    @property
    def final(self) -> State:
        """The last state."""
        return self._states[-1]

    @property
    def energy_error(self) -> Real:
        """The largest relative change of the energy over the states.

        For a run without `every`, it also covers up to 256 states sampled along the way, which no file holds.
        The energy of N bodies is barycentric, and says nothing about the orbits of massless bodies. Where the
        energy is nearly zero, the change is relative to the size of its terms.
        """
        return self._worst("energy")

    @property
    def angular_momentum_error(self) -> Real:
        """The largest relative change of the angular momentum about the barycentre, as for `energy_error`."""
        return self._worst("angular momentum")

    def _worst(self, name: str) -> Real:
        return max(*self.errors(name), real_to_digits(self._worst_sampled[name], 6))

    @functools.cached_property
    def _worst_sampled(self) -> dict[str, Exact]:
        monitor = self._monitor()
        monitor.sample(self._samples)
        return monitor.worst

    def errors(self, name: str) -> tuple[Real, ...]:
        """Return the relative change of an invariant from the start to each state.

        Args:
            name: The invariant, such as "energy" or "angular momentum". If the system has no such invariant,
                the `InputError` lists those that it has.

        Example:
            >>> import mpsymint as ms
            >>> run = ms.integrate(ms.Pendulum(), "SABA1", step=1, steps=2, every=1)
            >>> [f"{error:.0e}" for error in run.errors("energy")]
            ['0e+00', '4e-05', '1e-04']
        """
        self._monitor(name)
        return tuple(real_to_digits(errors[name], 6) for errors in self._errors)

    def invariant(self, name: str) -> tuple[Real | tuple[Real, ...], ...]:
        """Return the value at each state of an invariant, which is named as for `errors`.

        A vector has three numbers. Those of a checked or proved run have only the digits that its states
        support.

        Example:
            >>> import mpsymint as ms
            >>> ms.true_flow(ms.Pendulum(), until=1, digits=6).invariant("energy")
            (mpf('0.501000'), mpf('0.501000'))
        """
        monitor = self._monitor(name)

        def components(values: Values) -> list[Exact]:
            return list(map(to_exact, monitor.evaluate(values)[name].components))

        def at(state: State) -> tuple[Real, ...]:
            if not state.digits:
                return tuple(real(x, state.bits) for x in components(state.values))
            others = zip(*map(components, comparison_states(monitor.system, state)))
            return tuple(agreed(*pair, max(state.digits)) for pair in zip(components(state.precise), others))

        values = map(at, self)
        return tuple(value[0] if len(value) == 1 else value for value in values)

    @functools.cached_property
    def _errors(self) -> list[dict[str, Exact]]:
        monitor = self._monitor()
        return [monitor.errors(state.packed or state.precise) for state in self]

    @property
    def _known_system(self) -> System | None:
        """The system as it was during the run, unless the user has since assigned another to `system`."""
        return self._as_it_ran if self.system is self._given else self.system

    def _monitor(self, name: str | None = None) -> Monitor:
        if self._known_system is None:
            raise InputError("a file holds no code, so this splitting's invariants are unknown: set .system")
        monitor = Monitor(self._known_system, self._states[0].precise, self._states[0].precise_bits)
        if name is not None and name not in monitor.initial:
            raise InputError(
                f"this system has no {name}; its invariants: {', '.join(monitor.initial) or 'none'}"
            )
        return monitor

    @overload
    def elements(
        self, body: None = None, *, elements: str = ..., angles: str = ...
    ) -> "dict[str, Elements]": ...

    @overload
    def elements(self, body: str, *, elements: str = ..., angles: str = ...) -> "Elements": ...

    def elements(
        self, body: str | None = None, *, elements: str = "jacobi", angles: str = "radians"
    ) -> "Elements | dict[str, Elements]":
        """Return the osculating orbital elements of N bodies over time.

        They are what `orbital_elements` gives for each state, with the same `elements` and `angles`. `body`
        names one body, and by default all but the first are included. Where an orbit has no elements, as a
        radial one has none, they are NaN and there is a warning.

        Returns:
            A named tuple of `a`, `e`, `inc`, `Omega`, `omega` and `M`, each a NumPy array of mpmath numbers
            with one entry for each time. Its attributes `pomega`, `lambda_` and `P` are such arrays too.
            Without `body`, a dict holds such a tuple under each name.
            pandas reads a tuple as rows, so for a table with a column for each of the six, write
            `pd.DataFrame(run.elements("b")._asdict())`, or use `run.to_pandas(elements="jacobi")`.

        Example:
            >>> import mpsymint as ms
            >>> pair = ms.NBody([ms.Body("star", 1), ms.Body("planet", "0.001", a=1, e="0.25")])
            >>> ms.true_flow(pair, until=2, every=1, digits=6).elements("planet").e
            array([mpf('0.250000'), mpf('0.250000'), mpf('0.250000')], dtype=object)
        """
        from mpsymint.results.tables import element_arrays

        found = element_arrays(self, self._known_system, body, elements, angles)
        return found if body is None else found[body]

    def extended(
        self,
        *,
        steps: int | None = None,
        until: ExactLike | None = None,
        max_seconds: float | None = None,
        max_digits: int | None = None,
        workers: int = 2,
        executor: ExecutorLike = None,
        backend: str = "auto",
        progress: bool = False,
    ) -> "Trajectory":
        """Continue the run to a later end, and return the longer trajectory. This one is not changed.

        The states are those of one unbroken run from the original initial conditions. At a fixed precision
        they have the same bits, and in a checked or proved run every digit is still right. So the old last
        state is kept only if it falls on an output time.

        The work goes on from where it ended. It is done again from the start for a loaded file with no
        checkpoint beside it, and for a system with code of your own, since that code may have changed. A
        checked run also starts again if the longer span needs a higher precision.

        The new end is `steps` from the start, or `until`, which may have a unit. With neither, a run
        that stopped early goes on to the end that was first asked for. The other arguments are those of
        `true_flow`, and `max_seconds` covers only the new part.

        Raises:
            InputError: The new end is before the old one, or the run came from a file and needs your code.
            NotReached: The run stopped before the new end.

        Example:
            >>> import mpsymint as ms
            >>> longer = ms.integrate(ms.Pendulum(), "SABA4", step="0.5", until=10).extended(until=25)
            >>> longer.final == ms.integrate(ms.Pendulum(), "SABA4", step="0.5", until=25).final
            True
        """
        if self._as_it_ran is None or self._continuation is None:
            raise InputError("this run does not hold the code that computed it: run its script again")
        run = Description(self.header)
        if steps is None and until is None and run.status != "stopped":
            raise InputError("give the new end of the run: either until, or steps from the start")
        if run.bits and (max_seconds, max_digits, executor) != (None, None, None):
            raise InputError("a budget applies to checked digits only, and this run has none: leave it out")
        system, (rebuild, position) = self._as_it_ran.copied(), self._continuation
        header = lengthened(self.header, system, steps, until, "this run")
        computation = rebuild(header, system, Resources(max_seconds, max_digits, workers, backend, executor))
        if position:
            computation.restore(position.snapshot)
            computation.samples.extend(self._samples)
        earlier = self._states[1 : position.shared_states] if position else ()
        longer: Trajectory = computation.collect(progress, rebuild, earlier)
        return longer

    def plot(self, path: PathLike | None = None, force: bool = False) -> "Figure":
        """Draw the picture that `--plot` draws, and return the matplotlib figure.

        It shows the orbits or the variables beside the errors of the invariants. For a run that looked for
        events, it shows their Poincaré section or their timing variations. Only the states that the run kept
        are drawn, so give the run an `every`. In a notebook the figure shows inline. This needs the `plot`
        extra.

        Args:
            path: A file to save the picture in. Its name ends in .png, .pdf or .svg.
            force: Whether to overwrite that file if it exists.

        Example:
            >>> import mpsymint as ms
            >>> run = ms.integrate(ms.Pendulum(eps=1, q0=2, p0=0), "SABA2", step="0.1", steps=80, every=1)
            >>> figure = run.plot()
        """
        from mpsymint.reports.run_plot import plot_states

        return plot_states(self, self.header, self._known_system, path, force)

    def to_numpy(self, dtype: "DTypeLike" = float) -> "NDArray[np.generic]":
        """Return all the states as one NumPy array, without their times.

        It stacks the arrays that `State.to_numpy` gives for this `dtype`, so the time is its first axis.

        Example:
            >>> import mpsymint as ms
            >>> ms.integrate(ms.Pendulum(), "SABA2", step=1, steps=4, every=1).to_numpy().shape
            (5, 2)
        """
        import numpy as np

        return np.stack([state.to_numpy(dtype) for state in self])

    def to_pandas(
        self, dtype: "DTypeLike" = float, *, elements: str | None = None, angles: str = "radians"
    ) -> "pd.DataFrame":
        """Return the states as a pandas table, with the rows and columns of a trajectory file.

        The columns are `t`, `body`, `x`, `y`, `z`, `vx`, `vy` and `vz`, with one row for each body at each
        time. A system without bodies has `t` and its variables. A run that looked for events also has the
        columns `is event`, `event` (its formula or body) and `event kind`. The table's `attrs` hold the run's
        `description` and `header`. This needs the `pandas` extra.

        Args:
            dtype: `float` rounds every number to a double. To keep every digit, give `object` for mpmath
                numbers and fractions of time, or `str` for text.
            elements: A name such as "jacobi" adds the columns `a`, `e`, `inc`, `Omega`, `omega`, `M`,
                `pomega`, `lambda` and `P`, as the method `elements` computes them. The first body has none.
            angles: The unit of those elements' angles: "radians" or "degrees".

        Example:
            >>> import mpsymint as ms
            >>> ms.true_flow(ms.Pendulum(eps=0), until=2, every=1, digits=20).to_pandas()
                 t    q    p
            0  0.0  0.0  1.0
            1  1.0  1.0  1.0
            2  2.0  2.0  1.0
        """
        from mpsymint.results.tables import data_frame

        frame = data_frame(self, self.header, self._known_system, dtype, elements, angles)
        frame.attrs = {"description": self.description, "header": dict(self.header)}
        return frame

    def to_rebound(self, *, drop_forces: bool = False) -> "rebound.Simulation":
        """Return what `State.to_rebound` gives for the last state, with the same `drop_forces`.

        Example:
            >>> import mpsymint as ms
            >>> run = ms.integrate(ms.load_system("sun-jupiter-saturn"), "SABA4", step=100, steps=3)
            >>> run.to_rebound().t
            300.0
        """
        return self.final.to_rebound(drop_forces=drop_forces)

    def __len__(self) -> int:
        return len(self._states)

    @overload
    def __getitem__(self, key: int) -> State: ...

    @overload
    def __getitem__(self, key: slice) -> tuple[State, ...]: ...

    @overload
    def __getitem__(self, key: str) -> "NDArray[np.object_]": ...

    def __getitem__(self, key: int | slice | str) -> "State | tuple[State, ...] | NDArray[np.object_]":
        if isinstance(key, tuple):
            raise TypeError('give one index or one name at a time, as in run[3]["q"] or run["Jupiter"][:, 0]')
        if not isinstance(key, str):
            return self._states[key]
        import numpy as np

        layout = self.final.layout
        is_time = key == "t" and key not in (layout.names or layout.columns)
        return np.array(self.times if is_time else [state[key] for state in self], dtype=object)

    def __repr__(self) -> str:
        run = Description(self.header)
        keys = "scheme", "step", "sums", "bits", run.digits_key
        facts = ", ".join(f"{key} {self.header[key]}" for key in keys if key in self.header)
        extent = f"{len(self)} states, to t = {brief(self.final.exact_t)}"
        return printable(f"<Trajectory: {run.kind_in_words}, {facts}; {extent}>")

    def _repr_html_(self) -> str:
        from mpsymint.results.html_tables import trajectory_html

        facts = [*Description(self.header).facts(self._known_system), ("states", f"{len(self):,}")]
        facts += [("note", note) for note in self.notes]
        return trajectory_html(f"Trajectory: {self.description}", facts, self.final)
