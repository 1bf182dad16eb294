import pytest

from mpsymint.integrator.run import Run


@pytest.fixture
def midway(monkeypatch):
    """Has an action happen once, in a run's third slice."""

    def arrange(action):
        advance, slices = Run.advance, []

        def advance_and_act(self):
            slices.append(self)
            if len(slices) == 3:
                action()
            return advance(self)

        monkeypatch.setattr(Run, "advance", advance_and_act)

    return arrange
