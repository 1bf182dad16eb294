"""The true flow of a system, and the check that every printed digit of a trajectory is right.

The *true flow* is the solution of the equations of motion. Digits are *checked* when runs at two precisions
agree on them.
"""
