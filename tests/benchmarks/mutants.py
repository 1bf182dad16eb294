"""Take each error term out of the proof in turn, and expect a test to fail.

Usage: python -m tests.benchmarks.mutants [NAME ...]
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.support.helpers import ROOT

TERMS = {  # the file in mpsymint/proof, the text, and what replaces it
    "the rounding of an exact number": (
        "../arithmetic/balls",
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
    "the rounding of the shape": ("ellipsoid", " + (rounding * size).abs_upper()", ""),
    "the hull under a map's slope": (
        "maps",
        "as_variables(ctx, ellipsoid.hull())",
        "as_variables(ctx, ellipsoid.centre)",
    ),
    "the hull under the output": ("maps", "self.ellipsoid.hull()", "self.ellipsoid.centre"),
    "the tail of Stumpff's series": ("../systems/nbody/ball_kepler", "value(z) + tail", "value(z)"),
    "the tail of its derivative": ("../systems/nbody/ball_kepler", "slope(z) + tail", "slope(z)"),
    "the condition on that tail": ("../systems/nbody/ball_kepler", "if not 2 * size <=", "if not 0 <="),
    "the radius of Kepler's root": ("../systems/nbody/ball_kepler", "return near", "return guess"),
    "the condition on that root": (
        "../systems/nbody/ball_kepler",
        "if not (least > 0 and",
        "if False and not (least > 0 and",
    ),
    "the radii of the nodes": ("weights", "(root.real for", "(root.real.mid() + arb(2) ** -150 for"),
    "the radii of solved weights": ("krawczyk", "[x + offset for", "[(x + offset).mid() for"),
    "Krawczyk's condition": ("krawczyk", "if not all(abs(offset)", "if False and not all(abs(offset)"),
    "the terms cut from a model": ("taylor_models", " + symmetric_range(poly.right_shift(terms))", ""),
    "the rest of 1/u": ("taylor_models", "symmetric_range(1 - self.poly * y)", "arb(0)"),
    "the rest of a root": ("taylor_models", "symmetric_range(self.poly - y * y)", "arb(0)"),
    "the rounding of exp at 0": ("taylor_models", "(P(arb(0)).exp() - y(arb(0))) * UNIT", "0"),
    "the rest of exp": ("taylor_models", "symmetric_range(P.derivative() * y - y.derivative())", "0"),
    "the growth of that rest": ("taylor_models", " * (2 * range_of(P).rad()).exp()", ""),
    "the radius under exp": ("taylor_models", " * rest.exp()", ""),
    "the rounding of sin at 0": ("taylor_models", "(P(zero).sin() - s(zero)) * UNIT", "0"),
    "the rounding of cos at 0": ("taylor_models", "(P(zero).cos() - c(zero)) * UNIT", "0"),
    "the radius under sin and cos": ("taylor_models", " * UNIT + rest", " * UNIT"),
    "the rest of sin": ("taylor_models", "symmetric_range(s.derivative() - rate * c)", "0"),
    "the rest of cos": ("taylor_models", "symmetric_range(c.derivative() + rate * s)", "0"),
    "the rest of log": ("taylor_models", "symmetric_range((self * (-y).exp() - 1).poly)", "arb(0)"),
    "the radius under an integrated function": ("taylor_models", " + slope * rest", ""),
    "the rest of its slope": (
        "taylor_models",
        "(slope.poly * P.derivative())",
        "(slope.split()[0] * P.derivative())",
    ),
    "the rest of atan2": ("taylor_models", "symmetric_range((y * c - x * s).poly)", "arb(0)"),
    "the defect": ("steps", "symmetric_range(polynomial_of(rate) * ball(guess.h) - p.derivative())", "0"),
    "the offset of the guess": ("steps", "(x - p(arb(0))) * UNIT", "0"),
    "the growth of the defect": ("steps", "(growth * column(defect)).entries()", "defect"),
    "the old error inside a step": ("steps", "[d + e for", "[d for"),
    "the error inside a step": ("flows", "p(ball(theta)) + error", "p(ball(theta))"),
    "the tube": ("steps", "p + width * UNIT", "p"),
    "the condition on the tube": ("steps", "error.abs_upper() < width", "True"),
    "the condition on a tube without width": ("steps", "error.is_zero() or", "width.is_zero() or"),
    "the tangent's rounding and radii": ("steps", "(rate - V[-1] * (k + 1)) * UNIT", "0"),
    "the tangent's tail": ("steps", "defect += matrix * tail", "pass"),
    "the growth of the tangent's defect": ("steps", "growth * defect", "defect"),
    "the conditions": ("steps", "if not range_of(polynomial_of(result.value)) > 0", "if False"),
    "the conditions' range": (
        "steps",
        "range_of(polynomial_of(result.value))",
        "polynomial_of(result.value)(0)",
    ),
    "the time within a step": ("steps", "ball(guess.t), ball(guess.h)", "ball(guess.t)"),
    "the start of a flow's clock": ("flows", "self.system.start_clock + self.time", "self.time"),
    "the start of a map's clock": ("maps", "[ctx.round(self.system.start_time)]", "[ctx.zero]"),
    "the range under exp": ("taylor_models", "self.range().exp()", "self.poly(arb(0)).exp()"),
    "a NaN times zero": ("taylor_models", "if not product.length()", "if False"),
    "a function's domain": ("../arithmetic/balls", "finite([x, result])", "pass"),
    "the scales of the shape's rounding": ("ellipsoid", "(rounding * size)", "rounding"),
    "the box under a series flow": (
        "series_flow",
        "Ellipsoid.around(start)",
        "Ellipsoid.around([x.mid() for x in start])",
    ),
    "the box after a series flow": ("series_flow", "ellipsoid.hull()", "ellipsoid.centre"),
    "the width of a series flow's slope": (
        "series_flow",
        "step.jacobian * jacobian",
        "step.jacobian.mid() * jacobian",
    ),
    "the time of a linear flow": ("series_flow", "(matrix * t.value)", "(matrix * t.value.mid())"),
    "an undecided branch": (
        "../arithmetic/balls",
        'raise Unproved("a branch cannot be decided")',
        "return 1",
    ),
    "the cut of atan2": ("../arithmetic/balls", "if not (x > 0 or", "if False and not (x > 0 or"),
}
IN_DOUBLES = {
    "the allowance for rounding in doubles": ("doubles/upper_bounds", "x * (1 + MARGIN)", "x"),
    "the allowance for underflow": ("doubles/upper_bounds", "(TINY if", "(0 if"),
    "the bound on exp": ("doubles/upper_bounds", "x * 1.5 + 1", "x + 1"),
    "the condition on the bound of a matrix exponential": (
        "doubles/upper_bounds",
        "np.where(holds,",
        "np.where(True,",
    ),
    "the tail of a product": ("doubles/row_errors", "self._tail + 32", "32"),
    "the rounding of a product": ("doubles/row_errors", " + 32 * (terms + 1) * self.rounding", ""),
    "the error of a first factor": ("doubles/row_errors", "errors[a] * (rows.size[b] + errors[b])", "0"),
    "the error of a second factor": ("doubles/row_errors", "rows.size[a] * errors[b]", "0"),
    "the residual of a power": ("doubles/row_errors", " + drift + size", " + size"),
    "the error under a power": ("doubles/row_errors", " + size * up(errors[u] * over_u)", ""),
    "the residual of exp or a sine": ("doubles/row_errors", "up(own + slope", "up(slope"),
    "the error under exp or a sine": ("doubles/row_errors", " + slope * errors[u]", ""),
    "the size of a tail": ("doubles/row_errors", " + 2 / exp_lower_bound(depth)", ""),
    "the refusal of a directed rounding mode": ("doubles/upper_bounds", "1 + TINY == 1 - TINY", "True"),
    "the residual of an integral": (
        "doubles/row_errors",
        "start + self._residual(statement, rows) + of_slopes",
        "start",
    ),
    "the error under an integral": ("doubles/row_errors", " + 2 * slope * shift", ""),
    "the residual of a tangent": ("doubles/row_errors", "up(own + up(1 + largest", "up(up(1 + largest"),
    "the error under a tangent": ("doubles/row_errors", " + up(1 + largest * largest) * errors[u]", ""),
    "the cut of atan2 in doubles": ("doubles/row_errors", "< 3.14", "< 9"),
    "the magnification of the errors": ("doubles/row_errors", "(x * arb((1, self._magnification)))", "x"),
    "the magnification of a tail": (
        "doubles/row_errors",
        "exp_lower_bound(depth)), self._magnification",
        "exp_lower_bound(depth)), 0",
    ),
    "a tiny weight": (
        "doubles/row_errors",
        "np.ldexp(products, shifts[:, None])",
        "(products * 2.0 ** shifts[:, None])",
    ),
    "the defect of a step in doubles": ("doubles/steps", "peak_error[..., 0] + rounding.T", "rounding.T"),
    "the tube under a step in doubles's slope": ("doubles/steps", "up(tube + left_out", "up(left_out"),
    "the error of f′": ("doubles/growth", "up(error + roundings", "up(roundings"),
    "the tangent's error in doubles": (
        "doubles/growth",
        "up(growth @ defect + (order + 2) * ROUNDING * V_size)",
        "0 * defect",
    ),
    "the place of a piece": ("doubles/growth", "i ** (j - k)", "0 ** (j - k)"),
    "the growth of a piece's defect": (
        "doubles/growth",
        "up(growth @ up(defect / pieces))",
        "up(defect / pieces) + 0 * growth[..., :1]",
    ),
    "the old error in a step in doubles": ("doubles/blocks", "[x + y for x, y", "[y for x, y"),
    "the condition on a step in doubles's tube": ("doubles/blocks", "reached < steps.tube", "reached >= 0"),
    "the errors within a block": (
        "doubles/blocks",
        "[errors, later[:-1]]",
        "[errors, 0 * later[:-1] + errors]",
    ),
    "a zero that does not last": ("../expressions/field", " if rates[k] is ZERO)", ")"),
    "a zero that rests on a lost one": ("../expressions/field", "kept if kept == zeros", "kept if True"),
    "the terms that oppose a sign": ("doubles/coefficients", "opposed + error", "error"),
    "the direction of a passed zero": ("doubles/steps", "trigger.slope < 0", "trigger.slope > 0"),
    "a branch within the tube": ("doubles/steps", "for row in self._condition_rows:", "for row in ():"),
}
IN_INTERVALS = {
    "the rounding of an interval": ("doubles/intervals", " + self.ctx.rounding * np.abs(middle))", ")"),
    "the rounding at the working precision": (
        "doubles/intervals",
        " + self.ctx.unit * (np.abs(middle) + radius)",
        "",
    ),
    "the radii of a sum": ("doubles/intervals", "self.radius + other.radius, error", "self.radius, error"),
    "the errors of a sum": ("doubles/intervals", "self.error + other.error\n", "self.error\n"),
    "the radii of a product": ("doubles/intervals", " + self.radius * other.largest", ""),
    "the errors of a product": ("doubles/intervals", " + other.error * self.largest", ""),
    "the radius of a divisor": ("doubles/intervals", " + up(np.abs(middle)) * other.radius", ""),
    "the error of a divisor": ("doubles/intervals", " + up(np.abs(middle) + radius) * other.error", ""),
    "the condition on a divisor": ("doubles/intervals", "2 * self.radius < size", "True"),
    "the radius under a root": ("doubles/intervals", "self.radius / least,", "0 * least,"),
    "the slope from the table of functions": (
        "doubles/intervals",
        "up(slope_of(function)(self, x, result).largest)",
        "1.0",
    ),
    "the error under a function": ("doubles/intervals", "self.error * slope(result)", "0 * self.error"),
    "a branch over an interval": ("doubles/intervals", "> difference.radius", "> 0"),
    "the residual of the recorded root": ("doubles/kepler", "recorded_residual.largest + ", ""),
    "the reach of the recorded root": (
        "doubles/kepler",
        "up(recorded_root.radius + reach)",
        "recorded_root.radius",
    ),
    "the condition on the arc": ("doubles/kepler", "<= _LARGEST_Z", "<= 99"),
    "the first slope's width": ("doubles/maps", "self.jacobian_radius + rounding", "rounding"),
    "the growth of a stage's round-off": ("doubles/maps", "second @ self.new_error + ", ""),
    "the errors on the way": ("doubles/maps", "later.peak_jacobian @ first", "first"),
    "the tube of a stage": ("doubles/maps", "given, tube)", "given, 0 * tube)"),
    "the round-off of a stage": ("doubles/maps", "x.value.error + 0", "0"),
    "the radius of a derivative's factor": ("doubles/intervals", "np.abs(self.middle) * reach + ", ""),
    "the radius of a derivative": ("doubles/intervals", " + self.radius * size", ""),
    "the rounding of a derivative": ("doubles/intervals", " + ROUNDING * np.abs(self.middle)", ""),
    "the underflow of a derivative": ("doubles/intervals", "size + TINY", "size"),
    "the underflow of an interval": ("doubles/intervals", "np.abs(middle)) + TINY", "np.abs(middle))"),
    "the bound on a factor of zero": ("doubles/intervals", "not np.isfinite(self.radius).all()", "False"),
    "the radius in Stumpff's series": ("doubles/kepler", "self._slope * z.radius + ", ""),
    "the error in Stumpff's series": ("doubles/kepler", "self._slope * z.error + ", ""),
    "the run's rounding of Stumpff's series": ("doubles/kepler", "(self._roundings + 1) * z", "0 * z"),
    "the doubles' rounding of Stumpff's series": ("doubles/kepler", " + self._in_doubles)", ")"),
    "the run's terms of Stumpff's series": ("doubles/kepler", "terms[:count]", "terms[: count - 2]"),
    "the condition on a zero": ("doubles/maps", "end[k].value is not base.zero", "False"),
    "the error of an idle variable": ("doubles/maps", "x.is_zero() or x.abs_upper() < width", "True"),
    "the condition on a block's tube": ("doubles/maps", "reached < self.tube[moving]", "reached >= 0"),
    "the variables that others depend on": ("doubles/maps", "(i, *(x.tangent or ()))", "(i,)"),
    "the duration of a linear flow": ("doubles/maps", "t is not ctx.durations[0]", "False"),
}
AT_EVENTS = {
    "the remainder at an early zero": ("../taylor/early_zero", "[*row, rest[order]]", "row"),
    "the box under that remainder": ("../taylor/early_zero", "_box(field, start, times, bits)", "start"),
    "the condition on that box": (
        "../taylor/early_zero",
        "if all(wide.contains(x + move)",
        "if all(wide.overlaps(x + move)",
    ),
    "the condition on an early zero": ("../taylor/early_zero", " and times.contains(t)", ""),
    "an early zero within the first piece": (
        "crossings",
        "zero.t / ball(h)) < start",
        "zero.t / ball(h)) < 1e300",
    ),
    "the interval under a quick range": ("crossings", "polynomial(low.union(high))", "polynomial(low)"),
}
_ORBIT, _DRIVING, _MULTIPLIERS = (f"../periodic/{name}" for name in ("existence", "driving", "multipliers"))
OF_ORBITS = {
    "the period of the equations": (_ORBIT, " and repeats(field.roots, expression(period))", ""),
    "a driven period that is held": (_ORBIT, '"period" in held and ', ""),
    "the time in a condition": (_ORBIT, "names_in(field.roots)", "names_in(field.rates)"),
    "the conservation of H": (_ORBIT, "isinstance(system, Hamiltonian | Pendulum) and", "len(held) == 2 and"),
    "the count of unknowns": (_ORBIT, "len(free) != size - is_conservative", "False"),
    "the exact values that are held": (_ORBIT, "ball(x) if k in free else guess[k]", "ball(x)"),
    "the nearness of the guess": (_ORBIT, "abs(shift) < arb(2) ** -(bits // 4)", "True"),
    "the box of starts": (_ORBIT, "around([*box,", "around([*(x.mid() for x in box),"),
    "the ball of periods": (_ORBIT, "period.rad() * UNIT", "arb(0)"),
    "the condition on the box at the end": (_ORBIT, "wide.contains(x + move)", "wide.overlaps(x + move)"),
    "the conditions over a box": (_ORBIT, "if not value > 0", "if False"),
    "a positive period": (_ORBIT, "if not period > 0", "if False"),
    "an orbit that moves": (_ORBIT, "if not over_box.has_moved", "if False"),
    "the slope of H": (_ORBIT, "[closed].contains(0)", "[closed].is_zero()"),
    "the end under the slope of H": (_ORBIT, "x.union(y) for", "x for"),
    "a whole number of half turns": (_DRIVING, " and half_turns.value.denominator == 1", ""),
    "the sign after half a turn": (_DRIVING, "-1 if half_turns.value % 2", "1 if half_turns.value % 2"),
    "the sign of a product": (_DRIVING, "signs[0] == signs[1]", "True"),
    "the sign of a power": (_DRIVING, "-1 if node.value % 2 else 1", "1"),
    "the signs in a sum": (_DRIVING, " and 1 not in signs", ""),
    "the functions that are odd": (_DRIVING, 'node.operation in ("add", *_ODD) and ', ""),
    "the constant factor of t": (_DRIVING, "if v.is_constant else None", "if True else None"),
    "the degree in a multiplier's radius": (_MULTIPLIERS, "len(points) * abs", "abs"),
    "the clusters of multipliers": (_MULTIPLIERS, "[*found, *", "[*balls, *"),
}
TERMS |= IN_DOUBLES | IN_INTERVALS | AT_EVENTS | OF_ORBITS
TESTS = {file: "proof/test_steps_in_doubles" for file, _, _ in IN_DOUBLES.values()}
TESTS |= {file: "proof/test_maps_in_doubles" for file, _, _ in IN_INTERVALS.values()}
TESTS |= {file: "truth/test_event_start" for file, _, _ in AT_EVENTS.values()}
TESTS |= {file: "periodic/test_existence" for file, _, _ in OF_ORBITS.values()}


def is_caught(file, old, new):
    """Replace `old` by `new` in a copy of one file of the proof, and tell whether a test then fails."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("mpsymint", "tests"):
            shutil.copytree(ROOT / name, Path(folder, name))
        path = Path(folder, "mpsymint/proof", f"{file}.py")
        assert path.read_text().count(old) == 1, old
        path.write_text(path.read_text().replace(old, new))
        command = [sys.executable, "-m", "pytest", "-xq", f"tests/{TESTS.get(file, 'proof/test_bounds')}.py"]
        return (
            subprocess.run(
                command, cwd=folder, env=os.environ | {"PYTHONPATH": folder}, capture_output=True
            ).returncode
            == 1
        )


def main():
    """Try the named mutations, or all of them, and print those that no test notices."""
    names = sys.argv[1:] or list(TERMS)
    for file, old, _ in {TESTS.get(TERMS[name][0]): TERMS[name] for name in names}.values():
        assert not is_caught(file, old, old), "a test fails with nothing taken out"
    missed = [name for name in names if not is_caught(*TERMS[name])]
    print(f"{len(names) - len(missed)} of {len(names)} make a test fail", *missed, sep="\n  missed: ")


if __name__ == "__main__":
    main()
