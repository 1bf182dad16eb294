"""Forces beyond Newton's, each stated by its potential. `kinds.py` lists them."""
