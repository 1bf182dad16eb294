"""A compiler that runs arbitrary-precision arithmetic as machine code, with the same bits as in Python.

At 113 bits, Python spends far more time between operations than MPFR spends on them. This package removes
that overhead. It never changes a result, everything works without it, and it knows no physics. It has two
separate halves, one for the flows of a symplectic map and one for Taylor series.

**Flows.** A flow is an ordinary Python function of numbers, and is never translated from its source. It is
*traced*: it is run once on numbers that record each operation. The record is a list of instructions for a
small virtual machine. Only that machine is compiled by LLVM, once for each precision, so compiling takes the
same time for every system. Follow a call through these modules, from the top down:

1. `backends` decides whether compiling is worth its cost, and falls back on Python if the machine gives up.
2. `builders` states what callers can ask for: a function, a scan or an iteration. It also runs them in
   Python, where an iteration is the loop of `core/stepping.py`. `functions` offers them on the machine.
3. `tracing_context` is the arithmetic context that a flow sees, and `tracing` has its recording numbers.
   A comparison is recorded as a *guard*, which stops the machine if the outcome ever differs.
4. `program` joins the recorded paths of each function into a tree, on a list of instructions called the
   *tape*. When the machine stops, it runs that one function in Python and adds the new path.
5. `machine` generates the virtual machine, and `registers` defines how it stores a number.
6. `kernels` generates the correctly rounded operations, with the help of `kernel_body` and `sine`.

**Taylor series.** Nothing is traced here. `series` describes a computation as statements about rows of
coefficients, and can carry them out in Python. `series_kernel` carries out the same statements in machine
code, with its inner loop in `series_sums`.

Both halves write LLVM's assembly language with `assembly`, and load it with `native`. So does `text`, which
prints compiled results as decimals. Most methods in the modules that use `assembly` compute nothing when they
are called. They write the code that will compute it.
"""
