"""Forces beyond Newton's. Each has a file of its own, and `kinds.py` lists them all."""
