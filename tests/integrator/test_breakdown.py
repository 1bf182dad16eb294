import pickle

import pytest

import mpsymint as ms
from mpsymint.integrator.map import Breakdown, Map


def test_a_breakdown_keeps_its_cause_and_cure_through_a_pickle():
    error = pickle.loads(pickle.dumps(Breakdown("it broke", "change the step")))
    assert (type(error), error.cause, error.cure) == (Breakdown, "it broke", "change the step")
    assert str(error) == "it broke: raise the precision, or change the step"


def test_more_precision_is_advised_only_until_it_has_been_tried(monkeypatch):
    def divide_by_zero(motion):
        raise ZeroDivisionError

    monkeypatch.setattr(Map, "advance", lambda self, *_: self._run(divide_by_zero, 1))
    run = {"system": ms.Pendulum(), "scheme": "SABA2", "step": "0.1", "steps": 3, "digits": 10}
    with pytest.raises(
        ms.ComputationError, match=r"by zero\).*meet: raise the precision, or change the step"
    ):
        ms.integrate(**run)
    with pytest.raises(ms.NotReached, match=r"meet: change the step \(more precision does not help\)"):
        ms.exact_map(**run, prove=False)
