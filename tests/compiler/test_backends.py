import pickle
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gmpy2
import pytest
from hypothesis import given, settings, strategies as st

import mpsymint as ms
from mpsymint.compiler import backends
from mpsymint.compiler.tracing import Trace, Untraceable
from tests.support.helpers import DATA, needs_compiler, runs

pytestmark = needs_compiler
LINE = "run sun-jupiter-saturn --scheme SABAC4 --step 100 --bits 113"


def both(system, scheme="SABA2", **options):
    """The compiled run, once it is known to equal gmpy2's."""
    options = {"step": "0.1", "steps": 60, "bits": 113, "every": 20} | options
    fast, plain = (ms.integrate(system, scheme, backend=name, **options) for name in ("compiled", "gmpy2"))
    assert list(fast) == list(plain)
    return fast


def splitting(kick):
    return ms.Splitting({"q": 1, "p": 0}, [lambda s, t, ctx: (s[0] + t * s[1], s[1]), kick])


@given(runs(), st.sampled_from([24, 53, 64, 113, 256]))
@settings(max_examples=40)
def test_whole_runs_have_the_same_bits(run, bits):
    assert both(**run, steps=12, every=5, bits=bits).final.packed


def test_hard_arcs_go_back_to_python():
    comet = ms.Body("comet", 0, a=1, e="0.999", M="-0.5")
    with pytest.warns(ms.MpsymintWarning, match="too long"):
        assert both(ms.NBody([ms.Body("sun", 1), comet, ms.Body("b", "1e-3", a=3)])).final.packed


@pytest.mark.parametrize(
    "force",
    [
        lambda q, ctx: -q if q > 0 else -4 * q,
        lambda q, ctx: -max(min(q, ctx.number("0.3")), -ctx.number("1/4")) - abs(q) * q**3,
        lambda q, ctx: -ctx.atan2(q, ctx.pi) * ctx.exp(ctx.cos(q)) * ctx.log(2 + q**2) / 2**q,
        lambda q, ctx: -ctx.sinh(q) - ctx.tanh(q) / ctx.cosh(q),
    ],
)
def test_a_users_flows_are_traced_with_their_branches(force):
    assert both(splitting(lambda s, t, ctx: (s[0], s[1] + t * force(s[0], ctx)))).final.packed


def test_a_flow_that_cannot_be_traced_still_runs():
    def kick(state, t, ctx):
        return state[0], state[1] - t * state[0] * (2 if state[0] < 0 and int(state[0] * 8) % 2 else 1)

    assert both(splitting(kick)).final.packed is None


def test_a_changed_variable_is_seen_by_the_next_call():
    stiffness = [1]
    system = splitting(lambda s, t, ctx: (s[0], s[1] - t * stiffness[0] * s[0]))
    first, stiffness[0] = both(system).final, 2
    assert both(system).final != first


@pytest.mark.parametrize(
    ("system", "options"),
    [
        (splitting(lambda s, t, ctx: (s[0], s[1] + t * s[0] ** 3)), {"steps": 300}),
        (splitting(lambda s, t, ctx: (s[0], s[1] - t * ctx.sqrt(s[0]))), {}),
        (
            ms.NBody([ms.Body("a", "1e-60"), ms.Body("b", 0, x="-3.25", vx=1)]),
            {"coordinates": "cartesian", "step": "1/2"},
        ),
    ],
)
def test_overflow_and_collision_give_the_same_error(system, options):
    messages = []
    for backend in ("compiled", "gmpy2"):
        with pytest.raises(ms.NotReached, match="broke down") as caught:
            ms.integrate(system, "SABA1", **{"step": "0.1", "steps": 60} | options, bits=113, backend=backend)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]


def test_auto_changes_over_in_mid_run_and_no_bit_shows_it(monkeypatch, planets):
    answers = iter([False] * 20)
    monkeypatch.setattr(backends, "_is_due", lambda *_: next(answers, True))
    options = {
        "system": planets.with_eps(2),
        "scheme": "SABA3",
        "step": 100,
        "steps": 40,
        "every": 1,
        "bits": 113,
    }
    found = ms.integrate(**options)
    assert found[1].packed is None and found.final.packed
    assert list(pickle.loads(pickle.dumps(found))) == list(ms.integrate(**options, backend="gmpy2"))


def test_threads_share_no_registers(planets):
    def final(step):
        return ms.integrate(planets, "SABA2", step=step, steps=3000, bits=113, backend="compiled").final

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(final, range(50, 54))) == list(map(final, range(50, 54)))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer")
def test_an_interrupt_gets_through_and_spoils_nothing(planets):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    both(planets, step=100, steps=1)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            ms.integrate(planets, "SABA2", step=100, steps=10**12, bits=113, backend="compiled")
    finally:
        signal.signal(signal.SIGALRM, before)
    assert both(planets, step=100).final.packed


def test_files_and_checkpoints_do_not_show_the_backend(cli):
    assert cli(f"{LINE} --steps 90 --every 3 --backend gmpy2 -o plain.csv").status == 0
    assert cli(f"{LINE} --steps 30 --every 3 --backend compiled -o mixed.csv").status == 0
    for steps, backend in ((60, "mpmath"), (90, "compiled")):
        assert cli(f"resume mixed.csv --steps {steps} --backend {backend}").err == ""
    assert Path("mixed.csv").read_bytes() == Path("plain.csv").read_bytes()


@pytest.mark.parametrize("name", ["run.csv", "settled.csv", "truth.csv"])
def test_version_1_files_are_made_again_byte_for_byte(cli, name):
    whole = (DATA / "version1" / name).read_bytes()
    shutil.copy(DATA / "version1" / name, name)
    Path(name).write_bytes(whole[:-40])
    assert cli(f"resume {name} --backend compiled").status == 0
    assert Path(name).read_bytes() == whole


def test_without_llvmlite_auto_gives_the_same_and_compiled_says_why(cli):
    script = (
        "import sys; sys.modules['llvmlite'] = None; import mpsymint.compiler.backends as b; "
        "b.COMPILING_SECONDS = 0; from mpsymint.cli.main import main; sys.exit(main())"
    )
    command = [sys.executable, "-c", script, *LINE.split(), "--steps", "40"]
    assert (
        subprocess.run(command, capture_output=True, text=True).stdout
        == cli(f"{LINE} --steps 40 --backend compiled").out
    )
    refusal = subprocess.run([*command, "--backend", "compiled"], capture_output=True, text=True)
    assert refusal.returncode == 2 and "llvmlite is not installed" in refusal.stderr


def test_a_short_run_does_not_load_llvm():
    script = "import sys; from mpsymint.cli.main import main; main(); assert 'llvmlite' not in sys.modules"
    assert not subprocess.run(
        [sys.executable, "-c", script, *LINE.split(), "--steps", "3"], capture_output=True
    ).returncode


def test_a_traced_number_lacks_just_the_attributes_that_a_plain_one_lacks():
    traced = Trace(lambda: 0, lambda value: 0).symbol(gmpy2.mpfr(2), 0)
    assert not hasattr(traced, "__mpz__")
    with pytest.raises(Untraceable):  # False would send a user's flow down another branch
        hasattr(traced, "is_zero")
