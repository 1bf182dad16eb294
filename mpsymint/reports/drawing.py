"""Draw panels with matplotlib. This module imports it, so only `plots.draw` imports this module."""

import io
import math
import re
import textwrap
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any, NamedTuple

import matplotlib
from gmpy2 import mpq
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.transforms import offset_copy

from mpsymint.arithmetic.exact import Exact, decimal_exponent, largest, log10
from mpsymint.reports.labels import Markup, escaped
from mpsymint.reports.panels import Curve, Panel

# Okabe and Ito's colours, which colour-blind readers can tell apart, with a darker yellow.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7B3294", "#8C7A00")
_MARKERS = "os^Dv<>PXph*"
_DASHES = (
    *((), (5, 1.5), (1, 1.2), (5, 1.5, 1, 1.5), (9, 2), (2.5, 2.5), (5, 1.5, 1, 1.5, 1, 1.5)),
    *((1, 3.5), (10, 2, 3, 2), (5, 5), (1, 1, 1, 4), (14, 2, 1, 2)),
)
_GUIDE_DASHES = ((5, 3), (1, 2), (7, 2, 1, 2))
_MOST_SUBDIVIDED_DECADES = 9
_DOUBLE_DECADES = 150
"""Numbers within this many decades of 1 are plotted as doubles. matplotlib overflows well before 1e308."""
_SETTINGS: Any = {  # matplotlib's stubs want each key as a literal
    "pdf.fonttype": 42,  # TrueType, since journals refuse Type 3 fonts
    "ps.fonttype": 42,
    "pdf.use14corefonts": False,
    "svg.fonttype": "path",
    "svg.hashsalt": "mpsymint",  # the same plot gives the same bytes
    "text.usetex": False,
    "text.parse_math": True,
}
_settings_lock = threading.RLock()


@contextmanager
def _our_settings() -> Iterator[None]:
    """Apply the settings that matplotlib reads only from its global table, and then restore the user's."""
    with _settings_lock, matplotlib.rc_context(_SETTINGS):
        yield


class InlineFigure(Figure):
    """A matplotlib figure that a notebook shows without pyplot, and that saves with embedded fonts."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """Save the figure as matplotlib does, but with fonts that journals accept."""
        with _our_settings():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        """Return the picture that a notebook shows."""
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=100)
        return content.getvalue()


class _Scale(NamedTuple):
    """How the exact numbers along one axis become the doubles that matplotlib plots."""

    kind: str
    """Either "linear", "log", or "exponent": a linear axis of logarithms that looks like a log axis."""
    shift: int = 0
    """A linear axis counts in units of 10**shift."""

    def floats(self, values: Sequence[Exact]) -> list[float]:
        """Return the coordinates at which these values are drawn."""
        if self.kind == "exponent":
            return list(map(log10, values))
        unit = mpq(10) ** self.shift
        return [float(value / unit) for value in values]


def _scale_for(values: Sequence[Exact], log: bool) -> _Scale:
    """Choose one of matplotlib's own scales if the values fit in doubles, and otherwise a stand-in."""
    if log:
        ends = (min(values), max(values)) if values else ()
        return _Scale("log" if all(abs(log10(end)) < _DOUBLE_DECADES for end in ends) else "exponent")
    exponent = decimal_exponent(largest(values) or mpq(1))
    return _Scale("linear", 0 if abs(exponent) < _DOUBLE_DECADES else exponent)


def _values(panels: Sequence[Panel], *sides: int) -> list[Exact]:
    """Return the x (side 0) or y (side 1) of every point of the panels."""
    return [point[k] for panel in panels for curve in panel.curves for point in curve.points for k in sides]


def figure_of(rows: Sequence[Sequence[Panel]], title: str, share_y: bool) -> Figure:
    """Draw rows of panels under a title. A row may be shorter than the first."""
    panels, columns = [panel for row in rows for panel in row], len(rows[0])
    across, up = (4.3, 3.3) if columns < 3 else (3.6, 2.9)  # a panel's inches
    width = max(across * columns, 6.0)
    legends = [[curve.label for curve in panel.curves if curve.label] for panel in panels]
    has_one_legend = all(legend == legends[0] for legend in legends)
    lines_of_legend = (
        [_legend_shape(legends[0], width)[1]]
        if has_one_legend
        else [max(_legend_shape(own, across)[1] for own in legends)] * len(rows)
    )
    height = max(up * len(rows), 3.7) + 0.4 + 0.2 * sum(lines_of_legend)
    with _our_settings():
        figure = InlineFigure(figsize=(width, height), layout=ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.07))
        figure.suptitle(_wrapped(title, width))
        grid = figure.add_gridspec(len(rows), columns)
        for i, row in enumerate(rows):
            for j, panel in enumerate(row):
                axes = figure.add_subplot(grid[i, j], sharey=figure.axes[0] if share_y and i + j else None)
                lines = _draw_panel(axes, panel, panels if share_y else [panel], width / columns)
                if share_y and j:
                    axes.set_ylabel("")
                    axes.tick_params(which="both", labelleft=False)
                if lines and not has_one_legend:
                    below = offset_copy(axes.transAxes, figure, y=-34, units="points")
                    place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
                    _add_legend(axes.legend, lines, across, place)
        for axes in figure.axes:  # only now, since a later panel can widen a shared axis
            _finish_log_axis(axes.xaxis, axes.set_xlim)
            _finish_log_axis(axes.yaxis, axes.set_ylim)
        if lines and has_one_legend:
            _add_legend(figure.legend, lines, width, {"loc": "outside lower center"})
    return figure


def _wrapped(text: str, inches: float) -> str:
    """Break a title into lines that fit the width. Markup is left as it is."""
    if isinstance(text, Markup):
        return text
    return escaped(textwrap.fill(text, int(9.5 * inches), max_lines=3, placeholder=" …"))


def _legend_shape(labels: Sequence[str], inches: float) -> tuple[int, int]:
    """Return the numbers of columns and lines of a legend that fits the width."""
    letters = (len(re.sub(r"\\[a-z]{2,}|[${}^_]", "", label)) for label in labels)  # without the markup
    entry_inches = 0.55 + 0.066 * max(letters, default=0)
    lines = math.ceil(len(labels) / max(1, int(inches / entry_inches)))
    return math.ceil(len(labels) / max(1, lines)), lines


def _add_legend(
    add: Callable[..., object], lines: list[Line2D], inches: float, place: Mapping[str, object]
) -> None:
    """Add a legend outside the axes, where it can hide no data."""
    columns = _legend_shape([str(line.get_label()) for line in lines], inches)[0]
    spacing = {"handlelength": 2.8, "handletextpad": 0.5, "columnspacing": 1.0}
    add(handles=lines, ncols=columns, fontsize="small", frameon=False, **spacing, **place)


def _draw_panel(axes: Axes, panel: Panel, sharing_y: Sequence[Panel], inches: float) -> list[Line2D]:
    """Draw one panel, and return the lines that belong in its legend."""
    if panel.equal_scales:
        x_scale = y_scale = _scale_for(_values([panel], 0, 1), log=False)
        axes.set_aspect("equal", adjustable="datalim")
    else:
        x_scale = _scale_for(_values([panel], 0), panel.x.log)
        y_scale = _scale_for(_values(sharing_y, 1), panel.y.log)
    axes.set(xscale="log" if x_scale.kind == "log" else "linear")
    axes.set(yscale="log" if y_scale.kind == "log" else "linear")
    lines, curve_numbers, guide_numbers = [], count(), count()
    for curve in panel.curves:
        xs, ys = zip(*curve.points)
        place = next(guide_numbers if curve.style == "guide" else curve_numbers)
        look = _look(curve, place if curve.number is None else curve.number)
        line = Line2D(x_scale.floats(xs), y_scale.floats(ys), label=escaped(curve.label), **look)
        add: Callable[[Line2D], object] = axes.add_line if curve.sets_limits else axes.add_artist
        add(line)
        if curve.style == "scattered orbit":
            dots = {"color": look["color"], "linestyle": "", "marker": ".", "markeredgewidth": 0}
            add(Line2D(*line.get_data(), markersize=3 if len(xs) > 100 else 6, **dots))
        lines += [line] if curve.label else []
    axes.autoscale_view()
    _label_axis(axes.xaxis, panel.x.label, x_scale, most_intervals=6 if inches > 4 else 5)
    _label_axis(axes.yaxis, panel.y.label, y_scale, most_intervals=6)
    axes.set_title(_wrapped(panel.title, inches), fontsize="medium")
    axes.tick_params(which="both", direction="in", top=True, right=True)
    if panel.curves:
        axes.grid(alpha=0.25, linewidth=0.6)
    else:
        axes.text(0.5, 0.5, escaped(panel.if_empty), ha="center", va="center", transform=axes.transAxes)
    if not any(each.curves for each in sharing_y):  # the ticks would be matplotlib's defaults, and no data
        axes.tick_params(which="both", length=0, labelbottom=False, labelleft=False)
    return lines


def _look(curve: Curve, number: int) -> dict[str, Any]:
    """Return the arguments of `Line2D` that give the curve with this number its colour, dashes and marker."""
    if curve.style == "guide":
        dashes = _GUIDE_DASHES[number % len(_GUIDE_DASHES)]
        return {"color": "0.35", "linewidth": 1, "linestyle": (0, dashes), "zorder": 1.9}
    if curve.style == "star":
        return {"color": "black", "linestyle": "", "marker": "*", "markersize": 14, "fillstyle": "none"}
    size = len(curve.points)
    look = {"color": _COLOURS[number % len(_COLOURS)], "linewidth": 1.1}
    marker = {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 4.5}
    if curve.style == "line" and size > 1:
        return look | {"linestyle": (0, _DASHES[number % len(_DASHES)])}
    if curve.style == "marked line":
        return look | marker | {"markersize": 3.5, "markevery": 1 if size <= 300 else size // 40}
    if curve.style in ("orbit", "scattered orbit"):
        end = {"markevery": [size - 1], "markersize": 6, "markeredgecolor": "black", "markeredgewidth": 0.6}
        # A body that has left the frame has no marker to be known by, so it gets dashes.
        joined = (0, () if curve.sets_limits else _DASHES[1 + number % (len(_DASHES) - 1)])
        stroke = {"linewidth": 0.8, "linestyle": joined if curve.style == "orbit" else "", "zorder": 2.1}
        return look | marker | end | stroke
    return look | marker | {"linestyle": "", "markersize": max(1.2, min(5, 40 / math.sqrt(size)))}


def _label_axis(axis: DrawnAxis, label: str, scale: _Scale, most_intervals: int) -> None:
    """Write an axis's label, and choose where its ticks are and how they read."""
    axis.set_label_text(escaped(label) + (rf" / $10^{{{scale.shift}}}$" if scale.shift else ""))
    axis.set_minor_formatter(ticker.NullFormatter())
    if scale.kind == "linear":
        formatter = ticker.ScalarFormatter(useMathText=True)
        formatter.set_powerlimits((-3, 5))
        axis.set_major_formatter(formatter)
        axis.set_major_locator(ticker.MaxNLocator(most_intervals, steps=[1, 2, 2.5, 5, 10]))
    elif scale.kind == "exponent":
        axis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        axis.set_major_formatter(_PowersOfTen())


class _PowersOfTen(ticker.Formatter):
    """Tick labels for a linear axis whose coordinates are logarithms to base ten."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return rf"$\mathdefault{{10^{{{round(x)}}}}}$"


def _finish_log_axis(axis: DrawnAxis, set_limits: Callable[[float, float], object]) -> None:
    """Widen a logarithmic axis until two powers of ten are on it, and mark the multiples between them."""
    is_log = axis.get_scale() == "log"
    if is_log or isinstance(axis.get_major_formatter(), _PowersOfTen):
        low, high = map(math.log10 if is_log else float, axis.get_view_interval())
        if math.floor(high) <= math.ceil(low):
            first = math.floor((low + high) / 2)
            low, high = min(low, first - 0.04), max(high, first + 1.04)
            set_limits(*((10**low, 10**high) if is_log else (low, high)))
        if not is_log and high - low < _MOST_SUBDIVIDED_DECADES:
            decades = range(math.floor(low), math.ceil(high))
            axis.set_minor_locator(
                ticker.FixedLocator([n + math.log10(k) for n in decades for k in range(1, 10)])
            )
