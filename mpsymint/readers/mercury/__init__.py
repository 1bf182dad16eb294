"""The input of MERCURY 6 (Chambers 1999)."""
