"""An error about one body carries that body's name."""

import pickle

import pytest

import mpsymint as ms

SUN = ms.Body("Sun", 1)


@pytest.mark.parametrize(
    "others",
    [
        lambda: [ms.Body(" it ", -1)],
        lambda: [ms.Body("it", "heavy")],
        lambda: [ms.Body("it", 0, a=1, e=2)],
        lambda: [ms.Body("it", 0, a=1, P=2)],
        lambda: [ms.Body("it", 0, a=1, primary="Sun's twin")],
        lambda: [ms.Body("dust", 0, a=1), ms.Body("it", 0, a=1, primary="dust")],
        lambda: [ms.Body("it", 0, q=1, e=2, f=3)],
        lambda: [ms.Body("it", 0, a=1), ms.Body("it", 0, a=2)],
        lambda: [ms.Body("other", 0, a=1), ms.Body("it", 0, a=1)],
    ],
)
def test_the_body_at_fault_is_named_even_after_pickling(others):
    with pytest.raises(ms.InputError) as caught:
        ms.NBody([SUN, *others()])
    again = pickle.loads(pickle.dumps(caught.value))
    assert (again.body, str(again)) == ("it", str(caught.value))


def test_other_errors_name_no_body():
    with pytest.raises(ms.InputError) as caught:
        ms.NBody([SUN, ms.Body("it", 0, a=1)], G=-1)
    assert caught.value.body is None
