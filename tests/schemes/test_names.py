import pytest

import mpsymint as ms
from tests.support.helpers import distance


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("saba4", "SABA4"),
        ("Leapfrog", "SABA1"),
        ("WHFast", "SABA1"),
        ("SABACM,4", "SABAC4"),
        ("SABA_CM_2", "SABAC2"),
        ("SABA", "ABA1064"),
        ("SABA(10,4)", "ABA104"),
        ("SABA104", "SABA104"),
        ("SABAH(8,4,4)", "ABAH844"),
        ("Forest-Ruth", "forest-ruth"),
        ("SABA_CL_4", "SABACL4"),
        ("whfast:C11", "SABA1:c11"),
        ("WHCKL", "lazy-kick:c17"),
        ("mvs", "SBAB1:mercury"),
        ("Yoshida8A", "yoshida8"),
        ("yoshida6-BAB", "yoshida6-bab"),
        ("yoshida6b", "yoshida6b"),
    ],
)
def test_spellings(spelling, name):
    assert ms.scheme(spelling).name == name


@pytest.mark.parametrize(
    "name",
    [
        "SABA0",
        "SABA-1",
        "SABA99999",
        "SABA1:c4",
        "SABA2:published",
        "WHCKL:m1",
        "SABA1064",
        "RK4",
        "SABA2:m0",
        "SABA2:x",
        4,
    ],
)
def test_names_that_are_refused(name):
    with pytest.raises(ms.InputError):
        ms.scheme(name)


def test_own_coefficients_make_the_same_map_as_the_named_scheme():
    own = ms.custom_scheme(["1/2", "1/2"], ["1/6", "2/3", "1/6"], corrector="1/72")
    finals = [
        ms.integrate(ms.Pendulum("0.1"), s, step="0.5", steps=20, digits=60).final for s in (own, "SBABC2")
    ]
    assert distance(*finals) < 1e-58
    assert ms.compose(own).order == 6


@pytest.mark.parametrize(
    ("c", "d", "message"),
    [
        (["1/2"], [1], "drifts c must sum to 1"),
        ([1], ["0.9"], "kicks d"),
        ([1], ["1/3"] * 3, "cannot alternate"),
    ],
)
def test_inconsistent_coefficients_are_refused(c, d, message):
    with pytest.raises(ms.InputError, match=message):
        ms.custom_scheme(c, d)


def test_only_symmetric_schemes_compose():
    with pytest.raises(ms.InputError, match="not symmetric"):
        ms.compose(ms.custom_scheme([1], [1]))
