"""Compile one step's operations as C on __float128 with no branch, which is the best a quad code could do."""

import ctypes
import struct
import subprocess
import tempfile
from itertools import count

from mpsymint.compiler.functions import TracingContext
from mpsymint.compiler.machine import GUARDS, NAMES
from mpsymint.compiler.registers import leaves, shape_of, shaped_like
from mpsymint.compiler.tracing import Trace

_C = {"add": "{} + {}", "sub": "{} - {}", "mul": "{} * {}", "div": "{} / {}", "sqrt": "sqrtf128({})"}
_C |= {"neg": "-{}", "to_float": "{}", "from_float": "{}"}


def _literal(value):
    if isinstance(value, float):
        return value.hex()
    mantissa, exponent = value.as_mantissa_exp()
    return f"{int(mantissa):#x}p{exponent}Q"


def replay(system, scheme, step):
    """Return a function that repeats the compiled step a given number of times. It needs gcc."""
    ctx, known, fresh = TracingContext(113), {}, count(1)
    ctx.routine = lambda function: function

    def constant(value):
        known[register := next(fresh)] = value
        return register

    flows, trace = system.flows(ctx, "jacobi"), Trace(fresh.__next__, constant)
    *stages, last = scheme.stages(113)
    weights = [stages[0].weight + last.weight, *(stage.weight for stage in stages[1:])]
    with ctx.active():
        state = flows.enter(list(map(ctx.round, system.initial(113))))
        state = shaped_like(shape_of(state), (trace.symbol(x, constant(x)) for x in leaves(state)))
        for stage, weight in zip(stages, weights):
            state = (flows.drift if stage.flow == "A" else flows.kicks[0])(state, ctx.round(weight * step))
    lines = [
        f"{'double' if isinstance(x, float) else '__float128'} r{k} = {_literal(x)};"
        for k, x in known.items()
    ]
    lines += ["double last;", "static void step(void) {"]
    for code, result, a, b in struct.iter_unpack("4q", struct.pack(f"{len(trace.code)}q", *trace.code)):
        if (name := NAMES[code]) not in GUARDS:
            double = name in ("to_float", "fadd", "fsub", "fmul", "fdiv")
            formula = (_C.get(name) or _C[name[1:]]).format(f"r{a}", f"r{b}")
            lines.append(f"{'double' if double else '__float128'} r{result} = {formula};")
    ends = list(leaves(state))
    lines += [f"last = 0 {' '.join(f'+ (double) (r{x.register} != {_literal(x.value)})' for x in ends)}; }}"]
    lines += [
        'int run(int count) { while (count--) { step(); __asm__ volatile("" ::: "memory"); } return last; }'
    ]
    with tempfile.TemporaryDirectory() as folder:
        source = "\n".join(["__float128 sqrtf128(__float128);", *lines])
        command = [
            "gcc",
            "-O2",
            "-ffp-contract=off",
            "-fno-math-errno",
            "-shared",
            "-fPIC",
            "-xc",
            "-",
            "-lm",
            "-o",
            f"{folder}/step.so",
        ]
        subprocess.run(command, input=source, text=True, check=True)
        run = ctypes.CDLL(f"{folder}/step.so").run
    assert run(1) == 0, "the replay ends on other bits"
    return run
