import io
import math
import re
import subprocess
import sys
from fractions import Fraction
from itertools import combinations
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.mathtext import MathTextParser

import mpsymint as ms
from mpsymint.reports.labels import symbol
from mpsymint.reports.panels import Axis, Panel
from mpsymint.reports.plots import draw

NAMES = [r"$\frac$", "_hidden", r"a\$b$", "50% & <b>"]


def small_panel(labels=("a",), style="line"):
    panel = Panel(Axis("x"), Axis("y"))
    for k, label in enumerate(labels):
        panel.add([(0, k), (1, k + 1)], label, style)
    return panel


def log_axes(decade):
    panel = Panel(Axis("x"), Axis("y", log=True))
    panel.add([(k, k * Fraction(10) ** decade) for k in (0, 2, -3)])
    return draw([[panel]], "").axes[0]


def test_a_log_axis_is_matplotlibs_own_and_holds_the_absolute_values():
    axes = log_axes(-20)
    assert axes.get_yscale() == "log" and list(axes.lines[0].get_ydata()) == [2e-20, 3e-20]
    assert axes.get_ylim()[0] < 1e-20 and axes.get_ylim()[1] > 1e-19


@pytest.mark.parametrize("decade", [-400, 400])
def test_numbers_beyond_doubles_lie_between_the_right_powers_of_ten(decade):
    axes = log_axes(decade)
    ticks = {
        int(re.search(r"10\^{(.*?)}", t.get_text())[1]): t.get_position()[1] for t in axes.get_yticklabels()
    }
    low, high = ticks[decade], ticks[decade + 1]
    shares = [(y - low) / (high - low) for y in axes.lines[0].get_ydata()]
    assert shares == pytest.approx([math.log10(2), math.log10(3)])


def test_a_linear_axis_beyond_doubles_names_its_factor():
    panel = Panel(Axis("x"), Axis("y"))
    panel.add([(0, 10**400), (1, 3 * 10**400)])
    (axes,) = draw([[panel]], "").axes
    assert axes.get_ylabel() == "y / $10^{400}$" and list(axes.lines[0].get_ydata()) == [1, 3]


@pytest.mark.parametrize("style", ["line", "points", "marked line", "orbit"])
def test_twelve_curves_differ_without_their_colours(style):
    lines = draw([[small_panel("abcdefghijkl", style)]], "").axes[0].lines
    assert len({(line.get_marker(), str(line._unscaled_dash_pattern)) for line in lines}) == 12  # noqa: SLF001


def test_names_stay_text_and_the_users_settings_are_neither_obeyed_nor_changed():
    with matplotlib.rc_context({"text.usetex": True, "pdf.fonttype": 3}):
        before = dict(dict.items(matplotlib.rcParams))
        figure, content = draw([[small_panel(NAMES)]], NAMES[0]), io.BytesIO()
        figure.savefig(content, format="pdf")  # it would fail on \frac, if that were read as mathematics
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert [t.get_text().replace(r"\$", "$").strip() for t in figure.legends[0].get_texts()] == NAMES
    assert b"/FontFile2" in content.getvalue() and b"/Type3" not in content.getvalue()


@pytest.mark.parametrize("name", ["a.pdf", "a.svg"])
def test_only_the_same_plot_may_be_saved_again_without_force(tmp_path, name):
    for _ in range(2):
        draw([[small_panel()]], "one", tmp_path / name)
    with pytest.raises(ms.InputError, match="exists"):
        draw([[small_panel()]], "another", tmp_path / name)


def test_a_notebook_gets_one_picture_and_an_escaped_report():
    formatter = pytest.importorskip("IPython.core.formatters").DisplayFormatter()
    system = ms.Hamiltonian(A="p^2/2", B="cos(q)", coordinates={"q": 1}, momenta={"p": 0}, name="<b>&")
    report = ms.lyapunov(system, "SABA1", step="0.1", steps=20)
    shown = formatter.format(report)[0]
    assert "&lt;b&gt;&amp;" in shown["text/html"] and "<b>" not in shown["text/html"]
    assert shown["text/plain"] == str(report)
    figure = report.plot()
    assert set(formatter.format(figure)[0]) == {"text/plain", "image/png"}
    assert figure.canvas.manager is None  # pyplot would show a figure that it manages a second time


@pytest.mark.long
def test_plotting_never_imports_pyplot():
    script = (
        "import sys, mpsymint as ms;"
        "ms.lyapunov(ms.Pendulum(), 'SABA1', step=1, steps=20).plot()._repr_png_();"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "False\n"


def test_every_greek_name_can_be_typeset():
    names = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi varpi rho sigma tau phi"
    names += " chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
    labels = [symbol(f"p_{name}1") for name in names.split()]
    assert labels == [rf"$p_{{\{name}1}}$" for name in names.split()]
    assert MathTextParser("path").parse(" ".join(labels)).width > 0


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<?xml")])
def test_the_name_of_the_file_chooses_its_format(tmp_path, name, start):
    draw([[small_panel()]], "", tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_users_text_cannot_break_out_of_an_svg(tmp_path):
    draw([[small_panel(["--><script/>"])]], "a -- b & <c>", tmp_path / "a.svg")
    assert not [node for node in ElementTree.parse(tmp_path / "a.svg").iter() if "script" in node.tag]


def test_a_power_law_keeps_its_slope_beyond_doubles():
    panel, tiny = Panel(Axis("x", log=True), Axis("y", log=True)), Fraction(1, 10**400)
    panel.add_power_law(1.5, (4 * tiny, 8 * tiny), [tiny, 16 * tiny], "guide")
    assert panel.curves[0].points == [(tiny, tiny), (16 * tiny, 64 * tiny)]


def test_legends_and_long_titles_stay_inside_the_picture_and_cover_no_data():
    rows = [[small_panel([f"body number {k}" for k in range(count)]) for count in (12, 1, 5)]]
    figure = draw(rows, "a very long title " * 20)
    figure.draw_without_rendering()
    boxes = [axes.get_legend().get_window_extent() for axes in figure.axes]
    boxes += [figure.texts[0].get_window_extent(), *(axes.bbox for axes in figure.axes)]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
