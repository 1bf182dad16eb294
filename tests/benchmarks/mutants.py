"""Takes each error term out of the proof, and sees a test fail: python -m tests.benchmarks.mutants"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.helpers import ROOT

TERMS = {  # the file in mpsymint/proof, the text, and what replaces it
    "the rounding of an exact number": (
        "balls",
        "int(value.denominator)))",
        "int(value.denominator))).mid()",
    ),
    "the inputs' radii": ("ellipsoid", "size * x.rad() ** 2", "arb(0)"),
    "the corners of the inputs' box": ("ellipsoid", "size * x.rad() ** 2", "x.rad() ** 2"),
    "a step's rounding": ("ellipsoid", "x.rad() + more.abs_upper()", "more.abs_upper()"),
    "the width of the tangent map": ("ellipsoid", "x.rad() + more.abs_upper()", "x.rad()"),
    "the cross term, on the old error": ("ellipsoid", " * (1 + arb(1) / steps)", ""),
    "the cross term, on the new error": ("ellipsoid", "(1 + steps) * size", "size"),
    "the corners of a step's box": ("ellipsoid", "(1 + steps) * size", "(1 + steps)"),
    "the rounding of the shape": ("ellipsoid", " + rounding.abs_upper()", ""),
    "the hull under a map's slope": ("maps", "seeded(ctx, held.hull())", "seeded(ctx, held.centre)"),
    "the hull under the output": ("maps", "self.held.hull()", "self.held.centre"),
    "the tail of Stumpff's series": ("kepler", "value(z) + tail", "value(z)"),
    "the tail of its derivative": ("kepler", "slope(z) + tail", "slope(z)"),
    "the condition on that tail": ("kepler", "if not 2 * size <=", "if not 0 <="),
    "the radius of Kepler's root": ("kepler", "return near", "return guess"),
    "the condition on that root": ("kepler", "if not (least > 0 and", "if False and not (least > 0 and"),
    "the radii of the nodes": ("weights", "(root.real for", "(root.real.mid() + arb(2) ** -150 for"),
    "the radii of solved weights": ("weights", "[x + offset for", "[(x + offset).mid() for"),
    "Krawczyk's condition": ("weights", "if not all(abs(offset)", "if False and not all(abs(offset)"),
    "the terms cut from a model": ("models", " + spread_of(poly.right_shift(terms))", ""),
    "the rest of 1/u": ("models", "spread_of(1 - self.poly * y)", "arb(0)"),
    "the rest of a root": ("models", "spread_of(self.poly - y * y)", "arb(0)"),
    "the rounding of exp at 0": ("models", "(P(arb(0)).exp() - y(arb(0))) * UNIT", "0"),
    "the rest of exp": ("models", "spread_of(P.derivative() * y - y.derivative())", "0"),
    "the growth of that rest": ("models", " * (2 * range_of(P).rad()).exp()", ""),
    "the radius under exp": ("models", " * rest.exp()", ""),
    "the rounding of sin at 0": ("models", "(P(zero).sin() - s(zero)) * UNIT", "0"),
    "the rounding of cos at 0": ("models", "(P(zero).cos() - c(zero)) * UNIT", "0"),
    "the radius under sin and cos": ("models", " * UNIT + rest", " * UNIT"),
    "the rest of sin": ("models", "spread_of(s.derivative() - rate * c)", "0"),
    "the rest of cos": ("models", "spread_of(c.derivative() + rate * s)", "0"),
    "the rest of log": ("models", "spread_of((self * (-y).exp() - 1).poly)", "arb(0)"),
    "the rest of atan2": ("models", "spread_of((y * c - x * s).poly)", "arb(0)"),
    "the defect": ("flows", "spread_of(polynomial_of(rate) * step - p.derivative())", "0"),
    "the offset of the guess": ("flows", "(x - p(arb(0))) * UNIT", "0"),
    "the growth of the defect": ("flows", "(growth * column(defect)).entries()", "defect"),
    "the old error inside a step": ("flows", "[d + e for", "[d for"),
    "the error inside a step": ("flows", "p(ball(theta)) + error", "p(ball(theta))"),
    "the tube": ("flows", "p + width * UNIT", "p"),
    "the condition on the tube": ("flows", "error.abs_upper() < width", "True"),
    "the tangent's rounding and radii": ("flows", "(rate - V[-1] * (k + 1)) * UNIT", "0"),
    "the tangent's tail": ("flows", "defect += matrix * tail", "pass"),
    "the growth of the tangent's defect": ("flows", "growth * defect", "defect"),
    "an undecided branch": ("balls", 'raise Unproved("a branch cannot be decided")', "return 1"),
    "the cut of atan2": ("balls", "if not (x > 0 or", "if False and not (x > 0 or"),
}


def is_caught(file, old, new):
    with tempfile.TemporaryDirectory() as folder:
        for name in ("mpsymint", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name))
        path = Path(folder, "mpsymint/proof", f"{file}.py")
        assert path.read_text().count(old) == 1, old
        path.write_text(path.read_text().replace(old, new))
        command = [sys.executable, "-m", "pytest", "-xq", "tests/proof/test_bounds.py"]
        return (
            subprocess.run(
                command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}, capture_output=True
            ).returncode
            == 1
        )


def main():
    assert not is_caught("balls", "import flint\n", "import flint\n")
    missed = [name for name, change in TERMS.items() if not is_caught(*change)]
    print(f"{len(TERMS) - len(missed)} of {len(TERMS)} make a test fail", *missed, sep="\n  missed: ")


if __name__ == "__main__":
    main()
