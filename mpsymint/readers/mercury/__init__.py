"""The input and output of MERCURY 6 (Chambers 1999)."""
