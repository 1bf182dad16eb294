"""Remainders, slopes, figures and round-off."""
