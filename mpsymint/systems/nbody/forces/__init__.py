"""Forces beyond Newton's. Each has a file that states its potential, and `kinds.py` lists them all."""
