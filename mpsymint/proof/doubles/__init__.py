"""The fast path of a proof, which bounds errors with the processor's doubles in place of Arb's balls.

The state is still computed at the working precision. Only the bounds are doubles, and NumPy computes them for
a batch of steps at once. A step for which these bounds fail is proved in Arb.
"""
