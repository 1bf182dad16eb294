"""What a plot shows, as plain data. `plots.draw` turns a grid of panels into a figure."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from mpsymint.arithmetic.context import Number
from mpsymint.arithmetic.exact import Exact, to_exact

Style: TypeAlias = Literal["line", "points", "marked line", "orbit", "scattered orbit", "guide", "star"]
"""How a curve is drawn. An orbit has a marker at its last point, and a guide is a thin grey line."""


class Axis(NamedTuple):
    """One axis of a panel."""

    label: str
    log: bool = False
    """Whether the axis is logarithmic. It then shows absolute values, and leaves out zeros."""


class Curve(NamedTuple):
    """Exact points, with their entry in the legend and the way to draw them."""

    points: list[tuple[Exact, Exact]]
    label: str
    style: Style
    sets_limits: bool
    """Whether the axes must reach far enough to show the whole curve."""
    number: int | None
    """It picks the colour, dashes and marker. If it is None, the curve's place in its panel does."""


@dataclass
class Panel:
    """One pair of axes and its curves. Its texts are shown letter for letter, unless they are `Markup`."""

    x: Axis
    y: Axis
    title: str = ""
    equal_scales: bool = False
    """Whether one unit has the same length on both axes, so that a circle looks round."""
    if_empty: str = "There is nothing to show."
    """The sentence that stands in the panel if it has no curve."""
    curves: list[Curve] = field(default_factory=list)

    def add(
        self,
        points: Iterable[tuple[Number, Number]],
        label: str = "",
        style: Style = "line",
        *,
        sets_limits: bool = True,
        number: int | None = None,
    ) -> None:
        """Add a curve through (x, y) pairs of finite numbers of any type and size.

        Each curve gets its own colour, and its own dashes or marker. A curve without points is left out.
        """
        exact = [(to_exact(x), to_exact(y)) for x, y in points]
        shown = [
            (abs(x) if self.x.log else x, abs(y) if self.y.log else y)
            for x, y in exact
            if (x or not self.x.log) and (y or not self.y.log)
        ]
        if shown:
            self.curves.append(Curve(shown, label, style, sets_limits, number))

    def add_power_law(
        self, power: float, through: tuple[Number, Number], ends: Iterable[Number], label: str
    ) -> None:
        """Add a guide on which y is proportional to a power of x, through a point and between two x."""
        x0, y0 = map(to_exact, through)
        self.add([(x, y0 * to_exact(float(abs(to_exact(x) / x0)) ** power)) for x in ends], label, "guide")
