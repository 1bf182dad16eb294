"""The default computation: a proof, which hands over to the check if it cannot finish or costs too much."""

from collections.abc import Callable

from mpsymint.integrator.computation import Computation
from mpsymint.proof.proved import Proved
from mpsymint.results.state import State
from mpsymint.truth.agreement import Checked
from mpsymint.truth.digits import RightDigits
from mpsymint.type_names import Snapshot


class ProofFirst(Computation):
    """A run whose digits are proved if that is practical, and otherwise checked.

    The check keeps the states that the proof has accepted, and goes on from the next one. Both are made only
    when they are needed.
    """

    def __init__(self, new_proof: Callable[[], Proved], new_check: Callable[[], Checked]) -> None:
        self._new_check = new_check
        self._given_up: Proved | None = None
        self.run: RightDigits
        try:
            self.run = new_proof()
            self.run.first()
        except Exception as error:  # a user's flow may do anything, and the check names what is at fault
            self.run = new_check()
            self.run.note_why_not_proved(_reason(error))
        super().__init__(self.run.system)
        self.until, self.backend, self.samples = self.run.until, self.run.backend, self.run.samples

    def advance(self) -> list[State]:
        """Work for one slice of time, and give the proof up if it has stopped or has become too costly."""
        if not isinstance(proof := self.run, Proved):
            return self._advance_check()
        try:
            proof.advance()
            reason = proof.obstruction and f"the proof stopped, as {proof.obstruction}"
        except Exception as error:
            reason = _reason(error)
        if reason:
            self._given_up, self.run = proof, self._new_check()
            self.run.take_over_from(proof)
            self.run.note_why_not_proved(reason)
        self.failure = self.run.failure
        return proof.accepted_in_slice

    def _advance_check(self) -> list[State]:
        """Advance the check. If it stops where the proof did, as at a collision, every state is proved."""
        check, proof = self.run, self._given_up
        states = check.advance()
        self.failure = check.failure
        if check.obstruction and proof and proof.obstruction and check.reached == proof.reached:
            self.run = proof
        return states

    def settings(self) -> dict[str, str]:
        """Return the header lines of a checked run, with the proved digits as long as the proof holds."""
        own = self.run.settings()
        proved = {key: own.pop(key) for key in ["proved digits"] if key in own}
        return own | {"agreed digits": str(self.run.digits)} | proved

    def first(self) -> State:
        """Return the state at t = 0."""
        return self.run.first()

    def closing(self) -> list[State]:
        """Return the last accepted state, if it has not been given out already."""
        return self.run.closing()

    def as_right(self, state: State) -> list[State]:
        """Return the other roundings of a state that are just as right."""
        return self.run.as_right(state)

    @property
    def finished(self) -> bool:
        """Whether every scheduled time has been accepted."""
        return self.run.finished

    @property
    def fraction(self) -> float:
        """The fraction of the span that is covered at the present precision."""
        return self.run.fraction

    @property
    def working_digits(self) -> int:  # type: ignore[override]
        """The digits with which the proof or the check works."""
        return self.run.working_digits

    def notes(self) -> list[str]:
        """Return what the run has assumed, and why it is not proved if it is not."""
        return self.run.notes()

    def snapshot(self) -> Snapshot:
        """Return the position of the proof or the check."""
        return self.run.snapshot()

    def restore(self, snapshot: Snapshot) -> None:
        """Go on from a position that `snapshot` returned, by the check if that had taken over."""
        if "runs" in snapshot and isinstance(self.run, Proved):
            self.run = self._new_check()
            self.run.samples = self.samples
        self.run.restore(snapshot)


def _reason(error: Exception) -> str:
    return f"the proof failed ({error or type(error).__name__})"
